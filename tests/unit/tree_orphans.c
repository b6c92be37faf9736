/* Deletes and truncations that outlast their first transaction, and a full pool. */
#include "tests/support/tree_kit.h"

#include <coldlfs/stats.h>

#include <fcntl.h>
#include <unistd.h>

#define FRAGMENTS 500u

static lfs_ino_t fragmented_file(struct fixture *f, const char *path)
{
    const lfs_ino_t ino = kit_touch(f, path);

    kit_fragment(f, ino, FRAGMENTS);
    return ino;
}

static void hold(struct fixture *f, lfs_ino_t ino)
{
    struct lfs_attr attr;

    MUST(f, lfs_tree_lookup(f->tree, ino, ".", &attr));
}

static void expect_only_the_root(struct fixture *f)
{
    assert_int_equal(kit_count_rows(f, LFS_TABLE_INODE), 1);
    assert_int_equal(kit_count_rows(f, LFS_TABLE_CHUNK), 0);
    assert_int_equal(kit_count_rows(f, LFS_TABLE_ORPHAN), 0);
}

static void a_small_file_goes_with_its_unlink(void **state)
{
    assert_int_equal(fixture_put_file(*state, "f", 1, 100000), 0);
    assert_int_equal(fixture_unlink(*state, "f"), 0);
    expect_only_the_root(*state);
}

static void an_unlinked_file_lives_until_its_last_reference(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t ino = kit_touch(f, "f");
    struct lfs_attr attr;
    char *path;

    hold(f, ino);
    hold(f, ino);
    assert_int_equal(fixture_unlink(f, "f"), 0);
    lfs_tree_forget(f->tree, ino, 1);
    kit_settle(f);
    kit_write_text(f, ino, 0, "still here");
    assert_int_equal(kit_truncate(f, ino, 5), 0);
    kit_expect(f, ino, 0, "still", 5);
    kit_check_rows(f);
    assert_int_equal(lfs_tree_path(f->tree, ino, &path), -ENOENT);
    assert_int_equal(lfs_tree_link(f->tree, ino, LFS_ROOT_INO, "back", &attr), -ENOENT);
    lfs_tree_forget(f->tree, ino, 1);
    expect_only_the_root(f);
}

static void a_large_delete_is_stale_at_once_and_goes_on_in_steps(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t ino = fragmented_file(f, "f");
    struct lfs_attr attr;

    assert_int_equal(fixture_unlink(f, "f"), 0);
    assert_in_range(kit_count_rows(f, LFS_TABLE_EXTENT), FRAGMENTS - 64, FRAGMENTS - 1);
    assert_int_equal(lfs_tree_lookup(f->tree, ino, ".", &attr), -ESTALE);
    for (uint32_t i = 0; i < 20; i++) {
        kit_check_rows(f);
        fixture_step(f);
    }
    expect_only_the_root(f);
}

static void the_next_writable_mount_finishes_what_a_crash_left(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t cut = fragmented_file(f, "cut");

    hold(f, fragmented_file(f, "open"));
    assert_int_equal(fixture_unlink(f, "open"), 0);
    assert_int_equal(kit_truncate(f, cut, 3), 0);
    assert_int_equal(fixture_sync(f), 0);
    fixture_abandon(f);
    assert_int_equal(fixture_try_open(f, LFS_OPEN_READ, NULL), 0);
    kit_settle(f);
    assert_int_equal(kit_count_rows(f, LFS_TABLE_ORPHAN), 2);
    fixture_remount(f);
    kit_settle(f);
    assert_int_equal(kit_count_rows(f, LFS_TABLE_ORPHAN), 0);
    assert_int_equal(kit_count_rows(f, LFS_TABLE_EXTENT), 2);
    kit_expect(f, cut, 0, "x\0x", 3);
}

static lfs_ino_t half_truncated_file(struct fixture *f, const char *path)
{
    const lfs_ino_t ino = fragmented_file(f, path);

    assert_int_equal(kit_truncate(f, ino, 0), 0);
    assert_int_equal(kit_chunk_at(f, ino, 2 * FRAGMENTS - 2).owner, ino);
    return ino;
}

static void bytes_that_were_cut_off_never_reappear(void **state)
{
    static const uint8_t zeros[2 * FRAGMENTS];
    struct fixture *f = *state;
    const lfs_ino_t source = kit_touch(f, "source");
    lfs_ino_t inos[5];
    uint64_t done = 0;

    kit_write_text(f, source, 0, "s");
    inos[0] = half_truncated_file(f, "written");
    kit_write_text(f, inos[0], sizeof zeros, "w");
    inos[1] = half_truncated_file(f, "lengthened");
    assert_int_equal(kit_truncate(f, inos[1], sizeof zeros), 0);
    inos[2] = half_truncated_file(f, "allocated");
    assert_int_equal(kit_fallocate(f, inos[2], 0, 0, sizeof zeros), 0);
    inos[3] = half_truncated_file(f, "zeroed");
    assert_int_equal(kit_fallocate(f, inos[3], FALLOC_FL_ZERO_RANGE, sizeof zeros, 1), 0);
    inos[4] = half_truncated_file(f, "cloned");
    MUST(f,
         lfs_tree_clone(f->tree, &(struct lfs_clone){source, inos[4], 0, sizeof zeros, 1}, &done));
    for (size_t i = 0; i < 5; i++)
        kit_expect(f, inos[i], 0, zeros, sizeof zeros);
}

static void nothing_looks_past_the_size(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t twin = kit_touch(f, "twin"), ino = half_truncated_file(f, "f");
    uint64_t done = 0;

    assert_int_equal(fixture_check_file(f, "f", 0, 0), 0);
    assert_int_equal(kit_attr(f, ino).stored_bytes, 0);
    MUST(f, lfs_tree_clone(f->tree, &(struct lfs_clone){ino, twin, 0, 0, UINT64_MAX}, &done));
    assert_int_equal(done, 0);
    assert_int_equal(lfs_tree_seek(f->tree, ino, 0, SEEK_DATA, &done), -ENXIO);
}

static lfs_ino_t fill_the_pool(struct fixture *f)
{
    static const uint8_t block[LFS_MIB];
    const lfs_ino_t ino = kit_touch(f, "filler");
    int err = 0;

    for (uint64_t at = 0; !err; at += sizeof block)
        err = fixture_write(f, ino, at, (struct lfs_bytes){block, sizeof block});
    assert_int_equal(err, -ENOSPC);
    return ino;
}

static void a_full_pool_can_be_punched_truncated_and_emptied(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t filler = fill_the_pool(f);

    assert_int_equal(kit_fallocate(f, filler, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 9, 1), 0);
    assert_int_equal(kit_truncate(f, filler, kit_attr(f, filler).size_bytes - 1), 0);
    MUST(f, lfs_tree_rename(f->tree, LFS_ROOT_INO, "filler", LFS_ROOT_INO, "trash", 0));
    assert_int_equal(fixture_unlink(f, "trash"), 0);
    kit_settle(f);
    expect_only_the_root(f);
}

static void a_call_that_needs_space_frees_what_orphans_hold(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t ino = kit_touch(f, "f"), filler = fill_the_pool(f);
    const uint64_t needed_bytes = kit_attr(f, filler).size_bytes - 8 * LFS_MIB;
    struct lfs_space space;

    assert_int_equal(fixture_unlink(f, "filler"), 0);
    lfs_pool_space(f->pool, &space);
    assert_true(space.available_bytes < needed_bytes);
    assert_int_equal(kit_fallocate(f, ino, 0, 0, needed_bytes), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TREE_TEST(a_small_file_goes_with_its_unlink),
        TREE_TEST(an_unlinked_file_lives_until_its_last_reference),
        TREE_TEST(a_large_delete_is_stale_at_once_and_goes_on_in_steps),
        TREE_TEST(the_next_writable_mount_finishes_what_a_crash_left),
        TREE_TEST(bytes_that_were_cut_off_never_reappear),
        TREE_TEST(nothing_looks_past_the_size),
        TREE_TEST(a_full_pool_can_be_punched_truncated_and_emptied),
        TREE_TEST(a_call_that_needs_space_frees_what_orphans_hold),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
