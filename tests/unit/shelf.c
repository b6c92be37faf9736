/* The shelf on modelled disks, in virtual time. */
#include "tests/support/bench.h"

#include "fs/base/file.h"
#include "fs/disk/ledger.h"

#include <stdlib.h>
#include <unistd.h>

#define EAGER "on_percent=0,idle=0,max_spinups=off"

static void read_times(struct bench *bench, lfs_disk_id_t disk, uint32_t times)
{
    while (times--)
        assert_int_equal(bench_read(bench, disk, true), 0);
}

static void the_head_and_the_most_read_stay_on(void **state)
{
    struct bench *bench = *state;

    bench_open(bench, 10, "on_percent=30,idle=0");
    lfs_shelf_set_heads(bench->shelf, (lfs_disk_id_t[]){1}, 1);
    read_times(bench, 4, 30);
    read_times(bench, 6, 10);
    read_times(bench, 9, 20);
    bench_pass(bench, 1);
    bench_expect(bench, "sossosssso");
    assert_true(lfs_shelf_is_kept(bench->shelf, 4));
    assert_false(lfs_shelf_is_kept(bench->shelf, 6));

    read_times(bench, 6, 15);
    bench_pass(bench, 1);
    bench_expect(bench, "sossososss");
}

static void the_head_sleeps_too_once_writes_end(void **state)
{
    struct bench *bench = *state;

    bench_open(bench, 2, "on_percent=0");
    lfs_shelf_set_heads(bench->shelf, (lfs_disk_id_t[]){0}, 1);
    bench_pass(bench, 53);
    bench_expect(bench, "oo");
    bench_pass(bench, 47);
    bench_expect(bench, "os");
    bench_write(bench, 0);
    assert_int_equal(lfs_shelf_flush(bench->shelf, 0), 0);
    bench_pass(bench, 599);
    bench_expect(bench, "os");
    bench_pass(bench, 1);
    bench_expect(bench, "ss");
    assert_int_equal(bench->drives[0].reads + bench->drives[1].reads, 0);
    assert_int_equal(bench->drives[0].flushes + bench->drives[1].flushes, 1);
}

static void no_disk_stops_before_the_check_is_started(void **state)
{
    bench_attach(*state, 2, EAGER);
    bench_pass(*state, 10);
    bench_expect(*state, "oo");
}

static void a_disk_is_not_stopped_between_a_write_and_its_flush(void **state)
{
    struct bench *bench = *state;

    bench_open(bench, 1, EAGER);
    bench_write(bench, 0);
    bench_write(bench, 0);
    bench_pass(bench, 100);
    bench_expect(bench, "o");
    assert_int_equal(bench->drives[0].flushes, 0);
    assert_int_equal(lfs_shelf_flush(bench->shelf, 0), 0);
    bench_pass(bench, 1);
    bench_expect(bench, "s");
}

static void holds_nest_and_wake_nothing(void **state)
{
    struct bench *bench = *state;

    bench_open(bench, 2, EAGER);
    lfs_shelf_hold(bench->shelf, 0);
    lfs_shelf_hold(bench->shelf, 0);
    bench_pass(bench, 1);
    lfs_shelf_hold(bench->shelf, 1);
    lfs_shelf_release(bench->shelf, 0);
    bench_pass(bench, 1);
    bench_expect(bench, "os");
    lfs_shelf_release(bench->shelf, 0);
    bench_pass(bench, 1);
    bench_expect(bench, "ss");
}

static void reads_at_mount_keep_no_disk_on(void **state)
{
    const struct lfs_cause cause = {.reason = LFS_WAKE_CHECK, .may_block = true};
    struct bench *bench = *state;
    uint8_t block[LFS_BLOCK_BYTES];

    bench_open(bench, 1, "on_percent=100,idle=0");
    for (int i = 0; i < 50; i++)
        assert_int_equal(lfs_shelf_read(bench->shelf, 0, &cause, block, sizeof block, 0), 0);
    assert_true(bench_power(bench, 0).access_count == 0);
    bench_pass(bench, 1);
    bench_expect(bench, "s");
}

static void polling_the_statistics_wakes_nothing_and_resets_no_timer(void **state)
{
    struct bench *bench = *state;

    bench_open(bench, 1, "idle=10");
    for (int second = 0; second < 30; second++) {
        assert_int_equal(lfs_shelf_is_awake(bench->shelf, 0), second < 10);
        assert_true(lfs_shelf_is_usable(bench->shelf, 0));
        assert_int_equal(bench_power(bench, 0).spin_ups, 0);
        bench_pass(bench, 1);
    }
    assert_int_equal(bench_power(bench, 0).in_state_ns, 20 * LFS_SECOND);
}

static void disks_wake_together_up_to_max_waking(void **state)
{
    struct bench *bench = *state;

    bench_open(bench, 5, EAGER ",model_spinup=5,max_waking=3");
    bench_pass(bench, 1);
    for (lfs_disk_id_t disk = 0; disk < 5; disk++)
        assert_int_equal(bench_read(bench, 4 - disk, false), -LFS_EWAIT);
    bench_pass(bench, 4.8);
    bench_expect(bench, "sswww");

    const uint64_t ticket = lfs_event_ticket(&bench->progress);
    bench_pass(bench, 0.2);
    bench_expect(bench, "wwooo");
    assert_true(lfs_event_ticket(&bench->progress) > ticket);
    assert_int_equal(bench_read(bench, 4, false), 0);
}

static void a_woken_disk_waits_for_its_reader_even_with_idle_0(void **state)
{
    struct bench *bench = *state;

    bench_open(bench, 1, EAGER ",model_spinup=1,check_interval=1ms");
    bench_pass(bench, 1);
    assert_int_equal(bench_read(bench, 0, false), -LFS_EWAIT);
    bench_pass(bench, 1.8);
    assert_int_equal(bench_read(bench, 0, false), 0);
    assert_int_equal(bench_power(bench, 0).spin_ups, 1);
}

static void without_threads_a_blocking_demand_never_hangs(void **state)
{
    struct bench *bench = *state;

    bench_open(bench, 3, EAGER ",model_spinup=1h,max_waking=1");
    bench_pass(bench, 1);
    assert_int_equal(bench_read(bench, 0, false), -LFS_EWAIT);
    assert_int_equal(bench_read(bench, 1, false), -LFS_EWAIT);
    assert_int_equal(bench_read(bench, 2, true), 0);
}

static void the_history_names_what_woke_each_disk(void **state)
{
    struct bench *bench = *state;
    struct lfs_wake wakes[LFS_WAKES_KEPT + 1];

    bench_open(bench, 2, EAGER);
    for (uint32_t i = 0; i < LFS_WAKES_KEPT + 10; i++) {
        bench_pass(bench, 1);
        assert_int_equal(bench_read(bench, 1, false), 0);
    }
    bench_write(bench, 0);
    assert_int_equal(lfs_shelf_wakes(bench->shelf, wakes, LFS_WAKES_KEPT + 1), LFS_WAKES_KEPT);
    assert_int_equal(lfs_shelf_wakes(bench->shelf, wakes, 3), 3);
    assert_int_equal(wakes[0].wall_ns, bench->wall_ns - LFS_SECOND);
    assert_int_equal(wakes[1].disk, 1);
    assert_int_equal(wakes[1].ino, 42);
    assert_int_equal(wakes[1].pid, getpid());
    assert_string_equal(wakes[1].process, "unit_shelf");
    assert_string_equal(lfs_wake_reason_name(wakes[2].reason), "write");
}

static void a_disk_is_identified_before_its_first_use_and_not_sooner(void **state)
{
    struct bench *bench = *state;

    bench->unverified[0] = bench->unverified[1] = bench->foreign[1] = bench->missing[2] = true;
    bench_open(bench, 3, EAGER);
    bench_pass(bench, 1);
    assert_int_equal(bench->verifications, 0);
    read_times(bench, 0, 2);
    assert_int_equal(bench->verifications, 1);

    assert_int_equal(bench_read(bench, 1, true), -EIO);
    assert_int_equal(lfs_shelf_flush(bench->shelf, 1), -EIO);
    assert_int_equal(bench->drives[1].reads + bench->drives[1].flushes, 1);
    assert_int_equal(bench_power(bench, 1).health, LFS_DISK_FAILED);
    assert_false(lfs_shelf_is_usable(bench->shelf, 1));

    assert_int_equal(bench_read(bench, 2, true), -EIO);
    assert_int_equal(bench_read(bench, 3, true), -EIO);
    assert_int_equal(bench_power(bench, 2).health, LFS_DISK_MISSING);
    assert_true(bench_power(bench, 2).always_on_joules == 0);
}

static void a_failed_read_is_retried_but_not_for_ever(void **state)
{
    struct bench *bench = *state;

    bench_open(bench, 1, "");
    bench->drives[0].failing_reads = 2;
    assert_int_equal(bench_read(bench, 0, false), 0);
    bench->drives[0].failing_reads = 100;
    assert_int_equal(bench_read(bench, 0, false), -EIO);
    assert_true(lfs_shelf_is_usable(bench->shelf, 0));
}

static void options_take_effect_while_running(void **state)
{
    struct bench *bench = *state;

    bench_open(bench, 4, "idle=never");
    bench_pass(bench, 100);
    bench_expect(bench, "oooo");
    bench_configure(bench, "idle=0,min_access=0,on_percent=50");
    bench_pass(bench, 1);
    bench_expect(bench, "ooss");
    bench->options.idle_rule = LFS_IDLE_SMART;
    assert_int_equal(lfs_shelf_configure(bench->shelf, &bench->options, NULL), -EINVAL);
}

static void wake_three_times(struct bench *bench, lfs_disk_id_t disk)
{
    for (int i = 0; i < 3; i++) {
        bench_pass(bench, 100);
        read_times(bench, disk, 1);
    }
}

static void counts_and_energy_follow_a_disk_across_reboots(void **state)
{
    struct bench *bench = *state;

    bench_open(bench, 2, EAGER);
    wake_three_times(bench, 1);

    const struct lfs_disk_power before = bench_power(bench, 1);
    bench_close(bench);
    bench->now_ns = 0;
    bench->wall_ns += 23 * 3600 * LFS_SECOND;
    bench->first_uuid = 1; /* the disk that was 1 is now 0 */
    bench_open(bench, 2, "idle=0,max_spinups=3");
    assert_int_equal(bench_power(bench, 0).spin_ups, 3);
    assert_int_equal(bench_power(bench, 1).spin_ups, 0);
    assert_float_equal(bench_power(bench, 0).joules, before.joules, 0.01);
    assert_float_equal(bench_power(bench, 0).always_on_joules, before.always_on_joules, 0.01);

    bench_pass(bench, 3599);
    bench_expect(bench, "os");
    bench_pass(bench, 2);
    bench_expect(bench, "ss");
    assert_int_equal(bench_power(bench, 0).spin_ups_today, 0);
    assert_int_equal(bench->drives[0].reads + bench->drives[0].flushes, 0);
}

static void spin_ups_are_saved_soon_and_an_idle_shelf_saves_nothing(void **state)
{
    struct bench *bench = *state;
    char path[PATH_MAX];

    assert_int_equal(lfs_path_join(path, bench->directory, LFS_LEDGER_NAME), 0);
    bench_open(bench, 1, EAGER);
    wake_three_times(bench, 0);
    assert_int_equal(unlink(path), 0);
    bench_pass(bench, 3);
    assert_int_equal(unlink(path), 0);
    bench_pass(bench, 7200);
    assert_int_equal(access(path, F_OK), -1);
}

static void damaged_counts_are_reported_and_start_again(void **state)
{
    struct bench *bench = *state;
    uint8_t *data;
    size_t size;

    bench_open(bench, 1, EAGER);
    wake_three_times(bench, 0);
    bench_close(bench);
    assert_int_equal(lfs_file_load(bench->directory, LFS_LEDGER_NAME, LFS_MIB, &data, &size), 0);
    for (size_t i = 0; i < 2 * size; i++) {
        const struct lfs_bytes damaged = {data, i < size ? size : i - size};

        data[i % size] ^= 0x10;
        assert_int_equal(lfs_file_replace(bench->directory, LFS_LEDGER_NAME, damaged), 0);
        data[i % size] ^= 0x10;
        bench->said[0] = '\0';
        bench_open(bench, 1, EAGER);
        assert_int_equal(bench_power(bench, 0).spin_ups, 0);
        assert_true(bench_said(bench, "count from 0"));
        bench_close(bench);
    }
    free(data);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(the_head_and_the_most_read_stay_on),
        BENCH_TEST(the_head_sleeps_too_once_writes_end),
        BENCH_TEST(no_disk_stops_before_the_check_is_started),
        BENCH_TEST(a_disk_is_not_stopped_between_a_write_and_its_flush),
        BENCH_TEST(holds_nest_and_wake_nothing),
        BENCH_TEST(reads_at_mount_keep_no_disk_on),
        BENCH_TEST(polling_the_statistics_wakes_nothing_and_resets_no_timer),
        BENCH_TEST(disks_wake_together_up_to_max_waking),
        BENCH_TEST(a_woken_disk_waits_for_its_reader_even_with_idle_0),
        BENCH_TEST(without_threads_a_blocking_demand_never_hangs),
        BENCH_TEST(the_history_names_what_woke_each_disk),
        BENCH_TEST(a_disk_is_identified_before_its_first_use_and_not_sooner),
        BENCH_TEST(a_failed_read_is_retried_but_not_for_ever),
        BENCH_TEST(options_take_effect_while_running),
        BENCH_TEST(counts_and_energy_follow_a_disk_across_reboots),
        BENCH_TEST(spin_ups_are_saved_soon_and_an_idle_shelf_saves_nothing),
        BENCH_TEST(damaged_counts_are_reported_and_start_again),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
