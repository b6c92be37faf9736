/*
 * Power cuts. With arguments, `crash_cuts CUTS [FIRST-SEED]` runs only the seeded ones; a failure
 * names its seed, and `crash_cuts 1 SEED` repeats it.
 */
#include "tests/crash/actions.h"
#include "tests/crash/moments.h"
#include "tests/crash/outage.h"

#include "fs/base/arith.h"

#include <coldlfs/stats.h>

#include <stdlib.h>
#include <string.h>

#define CUTS_PER_TRIAL 50u

/* Once between cuts, so that they also land while the log leaves a failed disk. */
static bool fail_a_disk(struct trial *trial)
{
    if (trial->faults_expected)
        return false;
    trial->faults_expected = true;
    rig_fail(trial->fixture->rig, random_chance(&trial->random, 50) ? RIG_WRITE : RIG_FLUSH, 1, 1);
    return true;
}

static const struct action failing_disks[] = {{15, fail_a_disk}, {0, NULL}};

static const struct shape shapes[] = {
    {"one roomy disk", 1, 0, 6, 512 * LFS_KIB},
    {"one full disk", 1, 0, 97, LFS_MIB},
    {"two roomy disks", 2, LFS_MIB, 5, 3 * LFS_MIB},
    {"three disks", 3, 2 * LFS_MIB, 6, 3 * LFS_MIB},
    {"one disk of small files", 1, 2 * LFS_MIB, 3, 16 * LFS_KIB},
    {"four disks", 4, LFS_MIB, 4, 3 * LFS_MIB},
    {"two full disks", 2, 0, 90, 2 * LFS_MIB},
    {"one disk, half full", 1, 2 * LFS_MIB, 40, 2 * LFS_MIB},
    {"disks that fail", 3, LFS_MIB, 3, LFS_MIB, failing_disks},
};

static uint64_t wanted_cuts = LFS_TEST_CUTS, first_seed = 1;

/* Everything that was deleted, before or after any cut, must in the end be free again. */
static void require_no_leak(struct trial *trial)
{
    struct lfs_stats *stats;

    while (trial->history.present.link_count && trial_can_work(trial))
        action_remove(trial);
    trial_require_sound(trial);
    for (unsigned i = 0; i < 1000; i++)
        lfs_pool_step(trial->fixture->pool);
    assert_int_equal(lfs_pool_stats(trial->fixture->pool, &stats), 0);
    assert_int_equal(stats->space.inodes, 1);
    for (uint32_t i = 0; i < stats->disk_count; i++)
        assert_int_equal(stats->disks[i].live_bytes, 0);
    free(stats);
}

static void run_trial(uint64_t seed, struct coverage *coverage)
{
    struct trial *trial = trial_create(&shapes[seed % LFS_COUNT_OF(shapes)], seed, coverage);
    const uint64_t last_cut = coverage->cuts + CUTS_PER_TRIAL;

    action_fill(trial);
    while (coverage->cuts < last_cut && outage_strike(trial))
        continue;
    trial_require_sound(trial);
    require_no_leak(trial);
    trial_destroy(trial);
}

/* Each cut reads the whole pool twice, so a long run gives full ones only every tenth turn. */
static bool sits_out(uint64_t seed)
{
    const uint64_t turn = (seed - first_seed) / LFS_COUNT_OF(shapes);

    return wanted_cuts > LFS_TEST_CUTS && turn % 10 &&
           shapes[seed % LFS_COUNT_OF(shapes)].fill_percent >= 40;
}

static void seeded_cuts_lose_nothing_acknowledged(void **state)
{
    struct coverage coverage = {0};

    (void)state;
    for (uint64_t seed = first_seed; coverage.cuts < wanted_cuts; seed++) {
        if (!sits_out(seed))
            run_trial(seed, &coverage);
        if ((seed - first_seed) % 50 == 49)
            print_message("%ju cuts survived\n", coverage.cuts);
    }
    moments_report(&coverage);
    if (wanted_cuts >= CUTS_PER_TRIAL * LFS_COUNT_OF(shapes))
        moments_require_all(&coverage);
}

/* Emptying the first disk moves the head, writes a snapshot and stamps the disk. */
static void short_workload(struct trial *trial)
{
    trial_work(trial, 60);
    if (trial_can_work(trial))
        lfs_cleaner_request(trial->fixture->cleaner, 0, NULL);
    for (unsigned i = 0; i < 200 && trial_can_work(trial); i++)
        trial_wait(trial, i);
    trial_work(trial, 30);
    if (trial_can_work(trial))
        action_unmount(trial);
}

static void a_short_workload_survives_a_cut_at_every_write_and_flush(void **state)
{
    static const struct shape shape = {"short workload", 2, LFS_MIB, 5, LFS_MIB};
    struct coverage coverage = {0};
    bool was_cut = true;

    (void)state;
    for (uint64_t nth = 1; was_cut; nth++) {
        struct trial *trial = trial_create(&shape, 1, &coverage);

        moments_watch(trial);
        rig_cut_at(trial->fixture->rig, nth);
        short_workload(trial);
        was_cut = rig_is_dark(trial->fixture->rig);
        trial->random.state = nth;
        if (!outage_survive(trial))
            fail_msg("cut at write or flush %ju: %s", nth, trial->failure);
        trial_destroy(trial);
    }
    moments_report(&coverage);
    for (enum moment moment = 0; moment < MOMENTS; moment++)
        assert_true(coverage.moments[moment] > 0 || moment == MOMENT_RESTART);
}

static void the_suite_fails_if_commits_are_not_flushed(void **state)
{
    struct coverage coverage = {0};
    struct trial *trial = trial_create(&shapes[0], 1, &coverage);

    (void)state;
    rig_ignore_flushes(trial->fixture->rig, true);
    while (coverage.cuts < 20 && outage_strike(trial))
        continue;
    print_message("noticed after %ju cuts: %s\n", coverage.cuts, trial->failure);
    assert_true(strlen(trial->failure) > 0);
    trial_destroy(trial);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_suite_fails_if_commits_are_not_flushed),
        cmocka_unit_test(a_short_workload_survives_a_cut_at_every_write_and_flush),
        cmocka_unit_test(seeded_cuts_lose_nothing_acknowledged),
    };

    if (argc > 1) {
        wanted_cuts = strtoull(argv[1], NULL, 0);
        first_seed = argc > 2 ? strtoull(argv[2], NULL, 0) : first_seed;
        assert_true(wanted_cuts > 0);
        cmocka_set_test_filter("seeded_*");
    }
    return cmocka_run_group_tests(tests, NULL, NULL);
}
