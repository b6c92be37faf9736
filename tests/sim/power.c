/* Drives, the page cache and the layouts, in small cases with known answers. */
#include "fs/base/arith.h"
#include "tests/sim/kit.h"
#include "tools/sim/study.h"

#define MB UINT64_C(1000000)
#define SEEK (0.0085 + 0.00416)

static void one_wake_costs_what_the_profile_says(void **state)
{
    struct kit *kit = kit_create(1, 0, KIT_PLAIN ",idle=100");
    const double busy = 1 + SEEK, stop = 1116.2; /* the check after 1015 + busy + 100 */

    (void)state;
    kit_last(kit, 2000);
    kit_add(kit, 1000, SIM_READ, 0, 72 * MB);

    const struct sim_result *result = kit_run(kit);
    const double work = busy * (13 - 9.3), standby = 890 + 2000 - stop - 10;
    assert_int_equal(result->spin_ups, 1);
    assert_near(result->read_latency.most_seconds, 15 + busy, 1e-6);
    assert_near(result->joules, 15 * 24 + standby * 0.8 + (2000 - 15 - standby) * 9.3 + work, 1e-6);
    assert_near(result->always_on_joules, 2000 * 9.3 + work, 1e-6);
    assert_near(result->floor_joules, 2000 * 0.8, 1e-6);
    assert_near(result->optimal_joules, 15 * 24 + 20 * 9.3 + busy * 13 + (1965 - busy) * 0.8, 1e-6);
    assert_near(result->spinning_joules, result->joules - (standby + 20) * 0.8, 1e-6);
    assert_true(result->disks[0].spinning[0] > 0.999 && result->disks[0].spinning[60] == 0);
    kit_destroy(kit);
}

static void a_read_waits_for_the_stop_and_for_those_before_it(void **state)
{
    struct kit *kit = kit_create(1, 0, KIT_PLAIN ",idle=100");

    (void)state;
    kit_last(kit, 0);
    kit_add(kit, 104, SIM_READ, 0, 72 * MB);
    kit_add(kit, 104, SIM_READ, 1, 72 * MB);
    assert_near(kit_run(kit)->read_latency.most_seconds, 6 + 15 + 2 * (1 + SEEK), 1e-6);
    assert_int_equal(kit->result->spin_ups, 1);
    kit_destroy(kit);
}

static void starts_take_turns(void **state)
{
    struct kit *kit = kit_create(10, 0, KIT_PLAIN);

    (void)state;
    kit->config.layout = SIM_LAYOUT_STRIPED;
    kit_last(kit, 0);
    kit_add(kit, 1000, SIM_READ, 0, 10 * LFS_MIB);
    assert_float_equal(kit_run(kit)->read_latency.most_seconds, 3 * 15, 0.1);
    assert_int_equal(kit->result->spin_ups, 10);
    kit_set(kit, "max_waking=10");
    assert_float_equal(kit_run(kit)->read_latency.most_seconds, 15, 0.1);
    kit_destroy(kit);
}

static void a_long_read_counts_an_access_for_each_chunk(void **state)
{
    struct kit *kit = kit_create(1, 0, "on_percent=100,head_idle=0,idle=0,cache_size=0");

    (void)state;
    kit_last(kit, 1000);
    kit_add(kit, 0, SIM_READ, 0, 64 * LFS_MIB);
    /* 64 falls to 1 in six half-lives. */
    assert_float_equal(kit_run(kit)->disks[0].spinning_seconds, 6 * 60 + 1, 1);
    kit_destroy(kit);
}

static void writes_wake_only_the_head_where_other_layouts_wake_many(void **state)
{
    struct kit *kit = kit_create(12, 0, KIT_PLAIN);

    (void)state;
    kit_last(kit, 0);
    for (uint32_t file = 0; file < 200; file++)
        kit_add(kit, 1000.0 * (file + 1), SIM_REPLACE, file, 20 * MB);
    kit_run(kit);
    assert_int_equal(kit_woken(kit), 1);
    kit->config.layout = SIM_LAYOUT_STRIPED;
    kit_run(kit);
    assert_int_equal(kit_woken(kit), 0x3ff);
    kit->config.layout = SIM_LAYOUT_SCATTER;
    kit_run(kit);
    assert_int_equal(kit_woken(kit), 0xfff);
    kit_destroy(kit);
}

static void a_small_write_or_a_delete_wakes_the_head_at_the_commit(void **state)
{
    struct kit *kit = kit_create(2, 0, KIT_PLAIN ",idle=0,commit=500");

    (void)state;
    kit_last(kit, 5000);
    kit_add(kit, 1000, SIM_REPLACE, 0, 100);
    kit_add(kit, 1400, SIM_REPLACE, 1, 100);
    kit_add(kit, 3000, SIM_DELETE, 0, 0);
    assert_int_equal(kit_run(kit)->disks[0].spin_ups, 2);
    assert_true(kit->result->write_latency.most_seconds == 0);
    kit_destroy(kit);
}

static void the_cache_serves_a_second_read_until_the_file_changes(void **state)
{
    struct kit *kit = kit_create(1, 0, KIT_PLAIN ",cache_size=64M");

    (void)state;
    kit_last(kit, 0);
    kit_add(kit, 1000, SIM_READ, 0, 10 * MB);
    kit_add(kit, 1001, SIM_READ, 0, 10 * MB);
    kit_add(kit, 2000, SIM_READ, 0, 10 * MB);
    kit_add_at(kit, 3000, SIM_WRITE, 0, 5 * MB, 1);
    kit_add(kit, 4000, SIM_READ, 0, 10 * MB);
    kit_add(kit, 5000, SIM_DELETE, 0, 0);
    kit_add(kit, 6000, SIM_READ, 0, 10 * MB);

    const struct sim_result *result = kit_run(kit);
    assert_int_equal(result->counts.cache_hits, 2);
    assert_int_equal(result->counts.empty_reads, 1);
    assert_int_equal(result->spin_ups, 4);
    /* The hit at 1001 still waited for the wake. */
    assert_near(sim_latency_beyond(&result->read_latency, 10), 3.0 / 5, 1e-6);
    kit_destroy(kit);
}

static void a_wake_brings_in_the_small_files_nearby(void **state)
{
    struct kit *kit = kit_create(1, 0, KIT_PLAIN ",cache_size=256M");

    (void)state;
    kit_last(kit, 0);
    for (uint32_t file = 0; file < 1000; file++)
        kit_store(kit, file, 100000);
    kit_add(kit, 1000, SIM_READ, 500, 100000);
    kit_add(kit, 2000, SIM_READ, 470, 100000);
    kit_add(kit, 3000, SIM_READ, 530, 100000);
    kit_add(kit, 4000, SIM_READ, 600, 100000);
    assert_int_equal(kit_run(kit)->counts.cache_hits, 2);
    assert_int_equal(kit->result->spin_ups, 2);
    kit->config.shuffle = true;
    assert_true(kit_run(kit)->counts.cache_hits < 2);
    assert_true(kit->result->counts.fetched_bytes >= 300000);
    kit_destroy(kit);
}

static void the_oracle_keeps_what_a_cycle_flushes_from_any_other_cache(void **state)
{
    struct kit *kit = kit_create(1, 0, "cache_size=40M");

    (void)state;
    for (uint32_t i = 0; i < 100; i++)
        kit_add(kit, i, SIM_READ, i % 10, 10 * LFS_MIB);
    assert_int_equal(kit_run(kit)->counts.cache_hits, 0);
    kit->config.oracle = true;
    assert_int_equal(kit_run(kit)->counts.cache_hits, 9 * 4);
    kit_destroy(kit);
}

/* Only the idle rule decides here. What else keeps a drive on is priced in docs/energy.md. */
static void adaptive_stays_near_the_optimum_on_each_daily_workload(void **state)
{
    static const char *const workloads[] = {"random,days=28,write=5e12", "8020,days=28,write=5e12",
                                            "correlated,days=28,write=5e12"};

    (void)state;
    for (size_t i = 0; i < LFS_COUNT_OF(workloads); i++) {
        struct kit *kit =
            kit_create(64, 0, "idle=adaptive,on_percent=0,head_idle=0,max_spinups=off");

        kit_workload(kit, workloads[i]);

        const struct sim_result *result = kit_run(kit);
        const double ratio = (result->joules - result->floor_joules) /
                             (result->optimal_joules - result->floor_joules);
        assert_true(ratio > 1 && ratio <= 1.3);
        kit_destroy(kit);
    }
}

static void the_recommendation_is_the_cheapest_setting_within_the_bound(void **state)
{
    struct kit *kit = kit_create(1, 0, KIT_PLAIN);
    struct sim_study study = {0};

    (void)state;
    kit_last(kit, 100000);
    for (uint32_t i = 0; i < 100; i++)
        kit_add(kit, 200.0 * i, SIM_READ, 0, MB);
    kit_run(kit);
    assert_int_equal(sim_study_plan_sweep(&study, &kit->config, "idle=never,10m,5m,1m,0", NULL), 0);
    assert_int_equal(sim_study_run(&study, &kit->config, kit->tape, true, NULL), 0);
    assert_string_equal(sim_study_recommend(&study, 99, 1)->name, "idle=5m");
    assert_string_equal(sim_study_recommend(&study, 99, 20)->name, "idle=0");
    assert_null(sim_study_recommend(&study, 99, 0.001));
    assert_int_equal(study.baseline_count, SIM_BASELINES);
    assert_near(study.baselines[0].result->joules, study.given.result->always_on_joules, 1e-6);
    sim_study_free(&study);
    kit_destroy(kit);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_wake_costs_what_the_profile_says),
        cmocka_unit_test(a_read_waits_for_the_stop_and_for_those_before_it),
        cmocka_unit_test(starts_take_turns),
        cmocka_unit_test(a_long_read_counts_an_access_for_each_chunk),
        cmocka_unit_test(writes_wake_only_the_head_where_other_layouts_wake_many),
        cmocka_unit_test(a_small_write_or_a_delete_wakes_the_head_at_the_commit),
        cmocka_unit_test(the_cache_serves_a_second_read_until_the_file_changes),
        cmocka_unit_test(a_wake_brings_in_the_small_files_nearby),
        cmocka_unit_test(the_oracle_keeps_what_a_cycle_flushes_from_any_other_cache),
        cmocka_unit_test(adaptive_stays_near_the_optimum_on_each_daily_workload),
        cmocka_unit_test(the_recommendation_is_the_cheapest_setting_within_the_bound),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
