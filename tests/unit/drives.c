/* The shelf on played drives: what they do must be what it shows. */
#include "tests/support/bench.h"

#define EAGER "on_percent=0,idle=10,max_spinups=off"

static void open_one(struct bench *bench, enum bench_kind kind, const char *options)
{
    bench->drives[0].kind = kind;
    bench_open(bench, 1, options);
}

static double saved_joules(struct bench *bench)
{
    const struct lfs_disk_power power = bench_power(bench, 0);

    return power.always_on_joules - power.joules;
}

static void each_kind_of_drive_is_stopped_in_the_way_that_it_understands(void **state)
{
    static const struct {
        enum bench_kind kind;
        enum lfs_control control;
        uint8_t cdb[16];
    } cases[] = {
        {BENCH_SATA, LFS_CONTROL_ATA, {0x85, 0x06, 0x20, [13] = 0x40, 0xe0}},
        {BENCH_BRIDGE_12, LFS_CONTROL_ATA, {0xa1, 0x06, 0x20, [8] = 0x40, 0xe0}},
        {BENCH_SAS, LFS_CONTROL_SCSI, {0x1b, 0, 0, 0, 0x30}},
        {BENCH_SAS_STOP, LFS_CONTROL_SCSI, {0x1b}},
    };
    struct bench *bench = *state;

    for (uint32_t i = 0; i < 4; i++)
        bench->drives[i].kind = cases[i].kind;
    bench_open(bench, 4, EAGER);
    bench_pass(bench, 600);
    bench_expect(bench, "ssss");
    for (uint32_t i = 0; i < 4; i++) {
        struct bench_drive *drive = &bench->drives[i];

        assert_true(drive->asleep);
        assert_int_equal(drive->stops, 1);
        assert_int_equal(drive->reads + drive->flushes + drive->starts, 0);
        assert_memory_equal(drive->last_stop, cases[i].cdb, 16);
        assert_int_equal(bench_power(bench, i).control, cases[i].control);
        assert_int_equal(bench_read(bench, i, true), 0);
        assert_int_equal(drive->surprises, 0);
        assert_int_equal(bench_power(bench, i).spin_ups, 1);
    }
}

static void the_method_that_worked_is_remembered(void **state)
{
    struct bench *bench = *state;
    struct bench_drive *drive = &bench->drives[0];

    open_one(bench, BENCH_SAS, EAGER);
    bench_pass(bench, 600);
    assert_int_equal(drive->commands, drive->queries + drive->stops + 2);
}

static void one_stumble_does_not_lose_a_method_but_a_habit_does(void **state)
{
    struct bench *bench = *state;

    bench->drives[0].kind = bench->drives[1].kind = BENCH_SATA;
    bench->drives[0].choking_ata = 2;
    bench->drives[1].choking_ata = 1000;
    bench_open(bench, 2, EAGER);
    bench_pass(bench, 600);
    bench_expect(bench, "ss");
    assert_int_equal(bench_power(bench, 0).control, LFS_CONTROL_ATA);
    assert_int_equal(bench_power(bench, 1).control, LFS_CONTROL_SCSI);
    assert_int_equal(bench->drives[1].choking_ata, 996);
}

static void the_user_chooses_method_and_polling_for_each_disk(void **state)
{
    struct bench *bench = *state;

    for (uint32_t i = 0; i < 4; i++)
        bench->drives[i].kind = BENCH_SATA;
    bench_open(bench, 5, EAGER ",control=ata12+scsi-stop@1+none@2,poll=off@3");
    bench_pass(bench, 600);
    bench_expect(bench, "ssoss");
    assert_int_equal(bench->drives[0].last_stop[0], 0xa1);
    assert_memory_equal(bench->drives[1].last_stop, "\x1b\0\0\0\0", 6);
    assert_int_equal(bench->drives[2].commands, 0);
    assert_int_equal(bench_power(bench, 2).control, LFS_CONTROL_NONE);
    assert_int_equal(bench->drives[3].commands, 1);
    assert_true(bench->drives[3].asleep);
    assert_true(bench_said(bench, "disk 4 (/bench/4) is only modelled"));
}

static void a_disk_woken_from_outside_is_noticed_counted_and_stopped_again(void **state)
{
    struct bench *bench = *state;
    struct lfs_wake wake;

    open_one(bench, BENCH_SATA, EAGER);
    bench_pass(bench, 20);
    bench->drives[0].asleep = false;
    bench_pass(bench, 51);
    bench_expect(bench, "o");
    assert_int_equal(bench_power(bench, 0).spin_ups, 1);
    assert_int_equal(lfs_shelf_wakes(bench->shelf, &wake, 1), 1);
    assert_int_equal(wake.reason, LFS_WAKE_OUTSIDE);
    bench_pass(bench, 10);
    bench_expect(bench, "s");
    assert_true(bench->drives[0].asleep);
}

static void a_drive_that_stopped_itself_gets_no_second_standby(void **state)
{
    struct bench *bench = *state;

    open_one(bench, BENCH_SATA, EAGER);
    bench->drives[0].asleep = true;
    bench_pass(bench, 20);
    bench_expect(bench, "s");
    assert_int_equal(bench->drives[0].stops, 0);
}

static void a_30_s_spin_up_with_one_error_fails_neither_the_read_nor_the_disk(void **state)
{
    struct bench *bench = *state;

    open_one(bench, BENCH_SATA, EAGER);
    bench_pass(bench, 20);
    bench->drives[0].slow_starts = 30;
    bench->drives[0].failing_reads = 1;
    for (int second = 0; second < 31; second++) {
        assert_int_equal(bench_read(bench, 0, false), -LFS_EWAIT);
        bench_expect(bench, "w");
        bench_pass(bench, 1);
    }
    assert_int_equal(bench_read(bench, 0, false), 0);
    assert_int_equal(bench_power(bench, 0).health, LFS_DISK_OK);
    assert_int_equal(bench_power(bench, 0).spin_ups, 1);
}

static void a_sas_disk_stopped_by_someone_else_is_started_and_the_read_succeeds(void **state)
{
    struct bench *bench = *state;

    open_one(bench, BENCH_SAS_STOP, "idle=never");
    bench->drives[0].asleep = true;
    assert_int_equal(bench_read(bench, 0, true), 0);
    assert_int_equal(bench->drives[0].starts, 1);
    assert_int_equal(bench_power(bench, 0).spin_ups, 1);
}

static void a_drive_that_will_not_start_fails_reads_and_gets_another_chance(void **state)
{
    struct bench *bench = *state;

    open_one(bench, BENCH_SATA, EAGER);
    bench_pass(bench, 20);
    bench->drives[0].broken = true;
    assert_int_equal(bench_read(bench, 0, false), -LFS_EWAIT);
    bench_pass(bench, 10);
    assert_int_equal(bench_read(bench, 0, false), -EIO);
    assert_int_equal(bench_power(bench, 0).health, LFS_DISK_FAILED);
    assert_false(lfs_shelf_is_usable(bench->shelf, 0));
    assert_true(bench_said(bench, "will not start"));

    bench->drives[0].broken = false;
    bench_pass(bench, 30);
    assert_int_equal(bench_read(bench, 0, true), 0);
    assert_int_equal(bench_power(bench, 0).health, LFS_DISK_OK);
}

static void a_slow_start_gives_up_its_turn(void **state)
{
    struct bench *bench = *state;

    bench->drives[0].kind = bench->drives[1].kind = BENCH_SAS;
    bench_open(bench, 2, EAGER ",max_waking=1");
    bench_pass(bench, 20);
    bench->drives[0].slow_starts = 100;
    assert_int_equal(bench_read(bench, 0, false), -LFS_EWAIT);
    assert_int_equal(bench_read(bench, 1, false), -LFS_EWAIT);
    bench_pass(bench, 29);
    bench_expect(bench, "ws");
    bench_pass(bench, 1);
    bench_expect(bench, "wo");
}

static void expect_unknown_and_no_saving(struct bench *bench, enum bench_kind kind)
{
    open_one(bench, kind, EAGER);
    for (uint32_t round = 1; round <= 2; round++) {
        bench_pass(bench, 600);
        bench_expect(bench, "u");
        assert_true(saved_joules(bench) <= 0);
        assert_int_equal(bench->drives[0].stops, round);
        assert_int_equal(bench_read(bench, 0, true), 0);
        assert_int_equal(bench->drives[0].surprises, 0);
        bench_expect(bench, "o");
    }
}

static void a_reply_without_registers_is_unknown_and_saves_no_energy(void **state)
{
    expect_unknown_and_no_saving(*state, BENCH_BRIDGE_MUTE);
}

static void a_bridge_that_always_claims_standby_is_not_believed(void **state)
{
    expect_unknown_and_no_saving(*state, BENCH_BRIDGE_LIAR);
}

static void a_drive_that_has_told_the_truth_is_believed_at_the_next_mount(void **state)
{
    struct bench *bench = *state;

    open_one(bench, BENCH_SATA, EAGER);
    bench_pass(bench, 20);
    bench_close(bench);
    open_one(bench, BENCH_SATA, EAGER);
    bench_expect(bench, "s");
    bench_pass(bench, 600);
    assert_int_equal(bench->drives[0].stops, 1);
    assert_true(saved_joules(bench) > 5000);
}

static void a_drive_that_ignores_standby_shows_as_on_and_is_not_pestered(void **state)
{
    struct bench *bench = *state;

    open_one(bench, BENCH_BRIDGE_DEAF, EAGER);
    bench_pass(bench, 3600);
    bench_expect(bench, "o");
    assert_float_equal(saved_joules(bench), 0, 1e-6);
    assert_in_range(bench->drives[0].stops, 2, 4);
    assert_true(bench_said(bench, "says that it spins"));
}

static void a_drive_that_rejects_every_method_is_left_alone_and_still_reads(void **state)
{
    struct bench *bench = *state;

    open_one(bench, BENCH_BRIDGE_DUMB, EAGER);
    bench_pass(bench, 600);
    assert_int_equal(bench_power(bench, 0).control, LFS_CONTROL_NONE);
    assert_true(bench_said(bench, "is left spinning: it rejects"));
    assert_int_equal(bench_read(bench, 0, true), 0);
    assert_int_equal(bench_power(bench, 0).spin_ups, 0);
}

static void an_ssd_is_never_stopped_whatever_the_options(void **state)
{
    struct bench *bench = *state;

    bench->drives[0].solid_state = true;
    open_one(bench, BENCH_SATA, EAGER ",control=ata");
    bench_pass(bench, 3600);
    bench_expect(bench, "o");
    assert_int_equal(bench->drives[0].commands, 0);
    assert_int_equal(bench_power(bench, 0).control, LFS_CONTROL_NONE);
}

static void a_drive_is_not_stopped_while_something_else_is_mounted_from_it(void **state)
{
    struct bench *bench = *state;

    open_one(bench, BENCH_SATA, EAGER);
    bench->drives[0].shared = true;
    bench_pass(bench, 3600);
    assert_int_equal(bench->drives[0].stops, 0);
    assert_int_equal(bench_power(bench, 0).control, LFS_CONTROL_NONE);
    assert_true(bench_said(bench, "is left spinning: 1 members and a stranger"));
    bench->drives[0].shared = false;
    bench_pass(bench, 600);
    bench_expect(bench, "s");
    assert_int_equal(bench_power(bench, 0).control, LFS_CONTROL_ATA);
}

static void two_members_on_one_drive_share_its_state_and_its_energy(void **state)
{
    struct bench *bench = *state;

    bench->drives[0].kind = bench->drives[1].kind = BENCH_SATA;
    bench->drive_of[2] = 0;
    bench_open(bench, 3, EAGER);
    lfs_shelf_set_heads(bench->shelf, (lfs_disk_id_t[]){2}, 1);
    bench_pass(bench, 100);
    bench_expect(bench, "oso");
    assert_float_equal(bench_power(bench, 0).joules + bench_power(bench, 2).joules, 930, 0.01);
    bench_pass(bench, 600);
    bench_expect(bench, "sss");
    assert_int_equal(bench->drives[0].stops, 1);
    assert_int_equal(bench_read(bench, 0, true), 0);
    bench_expect(bench, "oso");
    assert_int_equal(bench_power(bench, 2).spin_ups, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(each_kind_of_drive_is_stopped_in_the_way_that_it_understands),
        BENCH_TEST(the_method_that_worked_is_remembered),
        BENCH_TEST(one_stumble_does_not_lose_a_method_but_a_habit_does),
        BENCH_TEST(the_user_chooses_method_and_polling_for_each_disk),
        BENCH_TEST(a_disk_woken_from_outside_is_noticed_counted_and_stopped_again),
        BENCH_TEST(a_drive_that_stopped_itself_gets_no_second_standby),
        BENCH_TEST(a_30_s_spin_up_with_one_error_fails_neither_the_read_nor_the_disk),
        BENCH_TEST(a_sas_disk_stopped_by_someone_else_is_started_and_the_read_succeeds),
        BENCH_TEST(a_drive_that_will_not_start_fails_reads_and_gets_another_chance),
        BENCH_TEST(a_slow_start_gives_up_its_turn),
        BENCH_TEST(a_reply_without_registers_is_unknown_and_saves_no_energy),
        BENCH_TEST(a_bridge_that_always_claims_standby_is_not_believed),
        BENCH_TEST(a_drive_that_has_told_the_truth_is_believed_at_the_next_mount),
        BENCH_TEST(a_drive_that_ignores_standby_shows_as_on_and_is_not_pestered),
        BENCH_TEST(a_drive_that_rejects_every_method_is_left_alone_and_still_reads),
        BENCH_TEST(an_ssd_is_never_stopped_whatever_the_options),
        BENCH_TEST(a_drive_is_not_stopped_while_something_else_is_mounted_from_it),
        BENCH_TEST(two_members_on_one_drive_share_its_state_and_its_energy),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
