/* Staged writes: when the data disks wake, and what losing the cache drive costs. */
#include "tests/support/cached.h"

#include <string.h>

#define DRIVE 2u
#define MINUTE (60 * LFS_SECOND)
#define STAGING "stage_writes,model_spinup=10s"

static void run_for(struct coded *coded, lfs_ns_t duration_ns)
{
    for (int i = 0; i < 6; i++) {
        rig_advance(coded->fixture->rig, duration_ns / 6);
        while (fixture_step(coded->fixture))
            continue;
    }
}

static void put_synced(struct coded *coded, uint32_t file, size_t size_bytes)
{
    coded_put(coded, file, size_bytes);
    assert_int_equal(fixture_sync(coded->fixture), 0);
}

static uint64_t spin_ups(struct coded *coded)
{
    const struct lfs_stats *stats = coded_stats(coded);
    uint64_t count = 0;

    for (uint32_t disk = 0; disk < stats->disk_count; disk++)
        count += stats->disks[disk].role == LFS_ROLE_DATA ? stats->disks[disk].power.spin_ups : 0;
    return count;
}

/* File 0 is on a data disk, which sleeps; nothing is staged. */
static void create_drained(struct coded *coded, uint32_t disk_count, const char *code)
{
    cached_create(coded, disk_count, code, STAGING);
    put_synced(coded, 0, 300 * LFS_KIB);
    coded_clean(coded, LFS_NO_DISK);
    run_for(coded, 120 * MINUTE);
    assert_int_equal(coded_where(coded, 0), 1);
    assert_true(coded_stats(coded)->stage.active);
    assert_int_equal(coded_stats(coded)->disks[0].power.state, LFS_POWER_STANDBY);
}

/* Returns the minutes in which any disk but the cache drive saw I/O. */
static unsigned live_a_day(struct coded *coded, size_t write_bytes, unsigned *minutes_on)
{
    unsigned busy = 0;

    *minutes_on = 0;
    for (uint32_t minute = 0; minute < 1440; minute++) {
        rig_reset_counters(coded->fixture->rig);
        put_synced(coded, 1 + minute % 200, write_bytes);
        run_for(coded, MINUTE);
        busy += cached_touched(coded) != 0;
        *minutes_on += coded_stats(coded)->disks[0].power.state != LFS_POWER_STANDBY;
    }
    return busy;
}

static void a_day_of_synced_writes_wakes_a_data_disk_at_most_twice(void **state)
{
    static const struct {
        const char *code;
        size_t write_bytes;
    } days[] = {{"none", 4096}, {"rs:2+1", 16384}};
    struct coded coded;
    unsigned minutes_on;

    (void)state;
    for (size_t i = 0; i < 2; i++) {
        create_drained(&coded, 3, days[i].code);

        const uint64_t before = spin_ups(&coded);
        const unsigned busy = live_a_day(&coded, days[i].write_bytes, &minutes_on);
        print_message("%s: %ju spin-ups, I/O in %u minutes, spinning in %u\n", days[i].code,
                      spin_ups(&coded) - before, busy, minutes_on);
        assert_in_range(spin_ups(&coded) - before, 1, 2);
        assert_in_range(busy, 1, 4);
        assert_in_range(minutes_on, 0, 30);
        cached_remount(&coded);
        coded_check_all(&coded);
        fixture_destroy(coded.fixture);
    }
}

static void a_disk_that_wakes_for_a_reader_takes_the_staged_writes_once(void **state)
{
    struct coded coded;

    (void)state;
    create_drained(&coded, DRIVE, "none");
    put_synced(&coded, 1, 5000);
    run_for(&coded, MINUTE);
    assert_int_equal(coded_stats(&coded)->stage.staged_bytes, 5000);

    const uint64_t before = spin_ups(&coded);
    assert_int_equal(coded_check(&coded, 0), 0);
    run_for(&coded, 6 * LFS_SECOND);
    assert_int_equal(coded_where(&coded, 1), 1);
    rig_reset_counters(coded.fixture->rig);
    put_synced(&coded, 2, 5000);
    run_for(&coded, 12 * LFS_SECOND);
    assert_int_equal(coded_stats(&coded)->disks[0].power.state, LFS_POWER_ON);
    assert_int_equal(cached_touched(&coded), 0);
    assert_int_equal(spin_ups(&coded) - before, 1);
    fixture_destroy(coded.fixture);
}

static void with_parity_staged_bytes_are_unprotected_until_the_whole_group_takes_them(void **state)
{
    struct coded coded;

    (void)state;
    create_drained(&coded, 3, "rs:2+1");
    assert_int_equal(coded_stats(&coded)->unprotected_bytes, 0);
    cached_set(&coded, "stage_age=1h");
    put_synced(&coded, 1, 5000);
    run_for(&coded, MINUTE);
    assert_int_equal(coded_check(&coded, 0), 0);
    run_for(&coded, 50 * MINUTE);
    assert_int_equal(coded_stats(&coded)->unprotected_bytes, 5000);
    run_for(&coded, 20 * MINUTE);
    assert_int_equal(coded_stats(&coded)->unprotected_bytes, 0);
    fixture_close(coded.fixture);
    coded_unplug(&coded, 1u << 0 | 1u << 3);
    coded_rebuild(&coded, 1u << 0 | 1u << 3);
    cached_open(&coded);
    coded_check_all(&coded);
    fixture_destroy(coded.fixture);
}

static void an_empty_stage_is_never_drained(void **state)
{
    struct coded coded;

    (void)state;
    cached_create(&coded, DRIVE, "none", "");
    coded_put(&coded, 0, 5000);
    cached_set(&coded, STAGING);
    run_for(&coded, LFS_SECOND);
    assert_true(coded_stats(&coded)->stage.active);
    cached_remount(&coded);
    rig_reset_counters(coded.fixture->rig);
    run_for(&coded, 5000 * MINUTE);
    assert_int_equal(rig_touched(coded.fixture->rig), 0);
    fixture_destroy(coded.fixture);
}

static void turning_it_off_drains_and_makes_the_drive_unnecessary(void **state)
{
    struct coded coded;

    (void)state;
    cached_create(&coded, DRIVE, "none", "");

    const uint64_t capacity_bytes = coded_stats(&coded)->space.capacity_bytes;
    cached_set(&coded, "stage_writes");
    run_for(&coded, LFS_SECOND);
    put_synced(&coded, 0, 3 * LFS_MIB);
    assert_int_equal(coded_where(&coded, 0), 1u << DRIVE);
    cached_remount(&coded);
    assert_int_equal(coded_stats(&coded)->space.capacity_bytes, capacity_bytes);
    cached_set(&coded, "stage_writes=off");
    run_for(&coded, LFS_SECOND);
    fixture_abandon(coded.fixture);
    rig_power_cycle_losing_all(coded.fixture->rig);
    rig_unplug(coded.fixture->rig, DRIVE);
    coded_rebuild(&coded, 1u << DRIVE);
    assert_int_equal(cached_fsck(&coded).remaining, 0);
    cached_open(&coded);
    coded_check_all(&coded);
    fixture_destroy(coded.fixture);
}

static void it_is_refused_without_a_cache_drive(void **state)
{
    struct fixture *fixture = fixture_create(1);
    struct lfs_error error;

    (void)state;
    fixture->options.stage_writes = true;
    assert_int_equal(lfs_pool_configure(fixture->pool, &fixture->options, &error), -EINVAL);
    fixture_close(fixture);
    assert_int_equal(fixture_try_open(fixture, LFS_OPEN_WRITE, &error), -EINVAL);
    assert_non_null(strstr(error.cause, "needs a cache drive"));
    fixture_destroy(fixture);
}

static void losing_the_drive_costs_only_staged_data_and_needs_degraded(void **state)
{
    struct coded coded;

    (void)state;
    create_drained(&coded, DRIVE, "none");
    put_synced(&coded, 1, 5000);
    fixture_close(coded.fixture);
    rig_unplug(coded.fixture->rig, DRIVE);
    assert_int_equal(fixture_try_open(coded.fixture, LFS_OPEN_WRITE, NULL), -ENODEV);
    assert_int_equal(cached_fsck(&coded).damaged_files, 1);
    cached_set(&coded, "degraded");
    cached_open(&coded);
    assert_int_equal(coded_check(&coded, 0), 0);
    assert_int_equal(coded_check(&coded, 1), -EIO);
    put_synced(&coded, 2, 5000);
    run_for(&coded, MINUTE);
    fixture_close(coded.fixture);

    rig_plug(coded.fixture->rig, DRIVE);
    cached_open(&coded);
    run_for(&coded, MINUTE);
    coded_check_all(&coded);
    assert_int_equal(coded_stats(&coded)->stage.staged_bytes, 0);
    fixture_destroy(coded.fixture);
}

static void an_empty_stage_may_be_lost_or_garbled_unless_a_crash_hides_its_tail(void **state)
{
    struct coded coded;

    (void)state;
    for (int garbled = 0; garbled < 2; garbled++) {
        create_drained(&coded, DRIVE, "none");
        fixture_mkdir(coded.fixture, "kept");
        fixture_close(coded.fixture);
        if (garbled)
            memset(rig_bytes(coded.fixture->rig, DRIVE) + LFS_BLOCK_BYTES, 7, 40 * LFS_MIB);
        else
            rig_unplug(coded.fixture->rig, DRIVE);
        cached_open(&coded);
        fixture_ino(coded.fixture, "kept");
        put_synced(&coded, 1, 5000);
        run_for(&coded, MINUTE);
        cached_remount(&coded);
        coded_check_all(&coded);
        fixture_close(coded.fixture);
        assert_int_equal(cached_fsck(&coded).remaining, 0);
        fixture_destroy(coded.fixture);
    }
    create_drained(&coded, DRIVE, "none");
    put_synced(&coded, 1, 5000);
    fixture_abandon(coded.fixture);
    coded_unplug(&coded, 1u << DRIVE);
    cached_open(&coded);
    fixture_close(coded.fixture);
    cached_set(&coded, "degraded=off");
    assert_int_equal(fixture_try_open(coded.fixture, LFS_OPEN_WRITE, NULL), -ENODEV);
    coded_unplug(&coded, 0);
    cached_open(&coded);
    coded_check_all(&coded);
    fixture_destroy(coded.fixture);
}

static void losing_the_drive_and_the_index_leaves_the_last_drain(void **state)
{
    struct coded coded;

    (void)state;
    create_drained(&coded, DRIVE, "none");
    for (uint32_t file = 1; file < 20; file++) {
        put_synced(&coded, file, 900 * LFS_KIB);
        if (file % 6 == 1)
            coded_clean(&coded, DRIVE);
        run_for(&coded, MINUTE);
    }

    const struct coded drained = coded;
    coded_delete(&coded, 3);
    put_synced(&coded, 4, LFS_MIB);
    put_synced(&coded, 20, LFS_MIB);
    run_for(&coded, MINUTE);
    fixture_close(coded.fixture);
    coded = drained;
    rig_unplug(coded.fixture->rig, DRIVE);
    coded_rebuild(&coded, 1u << DRIVE);
    cached_set(&coded, "degraded");
    cached_open(&coded);
    coded_check_all(&coded);
    assert_int_equal(coded_check(&coded, 20), -ENOENT);
    put_synced(&coded, 21, 5000);
    fixture_close(coded.fixture);
    assert_int_equal(cached_fsck(&coded).damaged_files, 0);
    cached_set(&coded, "degraded=off");
    cached_open(&coded);
    coded_check_all(&coded);
    fixture_destroy(coded.fixture);
}

static void a_drive_that_fails_a_write_is_left_and_emptied(void **state)
{
    struct coded coded;

    (void)state;
    create_drained(&coded, DRIVE, "none");
    put_synced(&coded, 1, 5000);
    rig_fail(coded.fixture->rig, RIG_WRITE, 1, 1);
    put_synced(&coded, 2, 5000);
    run_for(&coded, MINUTE);
    assert_false(coded_stats(&coded)->stage.active);
    rig_unplug(coded.fixture->rig, DRIVE);
    cached_remount(&coded);
    coded_check_all(&coded);
    fixture_destroy(coded.fixture);
}

static void a_flood_passes_the_stage_by_and_fills_the_pool(void **state)
{
    struct coded coded;

    (void)state;
    create_drained(&coded, DRIVE, "none");
    rig_reset_counters(coded.fixture->rig);
    while (coded_stats(&coded)->space.available_bytes > 1100 * LFS_KIB) {
        coded_put(&coded, coded.file_count, LFS_MIB);
        run_for(&coded, 20 * LFS_MILLISECOND);
    }

    const uint64_t stage_bytes = coded_stats(&coded)->stage.limit_bytes;
    assert_in_range(rig_counters(coded.fixture->rig, DRIVE).written_bytes, stage_bytes / 2,
                    stage_bytes + LFS_MIB);
    for (uint32_t file = 1; file < 90; file++) {
        put_synced(&coded, file, LFS_MIB);
        if (file % 2 && file > 20)
            coded_delete(&coded, file);
        run_for(&coded, MINUTE);
    }
    coded_clean(&coded, LFS_NO_DISK);
    run_for(&coded, MINUTE);
    assert_true(coded_stats(&coded)->stage.active);
    coded_check_all(&coded);
    fixture_destroy(coded.fixture);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_day_of_synced_writes_wakes_a_data_disk_at_most_twice),
        cmocka_unit_test(a_disk_that_wakes_for_a_reader_takes_the_staged_writes_once),
        cmocka_unit_test(with_parity_staged_bytes_are_unprotected_until_the_whole_group_takes_them),
        cmocka_unit_test(an_empty_stage_is_never_drained),
        cmocka_unit_test(turning_it_off_drains_and_makes_the_drive_unnecessary),
        cmocka_unit_test(it_is_refused_without_a_cache_drive),
        cmocka_unit_test(losing_the_drive_costs_only_staged_data_and_needs_degraded),
        cmocka_unit_test(an_empty_stage_may_be_lost_or_garbled_unless_a_crash_hides_its_tail),
        cmocka_unit_test(losing_the_drive_and_the_index_leaves_the_last_drain),
        cmocka_unit_test(a_drive_that_fails_a_write_is_left_and_emptied),
        cmocka_unit_test(a_flood_passes_the_stage_by_and_fills_the_pool),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
