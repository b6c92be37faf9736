/* Extended attributes and ACLs. */
#include "fs/base/codec.h"
#include "fs/tree/acl.h"
#include "tests/support/tree_kit.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>

struct acl {
    size_t size;
    uint8_t data[128];
};

/* From pairs of a tag and a digit: u g o for the mode's classes, U and G named, m the mask. */
static struct acl acl_of(const char *text)
{
    static const char tags[] = "uUgGmo";
    struct acl acl;
    struct lfs_packer out = {.data = acl.data, .capacity = sizeof acl.data};

    lfs_pack_fixed(&out, 2, 4);
    for (; *text; text += 2) {
        lfs_pack_fixed(&out, 1u << (strchr(tags, *text) - tags), 2);
        lfs_pack_fixed(&out, (uint64_t)(text[1] - '0'), 2);
        lfs_pack_fixed(&out, strchr("UG", *text) ? 1234 : UINT32_MAX, 4);
    }
    acl.size = out.size;
    return acl;
}

static int set(struct fixture *f, lfs_ino_t ino, const char *name, const char *text, uint32_t flags)
{
    return AWAIT(f, lfs_tree_setxattr(f->tree, ino, name, lfs_bytes_of_text(text), flags));
}

static int set_acl(struct fixture *f, lfs_ino_t ino, const char *name, const char *text,
                   uint32_t flags)
{
    const struct acl acl = acl_of(text);

    return AWAIT(f, lfs_tree_setxattr(f->tree, ino, name, LFS_BYTES_OF(acl), flags));
}

/* NULL expects none. */
static void expect_acl(struct fixture *f, lfs_ino_t ino, const char *name, const char *text)
{
    struct acl got;

    assert_int_equal(lfs_tree_getxattr(f->tree, ino, name, got.data, sizeof got.data, &got.size),
                     text ? 0 : -ENODATA);
    if (text) {
        const struct acl wanted = acl_of(text);

        assert_int_equal(lfs_bytes_compare(LFS_BYTES_OF(got), LFS_BYTES_OF(wanted)), 0);
    }
}

static void change_mode(struct fixture *f, lfs_ino_t ino, uint32_t mode)
{
    struct lfs_attr attr = {.mode = mode};

    MUST(f, lfs_tree_setattr(f->tree, ino, LFS_SET_MODE, &attr, &attr));
}

static void xattrs_of_every_namespace_survive_a_remount(void **state)
{
    static const char all[] = "security.s\0system.y\0trusted.t\0user.u";
    struct fixture *f = *state;
    const lfs_ino_t ino = kit_touch(f, "f");
    char got[64];
    size_t size;

    for (const char *name = all; name < all + sizeof all; name += strlen(name) + 1)
        assert_int_equal(set(f, ino, name, name[0] == 't' ? "" : "value", 0), 0);
    fixture_remount(f);
    MUST(f, lfs_tree_listxattr(f->tree, ino, true, got, sizeof all, &size));
    assert_int_equal(size, sizeof all);
    assert_memory_equal(got, all, size);
    MUST(f, lfs_tree_listxattr(f->tree, ino, false, NULL, 0, &size));
    assert_int_equal(size, sizeof all - sizeof "trusted.t");
    assert_int_equal(lfs_tree_listxattr(f->tree, ino, true, got, sizeof all - 1, &size), -ERANGE);
    MUST(f, lfs_tree_getxattr(f->tree, ino, "trusted.t", got, sizeof got, &size));
    assert_int_equal(size, 0);
    MUST(f, lfs_tree_getxattr(f->tree, ino, "user.u", NULL, 0, &size));
    MUST(f, lfs_tree_getxattr(f->tree, ino, "user.u", got, size, &size));
    assert_memory_equal(got, "value", 5);
    assert_int_equal(lfs_tree_getxattr(f->tree, ino, "user.u", got, 4, &size), -ERANGE);
}

static void flags_names_and_sizes_are_checked(void **state)
{
    static char text[LFS_XATTR_MAX_BYTES + 2];
    struct fixture *f = *state;
    const lfs_ino_t ino = kit_touch(f, "f");

    assert_int_equal(set(f, ino, "user.a", "1", XATTR_REPLACE), -ENODATA);
    assert_int_equal(set(f, ino, "user.a", "1", XATTR_CREATE), 0);
    assert_int_equal(set(f, ino, "user.a", "2", XATTR_CREATE), -EEXIST);
    assert_int_equal(set(f, ino, "user.a", "2", XATTR_REPLACE), 0);
    MUST(f, lfs_tree_removexattr(f->tree, ino, "user.a"));
    assert_int_equal(lfs_tree_removexattr(f->tree, ino, "user.a"), -ENODATA);
    assert_int_equal(set(f, ino, "other.a", "1", 0), -EOPNOTSUPP);
    assert_int_equal(set(f, ino, "user.", "1", 0), -EINVAL);
    memset(text, 'v', LFS_XATTR_MAX_BYTES);
    assert_int_equal(set(f, ino, text, "1", 0), -ERANGE);
    assert_int_equal(set(f, ino, "user.big", text, 0), 0);
    text[LFS_XATTR_MAX_BYTES] = 'v';
    assert_int_equal(set(f, ino, "user.big", text, 0), -E2BIG);
}

static void the_names_always_fit_one_list_and_go_with_the_file(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t ino = kit_touch(f, "f");
    char name[LFS_NAME_MAX_BYTES + 1];
    size_t size;

    for (uint32_t i = 0; i <= 256; i++) {
        snprintf(name, sizeof name, "user.%0250u", i);
        assert_int_equal(set(f, ino, name, "v", 0), i < 256 ? 0 : -ENOSPC);
    }
    MUST(f, lfs_tree_listxattr(f->tree, ino, true, NULL, 0, &size));
    assert_int_equal(size, 65536);
    assert_int_equal(fixture_unlink(f, "f"), 0);
    kit_check_rows(f);
    kit_settle(f);
    assert_int_equal(kit_count_rows(f, LFS_TABLE_XATTR), 0);
    assert_int_equal(kit_count_rows(f, LFS_TABLE_INODE), 1);
}

static void a_malformed_acl_is_refused(void **state)
{
    static const char *const bad[] = {"u7g5",   "g5u7o5",   "u7U7g5o5",   "u7u7g5o5",
                                      "u8g5o5", "u7g5o5m5", "u7g5U5m5o5", "u7g5m5m5o5"};
    struct fixture *f = *state;
    const lfs_ino_t ino = kit_touch(f, "f");
    struct acl acl = acl_of("u7U7g5G1m7o0");

    for (size_t i = 0; i < sizeof bad / sizeof bad[0]; i++)
        assert_int_equal(set_acl(f, ino, LFS_ACL_ACCESS, bad[i], 0), -EINVAL);
    for (size_t size = 0; size <= acl.size; size++)
        assert_int_equal(lfs_acl_check((struct lfs_bytes){acl.data, size}),
                         size == acl.size ? 0 : -EINVAL);
    acl.data[0] = 3;
    assert_int_equal(lfs_acl_check(LFS_BYTES_OF(acl)), -EOPNOTSUPP);
    assert_int_equal(set_acl(f, ino, LFS_ACL_DEFAULT, "u7g5o5", 0), -EACCES);
    assert_int_equal(kit_attr(f, ino).mode, S_IFREG | 0644);
}

static void the_mode_and_the_access_acl_stay_in_step(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t ino = kit_touch(f, "f");

    change_mode(f, ino, 06000);
    assert_int_equal(set_acl(f, ino, LFS_ACL_ACCESS, "u7U6g1m6o4", 0), 0);
    assert_int_equal(kit_attr(f, ino).mode, S_IFREG | 06764);
    change_mode(f, ino, 02530);
    expect_acl(f, ino, LFS_ACL_ACCESS, "u5U6g1m3o0");
    assert_int_equal(set_acl(f, ino, LFS_ACL_ACCESS, "u6g4o1", LFS_XATTR_CLEAR_SETGID), 0);
    assert_int_equal(kit_attr(f, ino).mode, S_IFREG | 0641);
    expect_acl(f, ino, LFS_ACL_ACCESS, NULL);
    MUST(f, lfs_tree_removexattr(f->tree, ino, LFS_ACL_ACCESS));
}

static lfs_ino_t create_under_umask(struct fixture *f, const char *name, uint32_t mode)
{
    const struct lfs_caller caller = {.umask = 077};
    const struct lfs_new_inode what = {.mode = mode, .target = "t"};
    struct lfs_attr attr;

    MUST(f, lfs_tree_create(f->tree, &caller, LFS_ROOT_INO, name, &what, &attr));
    return attr.ino;
}

static void a_default_acl_is_inherited_in_place_of_the_umask(void **state)
{
    struct fixture *f = *state;

    assert_int_equal(set_acl(f, LFS_ROOT_INO, LFS_ACL_DEFAULT, "u7U7g5m7o5", 0), 0);

    const lfs_ino_t file = create_under_umask(f, "f", S_IFREG | 0666);
    assert_int_equal(kit_attr(f, file).mode, S_IFREG | 0664);
    expect_acl(f, file, LFS_ACL_ACCESS, "u6U7g5m6o4");
    expect_acl(f, file, LFS_ACL_DEFAULT, NULL);

    const lfs_ino_t directory = create_under_umask(f, "d", S_IFDIR | 01750);
    assert_int_equal(kit_attr(f, directory).mode, S_IFDIR | 01750);
    expect_acl(f, directory, LFS_ACL_ACCESS, "u7U7g5m5o0");
    expect_acl(f, directory, LFS_ACL_DEFAULT, "u7U7g5m7o5");
    expect_acl(f, create_under_umask(f, "l", S_IFLNK), LFS_ACL_ACCESS, NULL);

    assert_int_equal(set_acl(f, LFS_ROOT_INO, LFS_ACL_DEFAULT, "u7g5o1", 0), 0);
    const lfs_ino_t plain = create_under_umask(f, "p", S_IFREG | 0666);
    assert_int_equal(kit_attr(f, plain).mode, S_IFREG | 0640);
    expect_acl(f, plain, LFS_ACL_ACCESS, NULL);

    assert_int_equal(set_acl(f, LFS_ROOT_INO, LFS_ACL_DEFAULT, "", 0), 0);
    assert_int_equal(kit_attr(f, create_under_umask(f, "u", S_IFREG | 0666)).mode, S_IFREG | 0600);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TREE_TEST(xattrs_of_every_namespace_survive_a_remount),
        TREE_TEST(flags_names_and_sizes_are_checked),
        TREE_TEST(the_names_always_fit_one_list_and_go_with_the_file),
        TREE_TEST(a_malformed_acl_is_refused),
        TREE_TEST(the_mode_and_the_access_acl_stay_in_step),
        TREE_TEST(a_default_acl_is_inherited_in_place_of_the_umask),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
