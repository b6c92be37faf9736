/* Each finding about rows: provoked in the log itself, seen without a write, and repaired. */
#include "tests/crash/verdict.h"

#include "cleaner/checker.h"
#include "fs/base/arith.h"
#include "fs/base/codec.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define FILE_BYTES 5000u
#define UNUSED_INO 9000u

/* The rows of /a/b/file and its neighbours, and the change to make to them. */
struct scene {
    lfs_ino_t a, b, file, other, link;
    struct lfs_inode a_inode, b_inode, inode;
    struct lfs_entry a_entry, b_entry, entry, other_entry;
    struct lfs_extent extent, other_extent;
    struct lfs_chunk chunk, other_chunk;
    struct lfs_mend harm;
};

static void put_name(struct scene *s, lfs_ino_t directory, const char *name,
                     const struct lfs_entry *entry)
{
    lfs_mend_name(&s->harm, directory, lfs_bytes_of_text(name), entry);
}

static void place_outside(struct scene *s)
{
    s->chunk.place.disk = 7;
    lfs_mend_chunk(&s->harm, s->extent.chunk, &s->chunk);
}

static void overlap_chunks(struct scene *s)
{
    s->chunk.place.offset_bytes = s->other_chunk.place.offset_bytes - 1;
    lfs_mend_chunk(&s->harm, s->extent.chunk, &s->chunk);
}

static void stack_chunks(struct scene *s)
{
    s->chunk.place = s->other_chunk.place;
    lfs_mend_chunk(&s->harm, s->extent.chunk, &s->chunk);
}

static void miscount_references(struct scene *s)
{
    s->chunk.referenced_bytes--;
    lfs_mend_chunk(&s->harm, s->extent.chunk, &s->chunk);
}

static void change_owner(struct scene *s)
{
    s->chunk.owner = s->other;
    lfs_mend_chunk(&s->harm, s->extent.chunk, &s->chunk);
}

static void lose_chunk(struct scene *s)
{
    lfs_mend_remove_id(&s->harm, LFS_TABLE_CHUNK, s->extent.chunk);
}

static void lose_extent(struct scene *s)
{
    struct lfs_key key;

    lfs_extent_key(&key, s->file, &s->extent);
    lfs_mend_remove(&s->harm, LFS_TABLE_EXTENT, LFS_BYTES_OF(key));
}

static void lose_file_inode(struct scene *s)
{
    lfs_mend_remove_id(&s->harm, LFS_TABLE_INODE, s->file);
}

static void lose_directory_inodes(struct scene *s)
{
    lfs_mend_remove_id(&s->harm, LFS_TABLE_INODE, LFS_ROOT_INO);
    lfs_mend_remove_id(&s->harm, LFS_TABLE_INODE, s->b);
}

static void leave_stray_row(struct scene *s)
{
    lfs_mend_orphan(&s->harm, UNUSED_INO);
}

static void lose_target(struct scene *s)
{
    lfs_mend_remove_id(&s->harm, LFS_TABLE_TARGET, s->link);
}

static void leave_unlisted_orphan(struct scene *s)
{
    lfs_mend_inode(&s->harm, UNUSED_INO, &(struct lfs_inode){.mode = S_IFIFO});
}

static void name_directory_twice(struct scene *s)
{
    s->b_entry.cookie = 50;
    put_name(s, LFS_ROOT_INO, "again", &s->b_entry);
}

static void mistype_name(struct scene *s)
{
    s->entry.type = S_IFIFO;
    put_name(s, s->b, "file", &s->entry);
}

static void share_cookie(struct scene *s)
{
    s->other_entry.cookie = s->entry.cookie;
    put_name(s, s->b, "other", &s->other_entry);
}

static void misplace_directory(struct scene *s)
{
    s->b_inode.parent = LFS_ROOT_INO;
    lfs_mend_inode(&s->harm, s->b, &s->b_inode);
}

static void miscount_entries(struct scene *s)
{
    s->b_inode.next_cookie = LFS_FIRST_COOKIE;
    lfs_mend_inode(&s->harm, s->b, &s->b_inode);
}

static void miscount_links(struct scene *s)
{
    s->inode.links = 3;
    lfs_mend_inode(&s->harm, s->file, &s->inode);
}

static void lose_name(struct scene *s)
{
    lfs_mend_remove_name(&s->harm, s->b, lfs_bytes_of_text("file"));
}

static void make_cycle(struct scene *s)
{
    s->a_inode.parent = s->b;
    s->a_inode.cookie = s->a_entry.cookie = 50;
    lfs_mend_remove_name(&s->harm, LFS_ROOT_INO, lfs_bytes_of_text("a"));
    put_name(s, s->b, "a", &s->a_entry);
    lfs_mend_inode(&s->harm, s->a, &s->a_inode);
}

enum fate {
    INTACT,
    DAMAGED,
    IN_LOST_FOUND
};

static const struct harm {
    const char *name;
    void (*do_harm)(struct scene *scene);
    enum lfs_finding_number finding;
    enum fate fate; /* of a/b/file */
} harms[] = {
#define HARM(function, finding, fate)                                                              \
    {                                                                                              \
        "repairs_" #function, function, LFS_FINDING_##finding, fate                                \
    }
    HARM(place_outside, CHUNK_PLACE, DAMAGED),
    HARM(overlap_chunks, CHUNK_OVERLAP, DAMAGED),
    HARM(stack_chunks, CHUNK_OVERLAP, DAMAGED),
    HARM(miscount_references, CHUNK_REFERENCES, INTACT),
    HARM(change_owner, CHUNK_OWNER, INTACT),
    HARM(lose_chunk, EXTENT_INVALID, DAMAGED),
    HARM(lose_extent, EXTENT_DIGEST, DAMAGED),
    HARM(lose_file_inode, INODE_MISSING, DAMAGED),
    HARM(lose_directory_inodes, INODE_MISSING, INTACT),
    HARM(leave_stray_row, ROW_STRAY, INTACT),
    HARM(lose_target, TARGET_MISSING, INTACT),
    HARM(leave_unlisted_orphan, ORPHAN_UNLISTED, INTACT),
    HARM(name_directory_twice, NAME_STALE, INTACT),
    HARM(mistype_name, NAME_TYPE, INTACT),
    HARM(share_cookie, NAME_COOKIE, INTACT),
    HARM(misplace_directory, DIRECTORY_PARENT, INTACT),
    HARM(miscount_entries, DIRECTORY_COUNTS, INTACT),
    HARM(miscount_links, LINK_COUNT, INTACT),
    HARM(lose_name, UNREACHABLE, IN_LOST_FOUND),
    HARM(make_cycle, UNREACHABLE, IN_LOST_FOUND),
};

static void make_files(struct fixture *fixture, struct scene *s)
{
    const struct lfs_new_inode link = {.mode = S_IFLNK | 0777, .target = "somewhere"};

    s->a = fixture_mkdir(fixture, "a");
    s->b = fixture_mkdir(fixture, "a/b");
    assert_int_equal(fixture_put_file(fixture, "a/b/file", 1, FILE_BYTES), 0);
    assert_int_equal(fixture_put_file(fixture, "a/b/other", 2, FILE_BYTES), 0);
    assert_int_equal(fixture_make(fixture, "link", &link, &s->link), 0);
    s->file = fixture_ino(fixture, "a/b/file");
    s->other = fixture_ino(fixture, "a/b/other");
}

static void load_rows(struct lfs_index *index, struct scene *s)
{
    size_t count;

    assert_false(lfs_index_inode(index, s->a, &s->a_inode) ||
                 lfs_index_inode(index, s->b, &s->b_inode) ||
                 lfs_index_inode(index, s->file, &s->inode) ||
                 lfs_index_entry(index, LFS_ROOT_INO, lfs_bytes_of_text("a"), &s->a_entry) ||
                 lfs_index_entry(index, s->a, lfs_bytes_of_text("b"), &s->b_entry) ||
                 lfs_index_entry(index, s->b, lfs_bytes_of_text("file"), &s->entry) ||
                 lfs_index_entry(index, s->b, lfs_bytes_of_text("other"), &s->other_entry) ||
                 lfs_index_extents(index, s->file, 0, 1, &s->extent, 1, &count) ||
                 lfs_index_extents(index, s->other, 0, 1, &s->other_extent, 1, &count) ||
                 lfs_index_chunk(index, s->extent.chunk, &s->chunk) ||
                 lfs_index_chunk(index, s->other_extent.chunk, &s->other_chunk));
}

static void provoke(struct fixture *fixture, const struct harm *harm, struct scene *scene)
{
    const struct lfs_open_request request = {.directory = fixture->directory,
                                             .options = fixture->options};
    struct lfs_pool *pool;

    make_files(fixture, scene);
    fixture_close(fixture);
    assert_int_equal(lfs_pool_open_still(fixture->env, &request, &pool, NULL), 0);

    struct lfs_checker checker = lfs_checker_of(pool, NULL, true);
    lfs_log_lock(checker.log);
    load_rows(checker.index, scene);
    harm->do_harm(scene);
    assert_int_equal(lfs_checker_apply(&checker, &scene->harm), 0);
    lfs_log_unlock(checker.log);
    assert_int_equal(lfs_pool_close(pool, NULL), 0);
}

static void require_files(struct fixture *fixture, const struct scene *scene, enum fate fate)
{
    const char *start = fate == IN_LOST_FOUND ? "/lost+found/#" : "/a/b/file";
    char *path;

    fixture_open(fixture);
    assert_int_equal(lfs_tree_path(fixture->tree, scene->file, &path), 0);
    assert_memory_equal(path, start, strlen(start));
    assert_int_equal(fixture_check_file(fixture, path, 1, FILE_BYTES), fate == DAMAGED ? -EIO : 0);
    free(path);
    assert_int_equal(lfs_tree_path(fixture->tree, scene->other, &path), 0);
    assert_int_equal(fixture_check_file(fixture, path, 2, FILE_BYTES), 0);
    free(path);
}

static void finds_and_repairs(void **state)
{
    const struct harm *harm = *state;
    const uint64_t finding = UINT64_C(1) << harm->finding;
    struct fixture *fixture = fixture_create(1);
    struct scene scene = {0};

    provoke(fixture, harm, &scene);
    rig_reset_counters(fixture->rig);
    struct verdict verdict = verdict_of_check(fixture, CHECK_DATA);
    assert_true(verdict.remaining & finding);
    assert_int_equal(verdict.repaired, 0);
    assert_int_equal(rig_counters(fixture->rig, RIG_ALL).writes, 0);

    verdict = verdict_of_check(fixture, CHECK_REPAIR | CHECK_DATA);
    assert_true(verdict.repaired & finding);
    assert_int_equal(verdict.remaining, harm->fate == DAMAGED ? FINDING(FILE_DAMAGED) : 0);
    assert_int_equal(verdict_names(&verdict, "a/b/file"), harm->fate == DAMAGED);

    /* The repair is in the log, so the disks alone give a sound pool too. */
    const struct verdict again = verdict_of_rebuild(fixture, 1);
    assert_int_equal(again.result, 0);
    assert_int_equal(again.remaining | again.repaired, verdict.remaining);
    require_files(fixture, &scene, harm->fate);
    fixture_destroy(fixture);
}

int main(void)
{
    struct CMUnitTest tests[LFS_COUNT_OF(harms)];

    for (size_t i = 0; i < LFS_COUNT_OF(harms); i++)
        tests[i] = (struct CMUnitTest){.name = harms[i].name,
                                       .test_func = finds_and_repairs,
                                       .initial_state = (void *)&harms[i]};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
