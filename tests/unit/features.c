/* Pools that a later release has written. */
#include "tests/support/fixture.h"

#include "fs/log/label.h"

#include <string.h>

static void add_features(struct fixture *fixture, uint64_t compatible, uint64_t incompatible)
{
    for (uint32_t copy = 0; copy < LFS_LABEL_COPIES; copy++) {
        uint8_t *block = rig_bytes(fixture->rig, 1) + lfs_super_offset(LFS_DISK_MIN_BYTES, copy);
        struct lfs_super super;

        assert_int_equal(lfs_super_unpack(block, &super), 0);
        super.compatible |= compatible;
        super.incompatible |= incompatible;
        for (int bit = __builtin_popcountll(LFS_KNOWN_INCOMPATIBLE); bit < 40; bit++)
            strcat(super.feature_names, ",other");
        strcat(super.feature_names, ",time-travel,more");
        lfs_super_pack(block, &super);
    }
}

static void an_unknown_incompatible_feature_is_refused_by_name(void **state)
{
    struct fixture *fixture = fixture_format(rig_create(2, LFS_DISK_MIN_BYTES), 0);
    struct lfs_error error;

    (void)state;
    add_features(fixture, 0, UINT64_C(1) << 40);
    rig_reset_counters(fixture->rig);
    fixture->options.degraded = true;
    assert_int_equal(fixture_try_open(fixture, LFS_OPEN_WRITE, &error), -EPROTONOSUPPORT);
    assert_non_null(strstr(error.cause, "\"time-travel\" (bit 40)"));
    assert_int_equal(rig_counters(fixture->rig, RIG_ALL).writes, 0);
    fixture_destroy(fixture);
}

static void an_unknown_compatible_feature_is_no_obstacle(void **state)
{
    struct fixture *fixture = fixture_format(rig_create(2, LFS_DISK_MIN_BYTES), 0);

    (void)state;
    add_features(fixture, UINT64_C(1) << 40, 0);
    fixture_open(fixture);
    assert_int_equal(fixture_put_file(fixture, "file", 1, 1000), 0);
    fixture_remount(fixture);
    assert_int_equal(fixture_check_file(fixture, "file", 1, 1000), 0);
    fixture_destroy(fixture);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_unknown_incompatible_feature_is_refused_by_name),
        cmocka_unit_test(an_unknown_compatible_feature_is_no_obstacle),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
