/* Creating, linking, removing, renaming and listing. */
#include "tests/support/tree_kit.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define ROOT LFS_ROOT_INO

static int create(struct fixture *f, lfs_ino_t directory, const char *name, uint32_t mode,
                  struct lfs_attr *attr)
{
    const struct lfs_caller caller = {.uid = 7, .gid = 8, .umask = 027};
    const struct lfs_new_inode what = {.mode = mode, .rdev = 0x103, .target = "some/where"};

    return AWAIT(f, lfs_tree_create(f->tree, &caller, directory, name, &what, attr));
}

static int move(struct fixture *f, lfs_ino_t from, const char *from_name, lfs_ino_t to,
                const char *to_name, uint32_t flags)
{
    return AWAIT(f, lfs_tree_rename(f->tree, from, from_name, to, to_name, flags));
}

static void add_link(struct fixture *f, lfs_ino_t ino, lfs_ino_t directory, const char *name)
{
    struct lfs_attr attr;

    MUST(f, lfs_tree_link(f->tree, ino, directory, name, &attr));
    lfs_tree_forget(f->tree, ino, 1);
}

static void expect_path(struct fixture *f, lfs_ino_t ino, const char *expected)
{
    char *path;

    MUST(f, lfs_tree_path(f->tree, ino, &path));
    assert_string_equal(path, expected);
    free(path);
}

struct page {
    size_t room;
    char names[256]; /* each followed by a space */
    uint64_t cookie;
};

static bool add_to_page(void *context, const char *name, uint64_t cookie,
                        const struct lfs_attr *attr)
{
    struct page *page = context;
    const size_t used = strlen(page->names);

    (void)attr;
    if (!page->room)
        return false;
    page->room--;
    page->cookie = cookie;
    snprintf(page->names + used, sizeof page->names - used, "%s ", name);
    return true;
}

static struct page list(struct fixture *f, uint64_t after, size_t room, bool full)
{
    struct page page = {.room = room};

    MUST(f, lfs_tree_list(f->tree, ROOT, after, full, add_to_page, &page));
    return page;
}

static void every_type_survives_a_remount(void **state)
{
    static const uint32_t types[] = {S_IFREG, S_IFDIR, S_IFLNK, S_IFCHR,
                                     S_IFBLK, S_IFIFO, S_IFSOCK};
    static const char *const names[] = {"r", "d", "l", "c", "b", "p", "\xff\n s"};
    struct fixture *f = *state;
    char target[LFS_TARGET_MAX_BYTES + 1];
    struct lfs_attr attr;

    for (size_t i = 0; i < 7; i++)
        assert_int_equal(create(f, ROOT, names[i], types[i] | 0777, &attr), 0);
    fixture_remount(f);
    for (size_t i = 0; i < 7; i++) {
        assert_int_equal(fixture_lookup(f, names[i], &attr), 0);
        assert_int_equal(attr.mode, types[i] | (S_ISLNK(types[i]) ? 0777 : 0750));
        assert_int_equal(attr.rdev, S_ISCHR(types[i]) || S_ISBLK(types[i]) ? 0x103 : 0);
        assert_int_equal(attr.links, S_ISDIR(types[i]) ? 2 : 1);
        assert_true(attr.uid == 7 && attr.gid == 8);
    }
    MUST(f, lfs_tree_readlink(f->tree, fixture_ino(f, "l"), target));
    assert_string_equal(target, "some/where");
    assert_int_equal(kit_attr(f, fixture_ino(f, "l")).size_bytes, strlen(target));
    assert_int_equal(lfs_tree_readlink(f->tree, ROOT, target), -EINVAL);
    assert_int_equal(kit_attr(f, ROOT).size_bytes, 4096);
    assert_int_not_equal(kit_attr(f, kit_touch(f, "later")).generation, attr.generation);
}

static void bad_names_and_types_are_refused(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t file = kit_touch(f, "file");
    char name[LFS_TARGET_MAX_BYTES + 2] = {0};
    struct lfs_attr attr;

    memset(name, 'n', LFS_NAME_MAX_BYTES);
    assert_int_equal(create(f, ROOT, name, S_IFREG, &attr), 0);
    assert_int_equal(create(f, ROOT, name, S_IFDIR, &attr), -EEXIST);
    name[LFS_NAME_MAX_BYTES] = 'n';
    assert_int_equal(create(f, ROOT, name, S_IFREG, &attr), -ENAMETOOLONG);
    assert_int_equal(lfs_tree_lookup(f->tree, ROOT, name, &attr), -ENAMETOOLONG);
    assert_int_equal(move(f, ROOT, "file", ROOT, name, 0), -ENAMETOOLONG);
    assert_int_equal(create(f, ROOT, "..", S_IFDIR, &attr), -EEXIST);
    assert_int_equal(create(f, ROOT, "a/b", S_IFREG, &attr), -EINVAL);
    assert_int_equal(create(f, ROOT, "", S_IFREG, &attr), -ENOENT);
    assert_int_equal(create(f, ROOT, "typeless", 0644, &attr), -EINVAL);
    assert_int_equal(create(f, file, "child", S_IFREG, &attr), -ENOTDIR);
    assert_int_equal(create(f, 999, "child", S_IFREG, &attr), -ESTALE);
    assert_int_equal(lfs_tree_link(f->tree, ROOT, ROOT, "again", &attr), -EPERM);
    memset(name, 'n', sizeof name - 1);
    assert_int_equal(
        fixture_make(f, "l", &(struct lfs_new_inode){.mode = S_IFLNK, .target = name}, &attr.ino),
        -ENAMETOOLONG);
}

static void a_set_gid_directory_passes_on_its_group(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t shared = fixture_mkdir(f, "shared");
    struct lfs_attr attr = {.mode = 02775, .gid = 55};

    MUST(f, lfs_tree_setattr(f->tree, shared, LFS_SET_MODE | LFS_SET_GID, &attr, &attr));
    assert_int_equal(create(f, shared, "file", S_IFREG | 0666, &attr), 0);
    assert_true(attr.gid == 55 && attr.mode == (S_IFREG | 0640));
    assert_int_equal(create(f, shared, "directory", S_IFDIR | 0777, &attr), 0);
    assert_true(attr.gid == 55 && attr.mode == (S_IFDIR | 02750));
}

static void removal_checks_the_type_and_emptiness(void **state)
{
    struct fixture *f = *state;
    struct lfs_attr held, attr;

    assert_int_equal(create(f, ROOT, "d", S_IFDIR | 0777, &held), 0);
    kit_touch(f, "d/f");
    assert_int_equal(fixture_unlink(f, "d"), -EISDIR);
    assert_int_equal(fixture_unlink(f, "none"), -ENOENT);
    assert_int_equal(lfs_tree_rmdir(f->tree, ROOT, "d"), -ENOTEMPTY);
    assert_int_equal(lfs_tree_rmdir(f->tree, held.ino, "f"), -ENOTDIR);
    assert_int_equal(fixture_unlink(f, "d/f"), 0);
    MUST(f, lfs_tree_rmdir(f->tree, ROOT, "d"));
    assert_int_equal(kit_attr(f, held.ino).links, 0);
    assert_int_equal(create(f, held.ino, "late", S_IFREG, &attr), -ENOENT);
}

static void rename_replaces_only_what_it_may(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t a = kit_touch(f, "a"), b = kit_touch(f, "b");
    const lfs_ino_t full = fixture_mkdir(f, "full");
    struct lfs_attr attr;

    fixture_mkdir(f, "empty");
    add_link(f, a, full, "a");
    assert_int_equal(move(f, ROOT, "none", ROOT, "b", 0), -ENOENT);
    assert_int_equal(move(f, ROOT, "a", ROOT, "b", RENAME_NOREPLACE), -EEXIST);
    assert_int_equal(move(f, ROOT, "a", ROOT, "b", RENAME_WHITEOUT), -EINVAL);
    assert_int_equal(move(f, ROOT, "a", ROOT, "empty", 0), -EISDIR);
    assert_int_equal(move(f, ROOT, "empty", ROOT, "a", 0), -ENOTDIR);
    assert_int_equal(move(f, ROOT, "empty", ROOT, "full", 0), -ENOTEMPTY);
    assert_int_equal(move(f, ROOT, "a", full, "a", 0), 0);
    assert_int_equal(kit_attr(f, fixture_ino(f, "a")).links, 2);
    assert_int_equal(move(f, full, "a", ROOT, "b", 0), 0);
    assert_int_equal(fixture_ino(f, "b"), a);
    assert_int_equal(lfs_tree_getattr(f->tree, b, &attr), -ESTALE);
    assert_int_equal(move(f, ROOT, "full", ROOT, "empty", 0), 0);
    assert_int_equal(fixture_ino(f, "empty"), full);
    assert_int_equal(kit_attr(f, ROOT).links, 3);
}

static void a_directory_cannot_move_into_itself(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t a = fixture_mkdir(f, "a"), b = fixture_mkdir(f, "a/b");
    const lfs_ino_t c = fixture_mkdir(f, "a/b/c");

    assert_int_equal(move(f, ROOT, "a", a, "x", 0), -EINVAL);
    assert_int_equal(move(f, ROOT, "a", c, "x", 0), -EINVAL);
    assert_int_equal(move(f, b, "c", ROOT, "a", RENAME_EXCHANGE), -EINVAL);
    assert_int_equal(move(f, b, "c", ROOT, "c", 0), 0);
    assert_int_equal(move(f, ROOT, "a", c, "a", 0), 0);
    expect_path(f, b, "/c/a/b");
    assert_int_equal(fixture_ino(f, "c/a/.."), c);
}

static void exchange_swaps_a_file_and_a_directory(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t parent = fixture_mkdir(f, "p"), directory = fixture_mkdir(f, "p/x");
    const lfs_ino_t file = kit_touch(f, "y");

    assert_int_equal(move(f, ROOT, "y", parent, "none", RENAME_EXCHANGE), -ENOENT);
    assert_int_equal(move(f, ROOT, "y", parent, "x", RENAME_EXCHANGE), 0);
    expect_path(f, file, "/p/x");
    expect_path(f, directory, "/y");
    assert_int_equal(kit_attr(f, parent).links, 2);
    assert_int_equal(move(f, ROOT, "y", ROOT, "p", RENAME_EXCHANGE), 0);
    expect_path(f, file, "/y/x");
}

static void a_listing_keeps_its_place_across_deletes_and_renames(void **state)
{
    struct fixture *f = *state;

    for (const char *name = "edcba"; *name; name++)
        kit_touch(f, (char[]){*name, '\0'});

    const struct page first = list(f, 0, 4, false);
    assert_string_equal(first.names, ". .. e d ");
    assert_int_equal(fixture_unlink(f, "d"), 0);
    assert_int_equal(move(f, ROOT, "e", ROOT, "renamed", 0), 0);
    assert_int_equal(move(f, ROOT, "a", ROOT, "c", 0), 0);
    fixture_remount(f);
    assert_string_equal(list(f, first.cookie, 99, false).names, "c b ");
    assert_string_equal(list(f, 1, 99, false).names, ".. renamed c b ");
    assert_string_equal(list(f, UINT64_MAX, 99, false).names, "");
}

static void a_full_listing_references_only_what_it_listed(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t listed = kit_touch(f, "listed"), refused = kit_touch(f, "refused");
    struct lfs_attr attr;

    assert_string_equal(list(f, 0, 3, true).names, ". .. listed ");
    assert_int_equal(fixture_unlink(f, "listed"), 0);
    assert_int_equal(fixture_unlink(f, "refused"), 0);
    assert_int_equal(lfs_tree_getattr(f->tree, listed, &attr), 0);
    assert_int_equal(lfs_tree_getattr(f->tree, refused, &attr), -ESTALE);
}

static void a_path_is_found_after_the_remembered_link_is_gone(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t other = kit_touch(f, "other");
    char name[16];

    for (uint32_t i = 0; i < 2500; i++) {
        snprintf(name, sizeof name, "%u", i);
        add_link(f, other, ROOT, name);
    }
    fixture_mkdir(f, "d");

    const lfs_ino_t ino = kit_touch(f, "d/first");
    add_link(f, ino, ROOT, "second");
    assert_int_equal(fixture_unlink(f, "second"), 0);
    expect_path(f, ino, "/d/first");
    expect_path(f, ROOT, "/");
}

static bool is_same_time(struct lfs_time a, struct lfs_time b)
{
    return a.seconds == b.seconds && a.nanoseconds == b.nanoseconds;
}

/* Which of atime, mtime and ctime differ from *before, as "amc"; then moves the clock on. */
static void expect_stamps(struct fixture *f, struct lfs_attr *before, const char *expected)
{
    const struct lfs_attr now = kit_attr(f, before->ino);
    const char stamps[] = {is_same_time(now.atime, before->atime) ? '-' : 'a',
                           is_same_time(now.mtime, before->mtime) ? '-' : 'm',
                           is_same_time(now.ctime, before->ctime) ? '-' : 'c', '\0'};

    assert_string_equal(stamps, expected);
    *before = now;
    rig_advance(f->rig, 1);
}

static void each_operation_stamps_the_times_that_posix_says(void **state)
{
    struct fixture *f = *state;
    struct lfs_attr file = kit_attr(f, kit_touch(f, "f")), root = kit_attr(f, ROOT), attr;

    expect_stamps(f, &file, "---");
    kit_write_text(f, file.ino, 0, "text");
    expect_stamps(f, &file, "-mc");
    kit_expect(f, file.ino, 0, "text", 4);
    expect_stamps(f, &file, "---");
    assert_int_equal(kit_truncate(f, file.ino, 2), 0);
    expect_stamps(f, &file, "-mc");
    MUST(f, lfs_tree_setattr(f->tree, file.ino, LFS_SET_ATIME_NOW, &file, &attr));
    expect_stamps(f, &file, "a-c");
    expect_stamps(f, &root, "---");
    add_link(f, file.ino, ROOT, "g");
    expect_stamps(f, &file, "--c");
    expect_stamps(f, &root, "-mc");
    assert_int_equal(move(f, ROOT, "g", ROOT, "h", 0), 0);
    expect_stamps(f, &file, "--c");
    expect_stamps(f, &root, "-mc");
    assert_int_equal(fixture_unlink(f, "h"), 0);
    expect_stamps(f, &file, "--c");
    expect_stamps(f, &root, "-mc");
}

static void any_time_is_kept_to_the_nanosecond(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t ino = kit_touch(f, "f");
    const uint32_t fields = LFS_SET_ATIME | LFS_SET_MTIME | LFS_SET_SIZE;
    struct lfs_attr wanted = {.atime = {-2000000000, 1}, .mtime = {INT64_MAX, 999999999}}, attr;

    MUST(f, lfs_tree_setattr(f->tree, ino, fields, &wanted, &attr));
    fixture_remount(f);
    attr = kit_attr(f, ino);
    assert_true(is_same_time(attr.atime, wanted.atime) && is_same_time(attr.mtime, wanted.mtime));
    wanted.mtime.nanoseconds++;
    assert_int_equal(lfs_tree_setattr(f->tree, ino, fields, &wanted, &attr), -EINVAL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TREE_TEST(every_type_survives_a_remount),
        TREE_TEST(bad_names_and_types_are_refused),
        TREE_TEST(a_set_gid_directory_passes_on_its_group),
        TREE_TEST(removal_checks_the_type_and_emptiness),
        TREE_TEST(rename_replaces_only_what_it_may),
        TREE_TEST(a_directory_cannot_move_into_itself),
        TREE_TEST(exchange_swaps_a_file_and_a_directory),
        TREE_TEST(a_listing_keeps_its_place_across_deletes_and_renames),
        TREE_TEST(a_full_listing_references_only_what_it_listed),
        TREE_TEST(a_path_is_found_after_the_remembered_link_is_gone),
        TREE_TEST(each_operation_stamps_the_times_that_posix_says),
        TREE_TEST(any_time_is_kept_to_the_nanosecond),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
