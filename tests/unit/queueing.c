/* SmartIdle's model against its published example, and against a queue that is played out. */
#include "fs/power/queueing.h"

#include "fs/base/arith.h"
#include "fs/base/units.h"
#include "fs/power/profile.h"
#include "tests/support/lone_drive.h"
#include "tests/support/scratch.h"

#include <stdio.h>

#define SERVICE 7.56
#define SERVICE_M2 178.05
#define LOAD(rate) (&(struct lfs_load){rate, SERVICE, SERVICE_M2})

static const struct row {
    double rate, threshold, power_ratio, response;
} rows[] = {
    {0.001, 0, 0.141, 22.59}, {0.001, 160, 0.266, 20.41}, {0.02, 0, 0.834, 23.71},
    {0.02, 53, 0.932, 15.44}, {0.02, 160, 0.991, 10.40},  {0.04, 53, 1.023, 15.17},
};

static struct lfs_profile barracuda(void)
{
    struct lfs_profile profile;

    assert_int_equal(lfs_profile_load("st3500630as", &profile, NULL), 0);
    return profile;
}

static void the_model_gives_the_reference_values(void **state)
{
    const struct lfs_profile drive = barracuda();

    (void)state;
    assert_float_equal(lfs_profile_break_even_seconds(&drive), 53.29, 0.005);
    for (const struct row *row = rows; row < rows + LFS_COUNT_OF(rows); row++) {
        const double ratio = lfs_queueing_watts(&drive, LOAD(row->rate), row->threshold) /
                             lfs_queueing_watts(&drive, LOAD(row->rate), INFINITY);

        assert_float_equal(ratio, row->power_ratio, 0.0005);
        assert_float_equal(lfs_queueing_response(&drive, LOAD(row->rate), row->threshold),
                           row->response, 0.005);
    }
    assert_true(lfs_queueing_pays(&drive, LOAD(0.02885)));
    assert_false(lfs_queueing_pays(&drive, LOAD(0.02895)));
}

static void the_threshold_is_the_shortest_that_meets_the_response_time(void **state)
{
    const struct lfs_profile drive = barracuda();
    const double threshold = lfs_queueing_threshold(&drive, LOAD(2.0 / 100), 15);

    (void)state;
    assert_true(threshold > 57 && threshold < 58);
    assert_float_equal(lfs_queueing_response(&drive, LOAD(2.0 / 100), threshold), 15, 1e-5);
    assert_true(lfs_queueing_threshold(&drive, LOAD(0.02), 40) == 0);
    assert_true(lfs_queueing_threshold(&drive, LOAD(0.02), 1e6) == 0);
    assert_true(isinf(lfs_queueing_threshold(&drive, LOAD(0.04), 40)));
    assert_true(isinf(lfs_queueing_threshold(&drive, LOAD(0.02), 9)));
    assert_true(lfs_queueing_response(&drive, LOAD(2.0 / 89), INFINITY) <= 10);
    assert_true(lfs_queueing_response(&drive, LOAD(2.0 / 88), INFINITY) > 10);
}

static void the_model_holds_at_both_extremes_of_rate(void **state)
{
    const struct lfs_profile drive = barracuda();

    (void)state;
    assert_float_equal(lfs_queueing_response(&drive, LOAD(1e-14), 0), SERVICE + 15, 1e-5);
    assert_float_equal(lfs_queueing_watts(&drive, LOAD(1e-14), 0), 0.8, 1e-5);
    assert_true(isinf(lfs_queueing_response(&drive, LOAD(1), 0)));
    assert_true(isinf(lfs_queueing_threshold(&drive, LOAD(1), 1e6)));
    assert_float_equal(lfs_queueing_watts(&drive, LOAD(1), 0), 13, 1e-5);
}

/* Poisson arrivals. A service takes one time or none, which gives it the example's moments. */
static void play(struct lone_drive *drive, double rate, const char *options)
{
    struct random random = {7};

    lone_open(drive, "st3500630as", options);
    for (int i = 0; i < 100000; i++) {
        const bool long_one = random_unit(&random) < SERVICE * SERVICE / SERVICE_M2;

        lone_pass(drive, -log(random_unit(&random)) / rate);
        lone_request(drive, long_one ? SERVICE_M2 / SERVICE : 1e-6);
    }
    lone_drain(drive);
}

static double power_ratio(const struct lone_drive *drive)
{
    return lone_power(drive).joules / lone_power(drive).always_on_joules;
}

static void the_policy_and_its_meter_agree_with_the_model_within_2_percent(void **state)
{
    (void)state;
    for (const struct row *row = rows; row < rows + LFS_COUNT_OF(rows); row++) {
        struct lone_drive drive;
        char options[32];

        snprintf(options, sizeof options, "idle=%.0f", row->threshold);
        play(&drive, row->rate, options);
        assert_float_equal(power_ratio(&drive) / row->power_ratio, 1, 0.02);
        assert_float_equal(drive.response_seconds / (double)drive.served / row->response, 1, 0.02);
        lone_close(&drive);
    }
}

static void smart_finds_the_threshold_from_what_it_measures(void **state)
{
    static const double cases[][2] = {{0.001, 15}, {0.001, 30}, {0.01, 12}, {0.01, 20}, {0.02, 15}};
    const struct lfs_profile profile = barracuda();

    (void)state;
    for (size_t i = 0; i < LFS_COUNT_OF(cases); i++) {
        const double rate = cases[i][0], response = cases[i][1];
        const double best = lfs_queueing_watts(
            &profile, LOAD(rate), lfs_queueing_threshold(&profile, LOAD(rate), response));
        struct lone_drive drive;
        char options[64];

        snprintf(options, sizeof options, "idle=smart,response=%.0f", response);
        play(&drive, rate, options);
        assert_true(drive.response_seconds / (double)drive.served < 1.03 * response);
        assert_true(lone_power(&drive).joules / lfs_seconds(drive.now_ns) < 1.03 * best);
        lone_close(&drive);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_model_gives_the_reference_values),
        cmocka_unit_test(the_threshold_is_the_shortest_that_meets_the_response_time),
        cmocka_unit_test(the_model_holds_at_both_extremes_of_rate),
        cmocka_unit_test(the_policy_and_its_meter_agree_with_the_model_within_2_percent),
        cmocka_unit_test(smart_finds_the_threshold_from_what_it_measures),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
