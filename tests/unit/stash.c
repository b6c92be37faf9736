/* The read cache on a cache drive, judged by what reaches the rig's disks. */
#include "fs/cache/stash_format.h"
#include "tests/support/cached.h"
#include "tests/support/random.h"

#include <stdlib.h>
#include <string.h>

#define DRIVE 2u
#define HEAD_BYTES (16 * LFS_KIB)

static void start_cold(struct coded *coded)
{
    cached_remount(coded);
    rig_reset_counters(coded->fixture->rig);
}

static void check(struct coded *coded, uint32_t file, unsigned times)
{
    while (times--)
        assert_int_equal(coded_check(coded, file), 0);
}

static void read_heads(struct coded *coded, size_t size_bytes)
{
    for (uint32_t file = 0; file < coded->file_count; file++)
        if (coded->seeds[file]) {
            cached_read(coded, file, 0, size_bytes);
            fixture_step(coded->fixture);
        }
}

static void create_with_hot_file(struct coded *coded)
{
    cached_create(coded, DRIVE, "none", "");
    coded_put(coded, 0, 3 * LFS_MIB + 77);
    cached_remount(coded);
    check(coded, 0, 2);
}

static struct lfs_stash_layout layout_of(struct coded *coded)
{
    struct lfs_super super;

    assert_int_equal(lfs_super_unpack(rig_bytes(coded->fixture->rig, DRIVE), &super), 0);
    return lfs_stash_layout_of(&super.pool, &super.member);
}

static void reuse_is_remembered_across_mounts_with_any_page_cache(void **state)
{
    static const char *const options[] = {"cache_size=0", "cache_size=64M"};
    struct coded coded;

    (void)state;
    for (size_t i = 0; i < 2; i++) {
        cached_create(&coded, 3, "rs:2+1", options[i]);
        coded_put(&coded, 0, 3 * LFS_MIB + 77);
        for (int pass = 0; pass < 2; pass++) {
            start_cold(&coded);
            check(&coded, 0, 1);
            assert_int_equal(cached_touched(&coded), 1);
        }
        start_cold(&coded);
        check(&coded, 0, 1);
        coded_pass(&coded, 10 * LFS_SECOND);
        assert_int_equal(cached_touched(&coded), 0);
        assert_true(coded_stats(&coded)->cache.stash.hits > 0);
        fixture_destroy(coded.fixture);
    }
}

/* Whole first chunks, of 1 MiB each, would not fit. */
static void one_pass_keeps_just_the_heads_of_large_chunks(void **state)
{
    struct rig *rig = rig_create(1, 512 * LFS_MIB);
    struct coded coded;

    (void)state;
    rig_add_disk(rig, LFS_DISK_MIN_BYTES);
    cached_adopt(&coded, fixture_format_cached(rig, 16 * LFS_MIB, "none", 1), "");
    for (uint32_t file = 0; file < 160; file++)
        coded_put(&coded, file, file % 2 ? LFS_MIB + 999 : 100 * file + 1);
    cached_remount(&coded);
    read_heads(&coded, HEAD_BYTES);
    start_cold(&coded);
    read_heads(&coded, HEAD_BYTES);
    read_heads(&coded, LFS_STASH_HEAD_BYTES);
    assert_int_equal(cached_touched(&coded), 0);
    assert_in_range(coded_stats(&coded)->cache.stash.used_bytes, 20 * LFS_MIB, 22 * LFS_MIB);
    check(&coded, 1, 1);
    assert_int_equal(cached_touched(&coded), 1);
    fixture_destroy(coded.fixture);
}

static void a_scan_writes_only_heads_and_evicts_nothing(void **state)
{
    struct coded coded;

    (void)state;
    create_with_hot_file(&coded);
    for (uint32_t file = 1; file <= 10; file++)
        coded_put(&coded, file, 8 * LFS_MIB);
    start_cold(&coded);
    for (uint32_t file = 1; file <= 10; file++)
        check(&coded, file, 1);
    coded_pass(&coded, 10 * LFS_SECOND);
    assert_in_range(rig_counters(coded.fixture->rig, DRIVE).written_bytes, 2 * LFS_MIB,
                    4 * LFS_MIB);
    assert_in_range(rig_counters(coded.fixture->rig, DRIVE).writes, 1, 12);
    for (uint32_t file = 1; file <= 10; file++)
        check(&coded, file, 1);
    start_cold(&coded);
    check(&coded, 0, 1);
    assert_int_equal(cached_touched(&coded), 0);
    fixture_destroy(coded.fixture);
}

static void it_survives_a_power_cut_and_is_silent_when_idle(void **state)
{
    struct coded coded;

    (void)state;
    create_with_hot_file(&coded);
    coded_pass(&coded, 2 * LFS_SECOND);
    rig_reset_counters(coded.fixture->rig);
    coded_pass(&coded, 86400 * LFS_SECOND);
    assert_int_equal(rig_touched(coded.fixture->rig), 0);
    fixture_abandon(coded.fixture);
    rig_power_cycle_losing_all(coded.fixture->rig);
    cached_open(&coded);
    rig_reset_counters(coded.fixture->rig);
    check(&coded, 0, 1);
    assert_int_equal(cached_touched(&coded), 0);
    fixture_destroy(coded.fixture);
}

static void garbage_anywhere_is_a_miss_and_is_cached_again(void **state)
{
    struct random random = {7};
    struct coded coded;

    (void)state;
    create_with_hot_file(&coded);
    fixture_close(coded.fixture);

    const struct lfs_stash_layout layout = layout_of(&coded);
    const uint64_t end_bytes = lfs_stash_directory_offset(&layout, layout.shape.bands, 0);
    uint64_t errors = 0;

    for (int round = 0; round < 6; round++) {
        for (int i = 0; i < 40 << round; i++)
            rig_flip(coded.fixture->rig, DRIVE,
                     random_between(&random, layout.sightings_offset_bytes, end_bytes - 1));
        assert_int_equal(cached_fsck(&coded).remaining, 0);
        cached_open(&coded);
        check(&coded, 0, 3);
        errors += coded_stats(&coded)->cache.stash.errors;
        assert_int_equal(coded_stats(&coded)->health, LFS_POOL_OK);
        start_cold(&coded);
        check(&coded, 0, 1);
        assert_int_equal(cached_touched(&coded), 0);
        fixture_close(coded.fixture);
    }
    assert_true(errors > 0);
    fixture_destroy(coded.fixture);
}

static void a_chunk_id_that_a_crash_gives_out_twice_finds_no_stale_copy(void **state)
{
    struct coded coded;

    (void)state;
    cached_create(&coded, DRIVE, "none", "commit=1d");
    coded_put(&coded, 0, 1000);
    fixture_sync(coded.fixture);
    rig_ignore_flushes(coded.fixture->rig, true);
    coded_put(&coded, 1, 5000);
    fixture_sync(coded.fixture);
    check(&coded, 1, 1);
    coded_pass(&coded, 2 * LFS_SECOND);
    fixture_abandon(coded.fixture);

    /* Only the cache drive keeps what it was sent. */
    uint8_t *copy = malloc(LFS_DISK_MIN_BYTES);
    memcpy(copy, rig_bytes(coded.fixture->rig, DRIVE), LFS_DISK_MIN_BYTES);
    rig_power_cycle_losing_all(coded.fixture->rig);
    memcpy(rig_bytes(coded.fixture->rig, DRIVE), copy, LFS_DISK_MIN_BYTES);
    free(copy);
    rig_ignore_flushes(coded.fixture->rig, false);
    cached_open(&coded);
    assert_int_equal(coded_stats(&coded)->cache.stash.used_bytes, 5000);
    assert_int_equal(coded_check(&coded, 1), -ENOENT);
    coded_put(&coded, 1, 5000);
    cached_remount(&coded);
    coded_check_all(&coded);
    fixture_destroy(coded.fixture);
}

static void losing_the_drive_loses_nothing_and_needs_no_option(void **state)
{
    struct coded coded;

    (void)state;
    create_with_hot_file(&coded);
    coded_put(&coded, 1, LFS_MIB);
    cached_remount(&coded);
    rig_unplug(coded.fixture->rig, DRIVE);
    check(&coded, 1, 3);
    coded_pass(&coded, 2 * LFS_SECOND);
    assert_true(rig_said(coded.fixture->rig, "failed a write and caches no more"));
    rig_reset_counters(coded.fixture->rig);
    check(&coded, 0, 1);
    assert_true(rig_said(coded.fixture->rig, "fails its reads"));
    assert_in_range(rig_counters(coded.fixture->rig, DRIVE).reads, 1, 3 * 16);
    coded_put(&coded, 2, LFS_MIB);
    cached_remount(&coded);
    assert_true(rig_said(coded.fixture->rig, "is missing"));
    coded_check_all(&coded);
    fixture_close(coded.fixture);
    assert_int_equal(cached_fsck(&coded).remaining, 0);
    coded_rebuild(&coded, 1u << DRIVE);
    assert_int_equal(cached_fsck(&coded).remaining, 0);
    cached_open(&coded);
    coded_check_all(&coded);
    fixture_destroy(coded.fixture);
}

static void deleted_files_give_their_room_to_new_heads(void **state)
{
    struct coded coded;

    (void)state;
    cached_create(&coded, DRIVE, "none", "");
    for (uint32_t file = 0; file < 200; file++)
        coded_put(&coded, file, 250 * LFS_KIB);
    cached_remount(&coded);
    read_heads(&coded, HEAD_BYTES);
    for (uint32_t file = 0; file < 100; file++)
        coded_delete(&coded, file);
    start_cold(&coded);
    read_heads(&coded, HEAD_BYTES);
    assert_true(cached_touched(&coded));
    coded_pass(&coded, 10 * LFS_SECOND);
    assert_true(coded_stats(&coded)->cache.stash.used_bytes <= 100 * (250 * LFS_KIB));
    read_heads(&coded, HEAD_BYTES);
    start_cold(&coded);
    read_heads(&coded, HEAD_BYTES);
    assert_int_equal(cached_touched(&coded), 0);
    fixture_destroy(coded.fixture);
}

static void two_drives_hold_what_one_cannot(void **state)
{
    struct coded coded;

    (void)state;
    cached_adopt(&coded, fixture_format_cached(rig_create(4, LFS_DISK_MIN_BYTES), 0, "none", 2),
                 "");
    coded_put(&coded, 0, 56 * LFS_MIB);
    cached_remount(&coded);
    check(&coded, 0, 2);
    start_cold(&coded);
    check(&coded, 0, 1);
    assert_int_equal(rig_touched(coded.fixture->rig), 0xc);
    fixture_destroy(coded.fixture);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reuse_is_remembered_across_mounts_with_any_page_cache),
        cmocka_unit_test(one_pass_keeps_just_the_heads_of_large_chunks),
        cmocka_unit_test(a_scan_writes_only_heads_and_evicts_nothing),
        cmocka_unit_test(it_survives_a_power_cut_and_is_silent_when_idle),
        cmocka_unit_test(garbage_anywhere_is_a_miss_and_is_cached_again),
        cmocka_unit_test(a_chunk_id_that_a_crash_gives_out_twice_finds_no_stale_copy),
        cmocka_unit_test(losing_the_drive_loses_nothing_and_needs_no_option),
        cmocka_unit_test(deleted_files_give_their_room_to_new_heads),
        cmocka_unit_test(two_drives_hold_what_one_cannot),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
