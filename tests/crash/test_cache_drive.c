/* Power cuts with a cache drive. `crash_cache_drive CUTS [FIRST-SEED]` runs more, or other ones. */
#include "tests/crash/actions.h"
#include "tests/crash/moments.h"
#include "tests/crash/outage.h"

#include "fs/base/arith.h"
#include "fs/log/stage.h"
#include "fs/pool/parts.h"

#include <stdlib.h>

#define CUTS_PER_TRIAL 25u

static uint64_t wanted_cuts = LFS_TEST_CUTS / 5, first_seed = 1;
static uint64_t staged_looks, stashed_looks;

static bool configure(struct trial *trial)
{
    struct lfs_options *options = &trial->fixture->options;

    options->stage_writes = random_chance(&trial->random, 85);
    options->stage_age_ns = random_chance(&trial->random, 50) ? LFS_SECOND : 86400 * LFS_SECOND;
    trial_judge(trial, "set", lfs_pool_configure(trial->fixture->pool, options, NULL), 0);
    trial_step_cleaner(trial);
    return true;
}

static bool look(struct trial *trial)
{
    struct lfs_log *log = lfs_pool_log(trial->fixture->pool);
    struct lfs_stats *stats;

    assert_int_equal(lfs_pool_stats(trial->fixture->pool, &stats), 0);
    staged_looks += stats->stage.staged_bytes != 0;
    stashed_looks += stats->cache.stash.used_bytes != 0;
    free(stats);
    if (lfs_stage_is_drive(log, log->mark.base.disk))
        trial_fail(trial, "the base is on the cache drive");
    return true;
}

static bool fail_a_write(struct trial *trial)
{
    if (trial->faults_expected)
        return false;
    trial->faults_expected = true;
    rig_fail(trial->fixture->rig, random_chance(&trial->random, 50) ? RIG_WRITE : RIG_FLUSH, 1, 1);
    return true;
}

static const struct action reading[] = {{5, look}, {0, NULL}};
static const struct action staging[] = {{5, look}, {6, configure}, {0, NULL}};
static const struct action failing[] = {{5, look}, {6, configure}, {6, fail_a_write}, {0, NULL}};

static const struct shape shapes[] = {
    {"a read cache", 2, 0, 6, 512 * LFS_KIB, reading, .cache_drives = 1},
    {"staging for one disk", 2, 0, 8, 512 * LFS_KIB, staging, .cache_drives = 1},
    {"a stage that overflows", 3, 2 * LFS_MIB, 20, 3 * LFS_MIB, staging, .cache_drives = 1},
    {"staging for a full disk", 2, 0, 75, LFS_MIB, staging, .cache_drives = 1},
    {"staging with parity", 4, 0, 4, LFS_MIB, staging, .cache_drives = 1, .code = "rs:2+1"},
    {"two stages that fail", 5, 0, 3, LFS_MIB, failing, .cache_drives = 2},
};

static void cuts_with_a_cache_drive_lose_nothing_acknowledged(void **state)
{
    struct coverage coverage = {0};

    (void)state;
    for (uint64_t seed = first_seed; coverage.cuts < wanted_cuts; seed++) {
        struct trial *trial = trial_create(&shapes[seed % LFS_COUNT_OF(shapes)], seed, &coverage);
        const uint64_t last_cut = coverage.cuts + CUTS_PER_TRIAL;

        action_fill(trial);
        while (coverage.cuts < last_cut && outage_strike(trial))
            continue;
        trial_require_sound(trial);
        trial_destroy(trial);
    }
    moments_report(&coverage);
    print_message("  data was staged at %ju looks\n", staged_looks);
    assert_true(staged_looks && stashed_looks && coverage.moments[MOMENT_HEAD_MOVE]);
}

static void a_drain_survives_a_cut_at_every_write_and_flush(void **state)
{
    struct coverage coverage = {0};
    bool was_cut = true;

    (void)state;
    for (uint64_t nth = 1; was_cut; nth++) {
        static const struct shape shape = {
            "a drain", 4, 0, 2, 256 * LFS_KIB, .cache_drives = 1, .code = "rs:2+1"};
        struct trial *trial = trial_create(&shape, 1, &coverage);
        struct fixture *fixture = trial->fixture;

        fixture->options.stage_writes = true;
        assert_int_equal(lfs_pool_configure(fixture->pool, &fixture->options, NULL), 0);
        trial_step_cleaner(trial);
        action_fill(trial);
        assert_true(trial_sync(trial) && lfs_stage_has_head(lfs_pool_log(fixture->pool)));
        moments_watch(trial);
        rig_cut_at(fixture->rig, nth);
        assert_int_equal(lfs_cleaner_request(fixture->cleaner, LFS_NO_DISK, NULL), 0);
        for (unsigned i = 0; i < 60 && trial_can_work(trial); i++)
            trial_wait(trial, i);
        was_cut = rig_is_dark(fixture->rig);
        assert_true(was_cut || lfs_pool_log(fixture->pool)->drains == 1);
        trial->random.state = nth;
        if (!outage_survive(trial))
            fail_msg("cut at write or flush %ju: %s", nth, trial->failure);
        trial_destroy(trial);
    }
    assert_true(coverage.moments[MOMENT_SNAPSHOT] && coverage.moments[MOMENT_STAMP]);
    print_message("%ju cuts\n", coverage.cuts);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_drain_survives_a_cut_at_every_write_and_flush),
        cmocka_unit_test(cuts_with_a_cache_drive_lose_nothing_acknowledged),
    };

    if (argc > 1) {
        wanted_cuts = strtoull(argv[1], NULL, 0);
        first_seed = argc > 2 ? strtoull(argv[2], NULL, 0) : first_seed;
        cmocka_set_test_filter("cuts_*");
    }
    return cmocka_run_group_tests(tests, NULL, NULL);
}
