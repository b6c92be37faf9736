/* Writing, holes, allocating, cloning and damage. tree_model.c tries them in combination. */
#include "fs/base/codec.h"
#include "fs/pool/parts.h"
#include "fs/tree/lifecycle.h"
#include "tests/support/tree_kit.h"

#include <fcntl.h>
#include <unistd.h>

#define PUNCH (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE)

static int64_t seek(struct fixture *f, lfs_ino_t ino, uint64_t offset_bytes, int whence)
{
    uint64_t found_bytes;
    const int err = lfs_tree_seek(f->tree, ino, offset_bytes, whence, &found_bytes);

    return err ? err : (int64_t)found_bytes;
}

static int64_t copy(struct fixture *f, struct lfs_clone clone)
{
    uint64_t done = 0;
    const int err = AWAIT(f, lfs_tree_clone(f->tree, &clone, &done));

    return err ? err : (int64_t)done;
}

static void small_appends_take_about_one_extent_a_mebibyte(void **state)
{
    static const uint8_t block[4096];
    struct fixture *f = *state;
    const lfs_ino_t ino = kit_touch(f, "f");

    for (uint64_t at = 0; at < 16 * LFS_MIB; at += sizeof block)
        assert_int_equal(fixture_write(f, ino, at, (struct lfs_bytes){block, sizeof block}), 0);
    assert_in_range(kit_count_rows(f, LFS_TABLE_EXTENT), 16, 20);
    assert_int_equal(kit_count_rows(f, LFS_TABLE_EXTENT), kit_count_rows(f, LFS_TABLE_CHUNK));
}

static void changing_and_cloning_a_file_read_no_disk(void **state)
{
    struct fixture *f = *state;

    assert_int_equal(fixture_put_file(f, "f", 1, 3 * LFS_MIB), 0);
    fixture_remount(f);

    /* The first write of a mount may check the disk's identity. */
    const lfs_ino_t ino = fixture_ino(f, "f"), twin = kit_touch(f, "twin");
    assert_int_equal(fixture_sync(f), 0);
    rig_reset_counters(f->rig);
    assert_int_equal(copy(f, (struct lfs_clone){ino, twin, 0, 0, UINT64_MAX}), 3 * LFS_MIB);
    kit_write_text(f, ino, 12345, "in the middle");
    assert_int_equal(kit_fallocate(f, ino, PUNCH, 99999, 7), 0);
    assert_int_equal(kit_truncate(f, ino, LFS_MIB + 1), 0);
    assert_int_equal(fixture_sync(f), 0);
    assert_int_equal(rig_counters(f->rig, RIG_ALL).reads, 0);
    assert_true(rig_counters(f->rig, RIG_ALL).written_bytes < 256 * LFS_KIB);
    assert_int_equal(fixture_unlink(f, "f"), 0);
    assert_int_equal(fixture_check_file(f, "twin", 1, 3 * LFS_MIB), 0);
}

static void holes_take_no_space_and_can_be_found(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t ino = kit_touch(f, "f");
    uint64_t bytes_by_disk[LFS_DISKS_MAX] = {0};

    kit_write_text(f, ino, LFS_GIB, "data");
    assert_int_equal(kit_truncate(f, ino, 2 * LFS_GIB), 0);
    assert_int_equal(kit_attr(f, ino).stored_bytes, 4);
    kit_expect(f, ino, LFS_GIB - 2, "\0\0data\0", 7);
    assert_int_equal(seek(f, ino, 5, SEEK_HOLE), 5);
    assert_int_equal(seek(f, ino, 5, SEEK_DATA), LFS_GIB);
    assert_int_equal(seek(f, ino, LFS_GIB + 1, SEEK_HOLE), LFS_GIB + 4);
    assert_int_equal(seek(f, ino, LFS_GIB + 4, SEEK_DATA), -ENXIO);
    assert_int_equal(seek(f, ino, 2 * LFS_GIB, SEEK_HOLE), -ENXIO);
    MUST(f, lfs_tree_where(f->tree, ino, bytes_by_disk));
    assert_int_equal(bytes_by_disk[kit_chunk_at(f, ino, LFS_GIB).place.disk], 4);
}

static void a_file_ends_at_the_largest_offset(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t ino = kit_touch(f, "f"), other = kit_touch(f, "other");
    const struct lfs_bytes data = lfs_bytes_of_text("abcd");
    uint64_t done = 0;

    assert_int_equal(AWAIT(f, lfs_tree_write(f->tree, ino, LFS_FILE_MAX_BYTES - 2, data, &done)),
                     -EFBIG);
    assert_int_equal(done, 2);
    fixture_remount(f);
    kit_expect(f, ino, LFS_FILE_MAX_BYTES - 3, "\0ab", 3);
    assert_int_equal(kit_truncate(f, ino, LFS_FILE_MAX_BYTES + 1), -EFBIG);
    assert_int_equal(kit_fallocate(f, ino, 0, LFS_FILE_MAX_BYTES, 1), -EFBIG);
    assert_int_equal(copy(f, (struct lfs_clone){ino, other, 0, 1, UINT64_MAX}), -EFBIG);
    assert_int_equal(kit_truncate(f, ino, 0), 0);
    assert_int_equal(fixture_write(f, LFS_ROOT_INO, 0, data), -EISDIR);
}

static void fallocate_checks_the_space_and_reserves_none(void **state)
{
    struct fixture *f = *state;
    struct lfs_space before, after;

    assert_int_equal(fixture_put_file(f, "f", 1, 4 * LFS_MIB), 0);
    lfs_pool_space(f->pool, &before);

    const lfs_ino_t ino = fixture_ino(f, "f");
    const uint64_t fits_bytes = before.available_bytes + 3 * LFS_MIB;

    assert_int_equal(kit_fallocate(f, ino, 0, 0, fits_bytes + 2 * LFS_MIB), -ENOSPC);
    assert_int_equal(kit_fallocate(f, ino, FALLOC_FL_KEEP_SIZE, 0, fits_bytes), 0);
    assert_int_equal(fixture_check_file(f, "f", 1, 4 * LFS_MIB), 0);
    assert_int_equal(kit_fallocate(f, ino, 0, 0, fits_bytes), 0);
    assert_int_equal(kit_attr(f, ino).size_bytes, fits_bytes);
    lfs_pool_space(f->pool, &after);
    assert_true(after.available_bytes + LFS_MIB > before.available_bytes);
    assert_int_equal(kit_fallocate(f, ino, FALLOC_FL_PUNCH_HOLE, 0, 1), -EOPNOTSUPP);
    assert_int_equal(kit_fallocate(f, ino, FALLOC_FL_COLLAPSE_RANGE, 0, 4096), -EOPNOTSUPP);
    assert_int_equal(kit_fallocate(f, ino, 0, 0, 0), -EINVAL);
}

static void a_clone_within_a_file_stops_at_its_old_end_and_must_not_overlap(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t ino = kit_touch(f, "f");

    kit_fragment(f, ino, 200);
    assert_int_equal(copy(f, (struct lfs_clone){ino, ino, 0, 10, 11}), -EINVAL);
    assert_int_equal(copy(f, (struct lfs_clone){ino, ino, 0, 500, UINT64_MAX}), 399);
    assert_int_equal(kit_attr(f, ino).size_bytes, 899);
    kit_expect(f, ino, 896, "x\0x", 3);
}

static int mark_damaged(struct lfs_txn *txn, void *context)
{
    const lfs_ino_t *ino = context;
    struct lfs_inode inode;
    const int err = lfs_index_inode(lfs_txn_index(txn), *ino, &inode);

    inode.flags |= LFS_INODE_DAMAGED;
    return err ? err : lfs_txn_put_inode(txn, *ino, &inode);
}

static lfs_ino_t damaged_file(struct fixture *f, const char *path)
{
    assert_int_equal(fixture_put_file(f, path, 1, 100), 0);

    lfs_ino_t ino = fixture_ino(f, path);
    assert_int_equal(lfs_pool_run(f->pool, LFS_TIER_WRITE, mark_damaged, &ino), 0);
    return ino;
}

static void a_damaged_file_gives_eio_until_it_is_emptied(void **state)
{
    struct fixture *f = *state;
    const lfs_ino_t ino = damaged_file(f, "f"), other = kit_touch(f, "other");

    assert_int_equal(kit_truncate(f, ino, 50), 0);
    assert_int_equal(fixture_check_file(f, "f", 1, 50), -EIO);
    assert_int_equal(copy(f, (struct lfs_clone){ino, other, 0, 0, 10}), -EIO);
    assert_int_equal(seek(f, ino, 0, SEEK_DATA), -EIO);
    assert_int_equal(kit_truncate(f, ino, 0), 0);
    assert_int_equal(fixture_put_file(f, "f", 2, 10), 0);
    assert_int_equal(fixture_check_file(f, "f", 2, 10), 0);
    damaged_file(f, "doomed");
    assert_int_equal(fixture_unlink(f, "doomed"), 0);
    assert_int_equal(kit_count_rows(f, LFS_TABLE_CHUNK), 1);
}

static int rewrite_start(struct lfs_txn *txn, void *context)
{
    uint32_t done_bytes;
    const int err =
        lfs_tree_rewrite(txn, *(lfs_ino_t *)context, 0, lfs_bytes_of_text("live"), &done_bytes);

    return err || done_bytes == 4 ? err : -ERANGE;
}

static void a_rewrite_sheds_dead_bytes_and_changes_nothing_else(void **state)
{
    struct fixture *f = *state;
    lfs_ino_t ino = kit_touch(f, "f");

    kit_write_text(f, ino, 0, "live and dead");
    assert_int_equal(kit_truncate(f, ino, 4), 0);
    assert_int_equal(kit_truncate(f, ino, 6), 0);

    const struct lfs_attr before = kit_attr(f, ino);
    rig_advance(f->rig, LFS_SECOND);
    assert_int_equal(lfs_pool_run(f->pool, LFS_TIER_CLEANER, rewrite_start, &ino), 0);
    assert_int_equal(kit_chunk_at(f, ino, 0).size_bytes, 4);
    assert_int_equal(kit_attr(f, ino).ctime.seconds, before.ctime.seconds);
    assert_int_equal(kit_attr(f, ino).mtime.seconds, before.mtime.seconds);
    kit_expect(f, ino, 0, "live\0", 6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        LARGE_TREE_TEST(small_appends_take_about_one_extent_a_mebibyte),
        TREE_TEST(changing_and_cloning_a_file_read_no_disk),
        TREE_TEST(holes_take_no_space_and_can_be_found),
        TREE_TEST(a_file_ends_at_the_largest_offset),
        TREE_TEST(fallocate_checks_the_space_and_reserves_none),
        TREE_TEST(a_clone_within_a_file_stops_at_its_old_end_and_must_not_overlap),
        TREE_TEST(a_damaged_file_gives_eio_until_it_is_emptied),
        TREE_TEST(a_rewrite_sheds_dead_bytes_and_changes_nothing_else),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
