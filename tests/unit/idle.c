/* The idle rules, the wear budget and the meter, in virtual time. */
#include "fs/base/units.h"
#include "fs/power/profile.h"
#include "tests/support/lone_drive.h"
#include "tests/support/scratch.h"

#include <stdio.h>

#define STARTS 400u

/* Returns how long the drive idled before it stopped. */
static double read_and_await_stop(struct lone_drive *drive)
{
    lone_request(drive, 0.01);
    lone_drain(drive);

    const lfs_ns_t since_ns = drive->now_ns;
    lone_await_stop(drive);
    return lfs_seconds(drive->now_ns - since_ns);
}

static void expect_within_budget(const char *rule, uint32_t budget, double longest_pause)
{
    struct random random = {budget};
    lfs_ns_t starts_ns[STARTS];
    struct lone_drive drive;
    char options[128];

    snprintf(options, sizeof options, "idle=%s,response=20,max_spinups=%u", rule, budget);
    lone_open(&drive, "st3500630as", options);
    for (uint32_t i = 0; i < STARTS; i++) {
        lone_await_stop(&drive);
        lone_pass(&drive, longest_pause * pow(random_unit(&random), 8));
        lone_request(&drive, 0.01);
        starts_ns[i] = drive.wake_ns;
        lone_drain(&drive);
        assert_int_equal(lone_power(&drive).spin_ups, i + 1);
        assert_in_range(lone_power(&drive).spin_ups_today, 1, budget);
        assert_true(i < budget || starts_ns[i] - starts_ns[i - budget] > LFS_DAY_NS);
    }
    lone_close(&drive);
}

static void a_reader_who_returns_after_every_stop_cannot_exceed_the_budget(void **state)
{
    static const char *const rules[] = {"0", "auto", "adaptive", "smart"};
    static const uint32_t budgets[] = {1, 2, 5, 24, 150};

    (void)state;
    for (size_t i = 0; i < 4 * 5; i++) {
        expect_within_budget(rules[i % 4], budgets[i / 4], 0);
        expect_within_budget(rules[i % 4], budgets[i / 4], 20000);
    }
}

static void the_idle_time_stretches_as_the_budget_is_used(void **state)
{
    struct lone_drive drive;
    double before = 0;

    (void)state;
    lone_open(&drive, "st3500630as", "idle=10,max_spinups=24");
    for (uint32_t used = 0; used <= 24; used++) {
        const double idled = read_and_await_stop(&drive);

        if (used <= 12)
            assert_float_equal(idled, 10, 0.01);
        else
            assert_true(idled > before);
        before = idled;
    }
    /* The day's first start leaves the count, and the drive sleeps again. */
    assert_in_range(drive.now_ns, LFS_DAY_NS, LFS_DAY_NS + 900 * LFS_SECOND);
    lone_close(&drive);
}

/* The least that an idle period can cost someone who knows its length. */
static double optimum_joules(const struct lfs_profile *it, double seconds)
{
    const double asleep = fmax(0, seconds - it->spin_down_seconds);

    return fmin(seconds * it->idle_watts, it->spin_down_seconds * it->spin_down_watts +
                                              asleep * it->standby_watts +
                                              it->spin_up_seconds * it->spin_up_watts);
}

typedef double (*period_fn)(struct random *random, uint32_t index);

/* Periods are in break-even times. Returns the energy used, as a multiple of the optimum's. */
static double play(const char *profile, const char *options, period_fn period, uint64_t seed)
{
    struct random random = {seed};
    struct lone_drive drive;
    double optimum = 0;

    lone_open(&drive, profile, options);
    for (uint32_t i = 0; i < 1 + seed % 7 * 150; i++) {
        const double seconds = period(&random, i) * lfs_profile_break_even_seconds(&drive.profile);

        lone_pass(&drive, seconds);
        lone_request(&drive, 0);
        lone_drain(&drive);
        optimum += optimum_joules(&drive.profile, seconds);
    }

    const double ratio = lone_power(&drive).joules / optimum;
    lone_close(&drive);
    return ratio;
}

static double any_scale(struct random *random, uint32_t index)
{
    (void)index;
    return pow(10, 4 * random_unit(random) - 2);
}

static double just_too_long(struct random *random, uint32_t index)
{
    (void)index;
    return 1 + 0.01 * random_unit(random);
}

static double rare(struct random *random, uint32_t index)
{
    (void)index;
    return -10 * log(random_unit(random));
}

static double bursts(struct random *random, uint32_t index)
{
    return random_unit(random) * (index % 20 ? 0.1 : 100);
}

static double mostly_brief(struct random *random, uint32_t index)
{
    return index % 5 ? 0.1 * random_unit(random) : 1.1;
}

static void auto_uses_at_most_twice_the_energy_of_the_offline_optimum(void **state)
{
    static const period_fn periods[] = {any_scale, just_too_long, rare, bursts};
    double worst = 0;

    (void)state;
    for (size_t profile = 0; lfs_profile_builtin(profile); profile++) {
        for (uint64_t seed = 0; seed < 100; seed++) {
            const double ratio =
                play(lfs_profile_builtin(profile), "idle=auto", periods[seed % 4], seed);

            assert_true(ratio > 0.999999 && ratio <= 2);
            worst = fmax(worst, ratio);
        }
    }
    /* The bound is nearly met, and another threshold breaks it. */
    assert_true(worst > 1.9);
    assert_true(play("st3500630as", "idle=0", bursts, 6) > 2);
}

static void adaptive_beats_auto_where_there_is_a_pattern_to_learn(void **state)
{
    static const period_fn periods[] = {rare, just_too_long, mostly_brief};

    (void)state;
    for (size_t i = 0; i < 3; i++)
        assert_true(play("st3500630as", "idle=adaptive", periods[i], 6) < 1.15);
    for (size_t i = 0; i < 3; i++)
        assert_true(play("st3500630as", "idle=auto", periods[i], 6) > 1.4);
}

static void adaptive_is_not_misled_by_bursts(void **state)
{
    (void)state;
    assert_true(play("st3500630as", "idle=adaptive", bursts, 6) <=
                play("st3500630as", "idle=auto", bursts, 6));
}

static void smart_stops_a_drive_after_a_busy_hour_has_ended(void **state)
{
    struct lone_drive drive;

    (void)state;
    lone_open(&drive, "st3500630as", "idle=smart,response=20");
    for (int i = 0; i < 720; i++) {
        lone_request(&drive, 0.1);
        lone_pass(&drive, 5);
    }
    assert_int_equal(lone_power(&drive).spin_ups, 0);
    assert_true(read_and_await_stop(&drive) < 3600);
    lone_close(&drive);
}

static void a_stop_and_a_start_cost_in_full_however_short(void **state)
{
    struct lone_drive drive;

    (void)state;
    lone_open(&drive, "st3500630as", "idle=100");
    lone_pass(&drive, 104);
    assert_float_equal(lone_power(&drive).watts, 9.3, 1e-6);
    lfs_policy_enter(drive.policy, 0, LFS_POWER_WAKING, drive.now_ns);
    assert_float_equal(lone_power(&drive).watts, 24, 1e-6);
    lfs_policy_enter(drive.policy, 0, LFS_POWER_ON, drive.now_ns);
    assert_float_equal(lone_power(&drive).joules, 930 + 93 + 360, 1e-3);
    assert_float_equal(lone_power(&drive).always_on_joules, 104 * 9.3, 1e-3);
    lone_pass(&drive, 1110);
    assert_float_equal(lone_power(&drive).joules, 1383 + 930 + 93 + 800, 1e-3);
    assert_float_equal(lone_power(&drive).watts, 0.8, 1e-6);
    lone_close(&drive);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reader_who_returns_after_every_stop_cannot_exceed_the_budget),
        cmocka_unit_test(the_idle_time_stretches_as_the_budget_is_used),
        cmocka_unit_test(auto_uses_at_most_twice_the_energy_of_the_offline_optimum),
        cmocka_unit_test(adaptive_beats_auto_where_there_is_a_pattern_to_learn),
        cmocka_unit_test(adaptive_is_not_misled_by_bursts),
        cmocka_unit_test(smart_stops_a_drive_after_a_busy_hour_has_ended),
        cmocka_unit_test(a_stop_and_a_start_cost_in_full_however_short),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
