/* Options, and the sizes and times in them. */
#include <coldlfs/options.h>

#include "fs/base/arith.h"
#include "fs/base/units.h"
#include "tests/support/scratch.h"

#include <stdio.h>
#include <string.h>

static void set(struct lfs_options *options, const char *assignment)
{
    struct lfs_error error;

    if (lfs_options_set(options, assignment, false, &error))
        fail_msg("%s: %s", assignment, error.cause);
}

/* The options must be left as they were. */
static void expect_refusal(const char *assignment, bool mounted, int code, const char *words)
{
    struct lfs_options options, before;
    struct lfs_error error;
    char message[sizeof error + 1];

    lfs_options_default(&options);
    lfs_options_default(&before);
    assert_int_equal(lfs_options_set(&options, assignment, mounted, &error), code);
    assert_int_equal(lfs_options_set(&options, assignment, mounted, NULL), code);
    assert_memory_equal(&options, &before, sizeof options);
    snprintf(message, sizeof message, "%s %s", error.cause, error.advice);
    if (!strstr(message, words))
        fail_msg("%s gave \"%s\", without \"%s\"", assignment, message, words);
}

static void show_all(const struct lfs_options *options, char *text, size_t size)
{
    for (size_t i = 0, used = 0; lfs_options_name(i); i++) {
        char value[LFS_COMMAND_BYTES];

        lfs_options_value(options, i, value, sizeof value);
        used += (size_t)snprintf(text + used, size - used, "%s=%s,", lfs_options_name(i), value);
    }
}

static void the_defaults_are_those_of_the_manual(void **state)
{
    static const char expected[] =
        "on_percent=20,min_access=1,half_life=1m,check_interval=200ms,head_idle=10m,idle=auto,"
        "response=off,max_spinups=24,max_waking=4,model_spinup=0s,cache_size=256M,commit=5s,"
        "placement=space-per-watt,grow_percent=90,"
        "parity=live,parity_lag_size=64G,parity_lag_time=6h,trace_size=0,"
        "scrub=90d,stage_writes=off,stage_age=1d,"
        "degraded=off,control=auto,control_command=,poll=on,poll_interval=1m,";
    struct lfs_options options;
    char text[1024];

    (void)state;
    lfs_options_default(&options);
    show_all(&options, text, sizeof text);
    assert_memory_equal(text, expected, strlen(expected));
    assert_int_equal(lfs_options_check(&options, NULL), 0);
}

static void every_value_that_is_shown_reads_back(void **state)
{
    static const char *const assignments[] = {"on_percent=33.3%",
                                              "min_access=1e-3",
                                              "half_life=1.5",
                                              "head_idle=never",
                                              "idle=0.0001",
                                              "response=90m",
                                              "max_spinups=off",
                                              "cache_size=1.5k",
                                              "degraded",
                                              "control=ata",
                                              "control=none@0+scsi-stop@3-5+command@1023",
                                              "poll=off@2",
                                              "control_command=/opt/my relay=1"};
    struct lfs_options options, copy;
    char text[1024];

    (void)state;
    lfs_options_default(&options);
    lfs_options_default(&copy);
    for (size_t i = 0; i < LFS_COUNT_OF(assignments); i++)
        set(&options, assignments[i]);
    assert_int_equal(options.idle_ns, 100000);
    assert_int_equal(options.control[5], LFS_METHOD_SCSI_STOP);
    assert_int_equal(options.control[6], LFS_METHOD_ATA);
    assert_true(options.poll[1] && !options.poll[2] && options.degraded);
    show_all(&options, text, sizeof text);
    for (char *rest = text; *rest;)
        set(&copy, strsep(&rest, ","));
    assert_memory_equal(&options, &copy, sizeof options);
}

static void a_typo_gets_the_nearest_name(void **state)
{
    (void)state;
    expect_refusal("on_precent=30", false, -ENOENT, "'on_precent' Did you mean 'on_percent'?");
    expect_refusal("Max-Spinups=3", false, -ENOENT, "'max_spinups'?");
    expect_refusal("idel=3", false, -ENOENT, "'idle'?");
    expect_refusal("cache=1G", false, -ENOENT, "'cache_size'?");
    expect_refusal("zebra", false, -ENOENT, "The options are: on_percent, min_access");
    expect_refusal("", false, -ENOENT, "unknown option ''");
    expect_refusal("idle=adaptve", false, -EINVAL, "'adaptive'?");
    expect_refusal("control=scis@2", false, -EINVAL, "'scsi'?");
}

static void a_bad_value_is_named_with_its_cause(void **state)
{
    static const char *const cases[][2] = {
        {"on_percent=101", "option on_percent: '101' is not between 0 and 100"},
        {"on_percent=-1", "is negative"},
        {"on_percent=nan", "is not a number"},
        {"min_access=1e999", "too large"},
        {"on_percent", "needs a value"},
        {"placement=fastest", "'fastest' is not a placement policy"},
        {"commit=", "the time is missing"},
        {"half_life=0", "less than 1ms"},
        {"idle=5x", "unknown unit 'x'"},
        {"idle=1,5", "has a comma"},
        {"head_idle=soon", "or 'never'"},
        {"head_idle=99999999d", "longer than a century"},
        {"max_spinups=0", "or 'off'"},
        {"max_waking=1.5", "whole number"},
        {"cache_size=1.5", "whole number of bytes"},
        {"cache_size=99999999999999999999", "too large"},
        {"cache_size=0x10", "unknown unit"},
        {"degraded=maybe", "neither on nor off"},
        {"control=ata@5-3", "not a disk number"},
        {"control=ata@1024", "not a disk number"},
        {"control=ata+", "unknown value ''"},
        {"control_command=relay", "absolute path"},
    };

    (void)state;
    for (size_t i = 0; i < LFS_COUNT_OF(cases); i++)
        expect_refusal(cases[i][0], false, -EINVAL, cases[i][1]);
}

static void some_options_are_fixed_once_mounted(void **state)
{
    (void)state;
    expect_refusal("degraded", true, -EPERM, "while the pool is mounted");
    expect_refusal("control=none", true, -EPERM, "-o control=none");
    expect_refusal("control_command=/bin/true", true, -EPERM, "control_command");
}

static void options_that_need_each_other_say_so(void **state)
{
    static const char *const pairs[][2] = {{"idle=smart", "response=10"},
                                           {"control=command@7", "control_command=/x"},
                                           {"control_command=/x", "control=command"}};

    (void)state;
    for (size_t i = 0; i < LFS_COUNT_OF(pairs); i++) {
        struct lfs_options options;
        struct lfs_error error;

        lfs_options_default(&options);
        set(&options, pairs[i][0]);
        assert_int_equal(lfs_options_check(&options, &error), -EINVAL);
        assert_non_null(strstr(error.advice, "Add "));
        set(&options, pairs[i][1]);
        assert_int_equal(lfs_options_check(&options, NULL), 0);
    }
}

static void sizes_and_times_are_exact(void **state)
{
    static const struct {
        const char *text;
        int64_t value;
    } sizes[] = {{"0", 0},
                 {"64M", 64 << 20},
                 {"64 MiB", 64 << 20},
                 {"2kb", 2048},
                 {"1.5T", INT64_C(3) << 39},
                 {"500e9", 500000000000},
                 {"9223372036854775807", INT64_MAX}},
      times[] = {{"0.1", 100000000},          {".5s", 500000000},
                 {"4.16ms", 4160000},         {"2 min", 120 * LFS_SECOND},
                 {"1.5h", 5400 * LFS_SECOND}, {"1d", 86400 * LFS_SECOND}};
    uint64_t size_bytes;
    lfs_ns_t time_ns;

    (void)state;
    for (size_t i = 0; i < LFS_COUNT_OF(sizes); i++) {
        assert_int_equal(lfs_parse_size(sizes[i].text, &size_bytes, NULL), 0);
        assert_int_equal(size_bytes, sizes[i].value);
    }
    for (size_t i = 0; i < LFS_COUNT_OF(times); i++) {
        assert_int_equal(lfs_parse_duration(times[i].text, &time_ns, NULL), 0);
        assert_int_equal(time_ns, times[i].value);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_defaults_are_those_of_the_manual),
        cmocka_unit_test(every_value_that_is_shown_reads_back),
        cmocka_unit_test(a_typo_gets_the_nearest_name),
        cmocka_unit_test(a_bad_value_is_named_with_its_cause),
        cmocka_unit_test(some_options_are_fixed_once_mounted),
        cmocka_unit_test(options_that_need_each_other_say_so),
        cmocka_unit_test(sizes_and_times_are_exact),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
