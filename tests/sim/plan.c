/* The planner against SmartIdle's examples, and the simulator against the planner's model. */
#include "tools/sim/plan.h"

#include "fs/base/arith.h"
#include "fs/base/units.h"
#include "tests/sim/kit.h"
#include "tools/sim/dice.h"

#define SERVICE 7.56
#define SERVICE_M2 178.05
#define REQUESTS 100000u

static struct sim_plan plan_for(double rate, uint32_t disks, double response_seconds)
{
    const struct lfs_load load = {rate, SERVICE, SERVICE_M2};
    struct lfs_profile drive;
    struct sim_plan plan;

    assert_int_equal(lfs_profile_load("st3500630as", &drive, NULL), 0);
    assert_int_equal(sim_plan(&drive, &load, disks, response_seconds, &plan, NULL), 0);
    return plan;
}

static void each_area_gets_its_answer(void **state)
{
    const struct sim_plan busy = plan_for(2, 50, 20), relaxed = plan_for(2, 100, 40);
    const struct sim_plan balanced = plan_for(2, 100, 15), more = plan_for(2, 50, 10);

    (void)state;
    assert_true(busy.area == 1 && busy.disks == 50 && isinf(busy.idle_seconds));
    assert_true(busy.power_ratio == 1 && busy.spin_ups_a_day == 0);
    assert_true(relaxed.area == 2 && relaxed.disks == 100 && relaxed.idle_seconds == 0);
    assert_float_equal(relaxed.power_ratio, 0.834, 0.0005);
    assert_float_equal(relaxed.response_seconds, 23.71, 0.005);
    assert_true(balanced.area == 3 && balanced.idle_seconds > 57 && balanced.idle_seconds < 58);
    assert_float_equal(balanced.response_seconds, 15, 1e-4);
    assert_true(more.area == 4 && more.disks == 89 && isinf(more.idle_seconds));
    assert_int_equal(plan_for(2, 89, 10).area, 3);
    assert_int_equal(plan_for(2, 88, 10).area, 4);
    assert_int_equal(plan_for(2, 1000, SERVICE).area, 5);
}

static void stopping_pays_below_the_published_rate(void **state)
{
    (void)state;
    assert_int_equal(plan_for(0.0288, 1, 100).area, 2);
    assert_int_equal(plan_for(0.0290, 1, 100).area, 1);
}

static void an_unstable_pool_is_given_enough_disks(void **state)
{
    const struct sim_plan plan = plan_for(2, 10, 1e6);

    (void)state;
    assert_true(plan.area == 4 && plan.given_busy_share > 1);
    assert_true(plan.disks == 16 && isfinite(plan.response_seconds));
}

static void a_load_that_cannot_exist_is_refused(void **state)
{
    static const struct lfs_load loads[] = {{0, 1, 1}, {1, 0, 1}, {1, 10, 50}};
    struct lfs_profile drive;
    struct sim_plan plan;

    (void)state;
    assert_int_equal(lfs_profile_load("st3500630as", &drive, NULL), 0);
    for (size_t i = 0; i < LFS_COUNT_OF(loads); i++)
        assert_int_equal(sim_plan(&drive, &loads[i], 10, 20, &plan, NULL), -EINVAL);
}

/* One read in five is long, which gives the two published moments. */
static struct kit *reads_at(double rate)
{
    struct kit *kit = kit_create(1, 0, KIT_PLAIN);
    const double spread = sqrt(SERVICE_M2 - SERVICE * SERVICE);
    const double seconds[] = {SERVICE - spread / 2, SERVICE + spread * 2};
    const struct lfs_profile *drive = &kit->profiles[0];
    struct sim_dice dice = {.seed = 1};
    double now = 0;

    for (uint32_t i = 0; i < REQUESTS; i++) {
        const uint32_t file = sim_uniform(&dice) < 0.2;
        const double moving = seconds[file] - drive->seek_seconds - drive->rotation_seconds;

        now += sim_exponential(&dice, rate);
        kit_add(kit, now, SIM_READ, file, (uint64_t)(moving * drive->bytes_per_second));
    }
    return kit;
}

static void the_simulator_gives_the_reference_values_within_two_percent(void **state)
{
    static const struct {
        double rate, threshold, power_ratio, response;
    } rows[] = {
        {0.001, 0, 0.141, 22.59}, {0.001, 160, 0.266, 20.41}, {0.02, 0, 0.834, 23.71},
        {0.02, 53, 0.932, 15.44}, {0.02, 160, 0.991, 10.40},  {0.04, 53, 1.023, 15.17},
    };

    (void)state;
    for (size_t i = 0; i < LFS_COUNT_OF(rows); i++) {
        const struct lfs_load load = {rows[i].rate, SERVICE, SERVICE_M2};
        struct kit *kit = reads_at(rows[i].rate);
        struct lfs_load measured;

        kit->config.options.idle_rule = LFS_IDLE_FIXED;
        kit->config.options.idle_ns = lfs_ns_of(rows[i].threshold);

        const struct sim_result *result = kit_run(kit);
        assert_near(result->joules / result->always_on_joules, rows[i].power_ratio, 0.02);
        assert_near(sim_latency_mean(&result->read_latency), rows[i].response, 0.02);
        assert_near((double)result->spin_ups / result->seconds,
                    lfs_queueing_starts(kit->profiles, &load, rows[i].threshold), 0.05);
        assert_int_equal(sim_plan_measure(kit->tape, kit->profiles, &measured, NULL), 0);
        assert_near(measured.rate, load.rate, 0.02);
        assert_near(measured.service_seconds, SERVICE, 0.02);
        assert_near(measured.service_m2, SERVICE_M2, 0.02);
        kit_destroy(kit);
    }
}

static void a_plan_holds_for_a_whole_simulated_pool(void **state)
{
    struct kit *kit = kit_create(20, 0, KIT_PLAIN ",max_waking=20");
    struct lfs_load load;
    struct sim_plan plan;

    (void)state;
    kit->config.layout = SIM_LAYOUT_SCATTER;
    kit_workload(kit, "poisson,rate=0.1,days=20");
    assert_int_equal(sim_plan_measure(kit->tape, kit->profiles, &load, NULL), 0);
    assert_int_equal(sim_plan(kit->profiles, &load, 20, 18, &plan, NULL), 0);
    assert_int_equal(plan.area, 3);
    kit->config.options.idle_rule = LFS_IDLE_FIXED;
    kit->config.options.idle_ns = lfs_ns_of(plan.idle_seconds);

    const struct sim_result *result = kit_run(kit);
    assert_near(result->joules / result->seconds, plan.watts, 0.02);
    assert_near(sim_latency_mean(&result->read_latency), 18, 0.02);
    assert_near((double)result->spin_ups / 20 / 20, plan.spin_ups_a_day, 0.02);
    kit_destroy(kit);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_area_gets_its_answer),
        cmocka_unit_test(stopping_pays_below_the_published_rate),
        cmocka_unit_test(an_unstable_pool_is_given_enough_disks),
        cmocka_unit_test(a_load_that_cannot_exist_is_refused),
        cmocka_unit_test(the_simulator_gives_the_reference_values_within_two_percent),
        cmocka_unit_test(a_plan_holds_for_a_whole_simulated_pool),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
