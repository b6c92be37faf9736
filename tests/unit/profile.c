/* Drive profiles: built in, and from a file. */
#include "fs/power/profile.h"

#include "fs/base/codec.h"
#include "fs/base/file.h"
#include "tests/support/scratch.h"

#include <coldlfs/format.h>

#include <string.h>

#define LEAST                                                                                      \
    "transfer_rate = 200\nactive_watts = 8\nidle_watts = 5\nstandby_watts = 1\n"                   \
    "spin_up_time = 11\nspin_up_watts = 20\n"

static void expect_error(const char *text, const char *cause, const char *advice)
{
    struct lfs_profile profile;
    struct lfs_error error;

    assert_int_equal(lfs_profile_parse(lfs_bytes_of_text(text), &profile, &error), -EINVAL);
    if (!strstr(error.cause, cause) || !strstr(error.advice, advice))
        fail_msg("\"%s\" and \"%s\" lack \"%s\" or \"%s\"", error.cause, error.advice, cause,
                 advice);
}

static void every_built_in_profile_survives_being_stored(void **state)
{
    size_t count = 0;

    (void)state;
    for (; lfs_profile_builtin(count); count++) {
        struct lfs_profile profile, copy;
        char text[LFS_PROFILE_MAX_BYTES + 1];

        assert_int_equal(lfs_profile_load(lfs_profile_builtin(count), &profile, NULL), 0);
        lfs_profile_format(&profile, text, sizeof text);
        assert_int_equal(lfs_profile_parse(lfs_bytes_of_text(text), &copy, NULL), 0);
        assert_memory_equal(&profile, &copy, sizeof profile);
    }
    assert_int_equal(count, 4);
}

static void a_file_may_have_comments_units_quotes_and_any_case(void **state)
{
    static const char text[] = "\xef\xbb\xbf# From the data sheet\r\n\r\n"
                               "Name: \"My drive: 2\"\r\n"
                               "\tcapacity=18T # or so\r\n"
                               "seek_time = 8.5 ms\r\nspin_down_time = 2s\r\n"
                               "transfer_rate = 270 MB/s\r\nACTIVE_WATTS = 9.4 W\r\n"
                               "idle_watts = 5.3\r\nstandby_watts = .9\r\n"
                               "spin_up_time = 11\r\nspin_up_watts = 24";
    char *directory = scratch_create();
    struct lfs_profile profile;
    char path[PATH_MAX];

    (void)state;
    assert_int_equal(lfs_file_replace(directory, "mine", lfs_bytes_of_text(text)), 0);
    assert_int_equal(lfs_path_join(path, directory, "mine"), 0);
    assert_int_equal(lfs_profile_load(path, &profile, NULL), 0);
    assert_string_equal(profile.name, "My drive: 2");
    assert_int_equal(profile.capacity_bytes, 18 * 1024 * LFS_GIB);
    assert_true(profile.bytes_per_second == 270e6 && profile.seek_seconds == 0.0085);
    assert_true(profile.active_watts == 9.4 && profile.standby_watts == 0.9);
    assert_true(profile.spin_down_watts == 5.3 && profile.spin_up_watts == 24);
    scratch_destroy(directory);
}

static void a_fault_in_a_file_is_named_by_line(void **state)
{
    (void)state;
    expect_error("\nidle_wats = 5", "line 2: unknown key 'idle_wats'", "'idle_watts'?");
    expect_error(LEAST "idle_watts = 6", "line 7: idle_watts was already given on line 3", "");
    expect_error("idle_watts 5", "line 1: 'idle_watts 5' is not 'key = value'", "");
    expect_error("idle_watts = 5,3", "line 1: idle_watts: '5,3' has a comma", "");
    expect_error("idle_watts = 5 mW", "not a number in W", "");
    expect_error("idle_watts = 5300", "more than 1000 W", "");
    expect_error("seek_time = 8.5", "is 'ms' missing?", "");
    expect_error("transfer_rate = 72000000", "between 0.001 and 100000 MB/s", "");
    expect_error("# caf\xe9\nname = caf\xe9", "line 2: name: ", "as UTF-8");
    expect_error("", "transfer_rate is missing", "");
    expect_error("transfer_rate=1\nactive_watts=8\nidle_watts=5\nstandby_watts=5\n"
                 "spin_up_time=1\nspin_up_watts=1",
                 "line 4: standby_watts is not below idle_watts", "");
}

static void an_unknown_name_gets_the_nearest_and_a_bad_path_its_reason(void **state)
{
    struct lfs_profile profile;
    struct lfs_error error;

    (void)state;
    assert_int_equal(lfs_profile_load("st3500360as", &profile, &error), -ENOENT);
    assert_string_equal(error.advice, "Did you mean 'st3500630as'?");
    assert_int_equal(lfs_profile_load("/no/such", &profile, &error), -ENOENT);
    assert_string_equal(error.cause, "cannot open profile /no/such: No such file or directory");
    assert_int_equal(lfs_profile_load("/", &profile, &error), -EISDIR);
    assert_int_equal(lfs_profile_load("/dev/zero", &profile, &error), -EINVAL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_built_in_profile_survives_being_stored),
        cmocka_unit_test(a_file_may_have_comments_units_quotes_and_any_case),
        cmocka_unit_test(a_fault_in_a_file_is_named_by_line),
        cmocka_unit_test(an_unknown_name_gets_the_nearest_and_a_bad_path_its_reason),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
