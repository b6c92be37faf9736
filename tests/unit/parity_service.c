/* Parity on a running pool: which disks it touches, and how it copes with faults. */
#include "tests/support/coded.h"
#include "tests/support/random.h"

#include <stdlib.h>

#define MINUTE (60 * LFS_SECOND)

static void set_option(struct coded *coded, const char *assignment)
{
    struct fixture *fixture = coded->fixture;

    assert_int_equal(lfs_options_set(&fixture->options, assignment, true, NULL), 0);
    assert_int_equal(lfs_pool_configure(fixture->pool, &fixture->options, NULL), 0);
}

static uint32_t awake_disks(struct coded *coded)
{
    const struct lfs_stats *stats = coded_stats(coded);
    uint32_t disks = 0;

    for (uint32_t disk = 0; disk < stats->disk_count; disk++)
        disks |= (uint32_t)(stats->disks[disk].power.state != LFS_POWER_STANDBY) << disk;
    return disks;
}

/* A file that lies on this disk alone. */
static uint32_t file_on(struct coded *coded, lfs_disk_id_t disk)
{
    uint32_t file = 0;

    while (!coded->seeds[file] || coded_where(coded, file) != 1u << disk)
        assert_true(++file < coded->file_count);
    return file;
}

static void check_without(struct coded *coded, uint32_t lost)
{
    if (coded->fixture->pool)
        fixture_close(coded->fixture);
    coded_unplug(coded, lost);
    assert_int_equal(fixture_try_open(coded->fixture, LFS_OPEN_READ, NULL), 0);
    coded_check_all(coded);
    fixture_close(coded->fixture);
}

/* flat:4+4 with the head on disk 2, whose parity is on 4 and 7; all else sleeps. */
static void settle_on_disk_2(struct coded *coded)
{
    coded_create(coded, "flat:4+4");
    coded_fill_until(coded, 2);
    coded_put(coded, coded->file_count, 3 * LFS_MIB);
    fixture_remount(coded->fixture);
    set_option(coded, "head_idle=never");
    coded_pass(coded, 30 * MINUTE);
    assert_int_equal(awake_disks(coded), 1 << 2 | 1 << 4 | 1 << 7);
    rig_reset_counters(coded->fixture->rig);
}

static void a_write_touches_only_its_write_group_and_is_soon_protected(void **state)
{
    struct coded coded;

    (void)state;
    settle_on_disk_2(&coded);
    coded_put(&coded, coded.file_count, 3 * LFS_MIB);
    assert_true(coded_stats(&coded)->unprotected_bytes > 0);
    coded_pass(&coded, MINUTE);
    assert_int_equal(coded_stats(&coded)->unprotected_bytes, 0);
    assert_int_equal(rig_touched(coded.fixture->rig), 1 << 2 | 1 << 4 | 1 << 7);

    set_option(&coded, "head_idle=2m");
    coded_pass(&coded, 30 * MINUTE);
    assert_int_equal(awake_disks(&coded), 0);
    fixture_abandon(coded.fixture);
    rig_power_cycle_losing_all(coded.fixture->rig);
    check_without(&coded, 1 << 2);
    fixture_destroy(coded.fixture);
}

static void a_sleeping_disk_is_read_from_those_that_spin(void **state)
{
    struct coded coded;

    (void)state;
    settle_on_disk_2(&coded);
    assert_int_equal(coded_check(&coded, file_on(&coded, 1)), 0);
    assert_int_equal(rig_touched(coded.fixture->rig) & ~(1u << 2 | 1 << 4 | 1 << 7), 0);
    assert_int_equal(coded_stats(&coded)->wakes_avoided, 1);

    /* Nothing that spins knows anything of disk 0, so it alone is woken. */
    assert_int_equal(coded_check(&coded, file_on(&coded, 0)), 0);
    assert_int_equal(awake_disks(&coded), 1 << 0 | 1 << 2 | 1 << 4 | 1 << 7);
    fixture_destroy(coded.fixture);
}

static void deferred_parity_sleeps_until_its_bound(void **state)
{
    struct coded coded;

    (void)state;
    coded_create(&coded, "rs:2+1");
    set_option(&coded, "parity=deferred");
    set_option(&coded, "parity_lag_size=16M");
    set_option(&coded, "parity_lag_time=2h");
    coded_pass(&coded, 30 * MINUTE);
    rig_reset_counters(coded.fixture->rig);
    coded_put(&coded, 0, 8 * LFS_MIB);
    coded_pass(&coded, 60 * MINUTE);
    assert_int_equal(rig_touched(coded.fixture->rig), 1 << 0);
    assert_true(coded_stats(&coded)->unprotected_bytes >= 8 * LFS_MIB);
    coded_pass(&coded, 80 * MINUTE);
    assert_int_equal(coded_stats(&coded)->unprotected_bytes, 0);

    coded_put(&coded, 1, 20 * LFS_MIB);
    coded_pass(&coded, MINUTE);
    assert_true(coded_stats(&coded)->unprotected_bytes < 16 * LFS_MIB);
    check_without(&coded, 1 << 0);
    fixture_destroy(coded.fixture);
}

/* It may have moved chunks that were protected, and the next snapshot would name their places. */
static void the_last_write_before_a_crash_is_protected_by_the_time_of_the_mount(void **state)
{
    struct coded coded;

    (void)state;
    coded_create(&coded, "rs:2+1");
    set_option(&coded, "parity=deferred");
    coded_put(&coded, 0, 3 * LFS_MIB);
    assert_int_equal(fixture_sync(coded.fixture), 0);
    assert_true(coded_stats(&coded)->unprotected_bytes >= 3 * LFS_MIB);
    fixture_abandon(coded.fixture);
    fixture_open(coded.fixture);
    fixture_abandon(coded.fixture);
    rig_power_cycle_losing_all(coded.fixture->rig);
    check_without(&coded, 1 << 0);
    fixture_destroy(coded.fixture);
}

static void reuse_slots(const char *code, const char *mode, uint32_t lost)
{
    struct random random = {7};
    struct coded coded;

    coded_create(&coded, code);
    set_option(&coded, mode);
    for (uint32_t i = 0; i < 400; i++) {
        coded_put(&coded, i < 100 ? i : random_below(&random, 100), 700001);
        fixture_step(coded.fixture);
    }
    check_without(&coded, lost);
    fixture_destroy(coded.fixture);
}

static void parity_still_covers_every_file_after_slots_are_reused(void **state)
{
    (void)state;
    reuse_slots("rs:2+2", "parity=live", 1 << 0 | 1 << 1);
    reuse_slots("rs:2+1", "parity=deferred", 1 << 1);
}

/* Flips a byte in the middle of the file, and says where. */
static void damage(struct coded *coded, uint32_t file, uint32_t *disk, uint64_t *offset_bytes)
{
    struct random random = {coded->seeds[file]};
    uint8_t start[4096];

    random_fill(&random, start, sizeof start);
    assert_true(rig_find(coded->fixture->rig, (struct lfs_bytes){start, 64}, disk, offset_bytes));
    rig_flip(coded->fixture->rig, *disk, *offset_bytes);
}

static void a_flipped_byte_is_served_from_parity_and_repaired(void **state)
{
    struct coded coded;
    uint32_t disk;
    uint64_t offset_bytes;

    (void)state;
    coded_create(&coded, "rs:2+2");
    coded_put(&coded, 0, LFS_MIB);
    fixture_remount(coded.fixture);
    damage(&coded, 0, &disk, &offset_bytes);
    assert_int_equal(disk, 0);
    /* The first parity disk is wrong in the same place, so only the second can help. */
    const uint8_t wrong = rig_bytes(coded.fixture->rig, 0)[offset_bytes];
    uint32_t parity_disk;
    uint64_t parity_offset_bytes;
    damage(&coded, 0, &parity_disk, &parity_offset_bytes);
    assert_int_equal(parity_disk, 2);

    assert_int_equal(coded_check(&coded, 0), 0);
    coded_pass(&coded, MINUTE);
    assert_int_not_equal(rig_bytes(coded.fixture->rig, 0)[offset_bytes], wrong);
    check_without(&coded, 1 << 2 | 1 << 3);
    fixture_destroy(coded.fixture);
}

static void rot_in_dead_data_does_not_spoil_the_parity_of_other_files(void **state)
{
    struct coded coded;
    uint32_t disk;
    uint64_t offset_bytes;

    (void)state;
    coded_create(&coded, "rs:2+1");
    coded_fill_until(&coded, 1);
    const uint32_t first_on_1 = coded.file_count;
    for (uint32_t i = 0; i < 8; i++)
        coded_put(&coded, coded.file_count, LFS_MIB);
    assert_int_equal(fixture_sync(coded.fixture), 0);
    damage(&coded, 1, &disk, &offset_bytes);
    for (uint32_t file = 0; file < first_on_1; file++)
        coded_delete(&coded, file);
    coded_clean(&coded, 0);
    coded_fill_until(&coded, 0);
    for (uint32_t i = 0; i < 10; i++)
        coded_put(&coded, coded.file_count, LFS_MIB);
    check_without(&coded, 1 << 1);
    fixture_destroy(coded.fixture);
}

static void service_goes_on_when_any_disk_dies(void **state)
{
    (void)state;
    for (uint32_t dying = 0; dying < 4; dying++) {
        struct coded coded;

        coded_create(&coded, "rs:3+1");
        coded_fill_until(&coded, 1);
        coded_put(&coded, coded.file_count, 1234567);
        assert_int_equal(fixture_sync(coded.fixture), 0);
        coded_put(&coded, coded.file_count, 7654);
        rig_unplug(coded.fixture->rig, dying);
        coded_put(&coded, coded.file_count, 3 * LFS_MIB);
        assert_int_equal(fixture_sync(coded.fixture), 0);
        coded_check_all(&coded);
        coded_pass(&coded, MINUTE);
        /* Nobody has needed the empty disk yet. */
        assert_int_equal(coded_stats(&coded)->health, dying == 2 ? LFS_POOL_OK : LFS_POOL_DEGRADED);
        check_without(&coded, 1u << dying);
        fixture_destroy(coded.fixture);
    }
}

static void a_parity_disk_that_missed_writes_is_not_trusted_when_it_returns(void **state)
{
    struct coded coded;

    (void)state;
    coded_create(&coded, "rs:2+2");
    coded_put(&coded, 0, 3 * LFS_MIB);
    fixture_close(coded.fixture);
    coded_unplug(&coded, 1 << 2);
    fixture_open(coded.fixture);
    coded_put(&coded, 0, 3 * LFS_MIB);
    coded_pass(&coded, MINUTE);
    fixture_close(coded.fixture);

    for (int rebuilt = 0; rebuilt < 2; rebuilt++) {
        coded_unplug(&coded, 0);
        if (rebuilt)
            coded_rebuild(&coded, 0);
        fixture_open(coded.fixture);
        assert_int_equal(coded_stats(&coded)->disks[2].power.health, LFS_DISK_FAILED);
        assert_int_equal(coded_stats(&coded)->health, LFS_POOL_DEGRADED);
        fixture_close(coded.fixture);
    }
    check_without(&coded, 1 << 0);
    fixture_destroy(coded.fixture);
}

static void a_degraded_pool_takes_writes_without_its_head(void **state)
{
    struct coded coded;

    (void)state;
    coded_create(&coded, "rs:3+2");
    coded_put(&coded, 0, 5 * LFS_MIB);
    fixture_close(coded.fixture);
    coded_unplug(&coded, 1 << 0);
    fixture_open(coded.fixture);
    coded_put(&coded, 1, 5 * LFS_MIB);
    coded_check_all(&coded);
    fixture_close(coded.fixture);
    coded_unplug(&coded, 1 << 0 | 1 << 1);
    coded_rebuild(&coded, 1 << 0 | 1 << 1);
    check_without(&coded, 1 << 0 | 1 << 1);
    fixture_destroy(coded.fixture);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_write_touches_only_its_write_group_and_is_soon_protected),
        cmocka_unit_test(a_sleeping_disk_is_read_from_those_that_spin),
        cmocka_unit_test(deferred_parity_sleeps_until_its_bound),
        cmocka_unit_test(the_last_write_before_a_crash_is_protected_by_the_time_of_the_mount),
        cmocka_unit_test(parity_still_covers_every_file_after_slots_are_reused),
        cmocka_unit_test(a_flipped_byte_is_served_from_parity_and_repaired),
        cmocka_unit_test(rot_in_dead_data_does_not_spoil_the_parity_of_other_files),
        cmocka_unit_test(service_goes_on_when_any_disk_dies),
        cmocka_unit_test(a_parity_disk_that_missed_writes_is_not_trusted_when_it_returns),
        cmocka_unit_test(a_degraded_pool_takes_writes_without_its_head),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
