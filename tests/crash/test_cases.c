/* Crashes that random work is unlikely to hit upon, each set up by hand. */
#include "tests/crash/index_copies.h"
#include "tests/crash/verdict.h"

#include <stdio.h>
#include <stdlib.h>

#define NAMES 1500u

static void rename_all(struct fixture *fixture, const char *from_prefix, const char *to_prefix)
{
    char from[16], to[16];

    for (unsigned i = 0; i < NAMES; i++) {
        snprintf(from, sizeof from, "%s%u", from_prefix, i);
        snprintf(to, sizeof to, "%s%u", to_prefix, i);
        MUST(fixture, lfs_tree_rename(fixture->tree, LFS_ROOT_INO, from, LFS_ROOT_INO, to, 0));
    }
}

/* A batch may keep the passing name's records, and of the old name only one that changes nothing.
 */
static void names_that_change_and_change_back_are_listed_after_a_replay(void **state)
{
    struct fixture *fixture = fixture_create(1);
    struct index_copy index = {0};
    char name[16];

    (void)state;
    for (unsigned i = 0; i < NAMES; i++) {
        snprintf(name, sizeof name, "a%u", i);
        assert_int_equal(fixture_put_file(fixture, name, 0, 0), 0);
    }
    fixture_remount(fixture);
    index_copy_take(&index, fixture->directory);
    rename_all(fixture, "a", "b");
    rename_all(fixture, "b", "a");
    assert_int_equal(fixture_sync(fixture), 0);
    fixture_abandon(fixture);
    index_copy_put_back(&index, fixture->directory);
    assert_int_equal(verdict_of_check(fixture, CHECK_ONLY).remaining, 0);
    assert_int_equal(verdict_of_rebuild(fixture, 1).remaining, 0);
    free(index.data);
    fixture_destroy(fixture);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(names_that_change_and_change_back_are_listed_after_a_replay),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
