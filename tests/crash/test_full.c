/* A full pool: it refuses honestly, always takes deletes, and fills again with no command. */
#include "tests/crash/actions.h"
#include "tests/crash/outage.h"

#include <coldlfs/stats.h>

static struct lfs_space space_of(struct trial *trial)
{
    struct lfs_space space;

    lfs_pool_space(trial->fixture->pool, &space);
    return space;
}

static void survive_if_cut(struct trial *trial)
{
    if (rig_is_dark(trial->fixture->rig))
        outage_survive(trial);
    trial_require_sound(trial);
}

static void fill_until_refused(struct trial *trial, bool with_cuts)
{
    const uint64_t refusals = trial->coverage->refusals;

    for (unsigned round = 0; trial->coverage->refusals == refusals; round++) {
        assert_true(round < 100);
        rig_cut_at(trial->fixture->rig, with_cuts ? random_between(&trial->random, 20, 120) : 0);
        action_fill(trial);
        survive_if_cut(trial);
    }
    rig_cut_at(trial->fixture->rig, 0);
    assert_true(space_of(trial).used_bytes > space_of(trial).capacity_bytes / 100 * 97);
}

static void delete_half(struct trial *trial, bool with_cuts)
{
    for (unsigned round = 0; space_of(trial).used_bytes > space_of(trial).capacity_bytes / 2;) {
        assert_true(++round < 1000);
        rig_cut_at(trial->fixture->rig, with_cuts ? random_below(&trial->random, 5) : 0);
        action_remove(trial);
        trial_sync(trial);
        trial_wait(trial, 0);
        survive_if_cut(trial);
    }
}

static void fill_delete_and_refill(uint32_t disks, bool with_cuts)
{
    const struct shape shape = {"filled to the brim", disks, 0, 100, LFS_MIB};
    struct coverage coverage = {0};
    struct trial *trial = trial_create(&shape, disks, &coverage);

    fill_until_refused(trial, false);
    for (unsigned round = 0; round < 2; round++) {
        if (with_cuts)
            outage_survive(trial);
        trial_require_sound(trial);
        delete_half(trial, with_cuts);
        fill_until_refused(trial, with_cuts);
    }
    assert_true(with_cuts ? coverage.cuts > 4 : !coverage.cuts);
    assert_true(trial_sync(trial));
    outage_survive(trial);
    trial_require_sound(trial);
    trial_destroy(trial);
}

static void a_full_pool_refills_after_deletes(void **state)
{
    (void)state;
    fill_delete_and_refill(1, false);
    fill_delete_and_refill(2, false);
}

static void a_full_pool_refills_with_power_cuts_in_between(void **state)
{
    (void)state;
    fill_delete_and_refill(1, true);
    fill_delete_and_refill(3, true);
}

static void a_full_pool_goes_on_under_every_operation(void **state)
{
    static const struct shape shape = {"kept at the brim", 1, 0, 100, 2 * LFS_MIB};
    struct coverage coverage = {0};
    struct trial *trial = trial_create(&shape, 1, &coverage);

    (void)state;
    for (unsigned round = 0; round < 12; round++) {
        fill_until_refused(trial, false);
        outage_strike(trial);
        trial_require_sound(trial);
    }
    trial_destroy(trial);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_full_pool_refills_after_deletes),
        cmocka_unit_test(a_full_pool_refills_with_power_cuts_in_between),
        cmocka_unit_test(a_full_pool_goes_on_under_every_operation),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
