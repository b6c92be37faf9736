#include "tests/support/scratch.h"

#include "tools/mount/arguments.h"

#include <string.h>

struct parsed {
    struct mount_arguments arguments;
    struct lfs_error error;
};

#define PARSE(parsed, ...) parse(parsed, (char *[]){PROGRAM, __VA_ARGS__, NULL})

static int parse(struct parsed *parsed, char **words)
{
    int count = 0;

    while (words[count])
        count++;
    parsed->error = (struct lfs_error){0};
    return mount_parse_arguments(count, words, &parsed->arguments, &parsed->error);
}

static void what_mount_passes_to_a_helper_is_understood(void **state)
{
    struct parsed parsed;

    (void)state;
    assert_int_equal(PARSE(&parsed, "pool", "mnt", "-n", "-v", "-o",
                           "rw,noatime,nofail,_netdev,x-systemd.automount,on_percent=30,dev,suid",
                           "-t", "coldlfs"),
                     0);
    assert_string_equal(parsed.arguments.directory, "pool");
    assert_string_equal(parsed.arguments.mountpoint, "mnt");
    assert_string_equal(parsed.arguments.kernel_options, "rw,noatime,dev,suid");
    assert_true(parsed.arguments.options.on_percent == 30);
    assert_true(parsed.arguments.verbose && !parsed.arguments.foreground);
}

static void the_last_of_two_opposite_options_wins(void **state)
{
    struct parsed parsed;

    (void)state;
    assert_int_equal(PARSE(&parsed, "-o", "ro,sync,rw,async", "pool", "mnt"), 0);
    assert_false(parsed.arguments.read_only || parsed.arguments.sync_files);
    assert_int_equal(PARSE(&parsed, "-o", "rw,dirsync", "pool", "-r", "mnt", "-f"), 0);
    assert_true(parsed.arguments.read_only && parsed.arguments.sync_directories);
    assert_true(parsed.arguments.foreground);
}

static void a_quoted_comma_does_not_end_an_option(void **state)
{
    struct parsed parsed;

    (void)state;
    assert_int_equal(PARSE(&parsed, "pool", "mnt", "-o", "x-note=\"a,b\",,ro,"), 0);
    assert_string_equal(parsed.arguments.kernel_options, "ro");
}

static void a_mistake_is_named(void **state)
{
    static const struct {
        char *flag, *value, *named;
    } mistakes[] = {
        {"-o", "ro,on_precent=30", "on_precent"},
        {"-o", "cache_size=lots", "lots"},
        {"-o", "idle=smart", "response"},
        {"-o", "hook=alert", "absolute"},
        {"-xf", "-n", "option -x"},
        {"--forground", "-n", "--forground"},
        {"-n", "-o", "-o needs a value"},
        {"-n", "third", "two arguments"},
    };
    struct parsed parsed;

    (void)state;
    for (size_t i = 0; i < sizeof mistakes / sizeof mistakes[0]; i++) {
        assert_true(PARSE(&parsed, "pool", "mnt", mistakes[i].flag, mistakes[i].value) < 0);
        assert_non_null(strstr(parsed.error.cause, mistakes[i].named));
        assert_true(parsed.error.advice[0]);
    }
    assert_int_equal(PARSE(&parsed, "pool", "mnt", "-o", "alow_other"), -ENOENT);
    assert_non_null(strstr(parsed.error.advice, "allow_other"));
}

static void sloppy_forgives_an_unknown_name_but_no_bad_value(void **state)
{
    struct parsed parsed;

    (void)state;
    assert_int_equal(PARSE(&parsed, "pool", "mnt", "-o", "nonsense", "-s"), 0);
    assert_int_equal(PARSE(&parsed, "pool", "mnt", "-s", "-o", "commit=soon"), -EINVAL);
}

static void options_too_long_to_pass_on_are_refused(void **state)
{
    struct parsed parsed;
    char option[sizeof parsed.arguments.kernel_options + 1] = "context=";

    (void)state;
    memset(option + strlen(option), 'a', sizeof option - 1 - strlen(option));
    assert_int_equal(PARSE(&parsed, "pool", "mnt", "-o", option), -E2BIG);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_mount_passes_to_a_helper_is_understood),
        cmocka_unit_test(the_last_of_two_opposite_options_wins),
        cmocka_unit_test(a_quoted_comma_does_not_end_an_option),
        cmocka_unit_test(a_mistake_is_named),
        cmocka_unit_test(sloppy_forgives_an_unknown_name_but_no_bad_value),
        cmocka_unit_test(options_too_long_to_pass_on_are_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
