/*
 * Power cuts with parity, each followed by the loss of as many disks as the code tolerates.
 * `crash_parity_cuts CUTS [FIRST-SEED]` runs only the seeded ones.
 */
#include "fs/base/arith.h"
#include "fs/log/space.h"
#include "fs/pool/parts.h"
#include "tests/crash/actions.h"
#include "tests/crash/guarded.h"
#include "tests/crash/outage.h"
#include "tests/support/scrubbing.h"

#include <stdlib.h>
#include <string.h>

#define CUTS_PER_TRIAL 14u

enum spot {
    SPOT_PARITY,   /* a write of it */
    SPOT_MAP,      /* a write of its page */
    SPOT_FLUSH,    /* of a parity disk */
    SPOT_REUSE,    /* any of those, in a pool whose slots have all been used */
    SPOT_CLEANING, /* any of those, in the cleaner */
    SPOTS,
};

struct aim {
    struct trial *trial;
    uint32_t data_disks;
    bool churned;
    uint32_t spots;
    uint64_t skips;
    uint64_t hits[SPOTS];
};

static void lose_disks(struct trial *trial)
{
    guarded_survives(trial, guarded_draw_losses(trial));
}

#define SHAPE(code, disks, fill_percent, parity)                                                   \
    {                                                                                              \
        code " " #parity, disks, LFS_MIB, fill_percent, 2 * LFS_MIB, NULL, lose_disks, 0, code,    \
            LFS_PARITY_##parity                                                                    \
    }

static const struct shape shapes[] = {
    SHAPE("rs:2+2", 4, 8, LIVE),       SHAPE("rs:1+1", 2, 50, LIVE),
    SHAPE("flat:4+4", 8, 3, LIVE),     SHAPE("rs:2+1", 3, 10, DEFERRED),
    SHAPE("flat:5+3", 8, 3, DEFERRED), SHAPE("rs:3+2", 5, 5, LIVE),
    SHAPE("rs:2+2", 4, 8, DEFERRED),
};

static uint64_t wanted_cuts = LFS_TEST_CUTS / 20, first_seed = 0;

static void watch(void *context, struct rig_event *event)
{
    struct aim *aim = context;
    uint32_t spots = 0;

    if (event->disk < aim->data_disks && event->kind == RIG_WRITE)
        aim->trial->head_disk = event->disk;
    if (event->disk >= aim->data_disks)
        spots = 1u << (event->kind == RIG_FLUSH                                    ? SPOT_FLUSH
                       : !memcmp(event->data.data, LFS_MAP_MAGIC, LFS_MAGIC_BYTES) ? SPOT_MAP
                                                                                   : SPOT_PARITY) |
                (uint32_t)aim->churned << SPOT_REUSE |
                (aim->trial->doing >> MOMENT_CLEANING & 1) << SPOT_CLEANING;
    event->cut |= spots & aim->spots && !aim->skips--;
    for (enum spot spot = 0; spot < SPOTS && event->cut; spot++)
        aim->hits[spot] += spots >> spot & 1;
    if (event->cut) {
        aim->spots = 0;
        guarded_note_cut(aim->trial);
    }
}

static void take_aim(struct aim *aim, struct trial *trial, bool churned)
{
    struct lfs_code code;

    assert_int_equal(lfs_code_parse(trial->shape->code, &code, NULL), 0);
    aim->trial = trial;
    aim->data_disks = code.data;
    aim->churned = churned;
    aim->spots = 0;
    rig_watch(trial->fixture->rig, watch, aim);
}

/* Parity catches up after a recovery, and the power may go during that too. */
static bool catch_up(struct trial *trial)
{
    while (random_chance(&trial->random, 25)) {
        rig_cut_at(trial->fixture->rig, random_between(&trial->random, 1, 8));
        guarded_await(trial);
        if (!outage_survive(trial))
            return false;
    }
    return guarded_await(trial) || trial_fail(trial, "parity never catches up");
}

static bool strike(struct trial *trial, struct aim *aim)
{
    struct random *random = &trial->random;

    trial->may_kill = true;
    aim->spots = random_chance(random, 60) ? 1u << random_below(random, SPOTS) : 0;
    aim->skips = random_below(random, 12);
    rig_cut_at(trial->fixture->rig, random_between(random, 1, aim->spots ? 400 : 80));
    if (aim->spots & 1u << SPOT_CLEANING)
        lfs_cleaner_request(trial->fixture->cleaner, trial->head_disk, NULL);
    while (aim->spots & 1u << SPOT_CLEANING && trial_step_cleaner(trial))
        continue;
    guarded_work(trial, 200);
    aim->spots = 0;
    return outage_survive(trial) && catch_up(trial);
}

static void require_clean_scrub(struct trial *trial)
{
    const struct lfs_scrub_report report = scrubbing_run(trial->fixture);

    if (report.repaired || report.unrepaired || report.absent_disks)
        trial_fail(trial, "a scrub found %ju faults", report.repaired + report.unrepaired);
}

/* Whether any of these data disks has a segment that is free, or could be at once. */
static bool have_room(struct fixture *fixture, uint32_t disks)
{
    struct lfs_log *log = lfs_pool_log(fixture->pool);
    const struct lfs_census *census;
    bool room = false;

    lfs_log_lock(log);
    for (uint32_t disk = 0; disks >> disk; disk++) {
        assert_int_equal(lfs_space_census(log, disk, &census), 0);
        room |= disks >> disk & 1 && census->segments[LFS_CLASS_FREE] + census->dead_segments;
    }
    lfs_log_unlock(log);
    return room;
}

/* The disks stay away: the pool goes on from what parity has, and takes new work. */
static void live_on_degraded(struct trial *trial)
{
    struct fixture *fixture = trial->fixture;
    const uint32_t lost = guarded_draw_losses(trial);
    struct lfs_error error = {0};
    char reason[REASON_BYTES];
    struct lfs_code code;

    assert_int_equal(lfs_code_parse(trial->shape->code, &code, NULL), 0);
    rig_cut_at(fixture->rig, random_between(&trial->random, 1, 60));
    guarded_work(trial, 100);
    if (fixture->pool)
        fixture_abandon(fixture);
    rig_power_cycle(fixture->rig, trial->seed);
    for (uint32_t disk = 0; disk < trial->shape->disks; disk++)
        if (lost >> disk & 1)
            rig_unplug(fixture->rig, disk);
    fixture->options.degraded = true;
    if (action_mount(trial, &error))
        trial_fail(trial, "degraded: %s", error.cause);
    else if (history_resume(trial->protected, fixture, reason) == SURVIVED_NOTHING_VALID)
        trial_fail(trial, "degraded: %s", reason);
    if (trial->failure[0])
        return;
    if (!have_room(fixture, ~lost & ((1u << code.data) - 1))) {
        assert_int_equal(fixture_put_file(fixture, "new", 9, 3 * LFS_MIB), -EROFS);
        return;
    }
    assert_int_equal(fixture_put_file(fixture, "new", 9, 3 * LFS_MIB), 0);
    fixture_close(fixture);
    index_delete(fixture->directory);
    assert_int_equal(action_mount(trial, &error), 0);
    assert_int_equal(fixture_check_file(fixture, "new", 9, 3 * LFS_MIB), 0);
    assert_int_equal(fixture_unlink(fixture, "new"), 0);
    if (!compare_tree(fixture, &trial->protected->present, reason))
        trial_fail(trial, "after degraded writes: %s", reason);
}

static void run_trial(uint64_t seed, struct aim *aim, struct coverage *coverage)
{
    const struct shape *shape = &shapes[seed % LFS_COUNT_OF(shapes)];
    const bool churned = shape->disks < 4 || (shape->disks == 4 && seed / LFS_COUNT_OF(shapes) % 2);
    struct trial *trial = guarded_create(shape, seed, churned, coverage);
    const uint64_t last_cut = coverage->cuts + CUTS_PER_TRIAL;

    take_aim(aim, trial, churned);
    while (coverage->cuts < last_cut && strike(trial, aim))
        continue;
    trial_require_sound(trial);
    require_clean_scrub(trial);
    if (shape->parity == LFS_PARITY_LIVE)
        live_on_degraded(trial);
    trial_require_sound(trial);
    guarded_destroy(trial);
}

static void seeded_cuts_and_lost_disks_lose_nothing_protected(void **state)
{
    struct coverage coverage = {0};
    struct aim aim = {0};

    (void)state;
    for (uint64_t seed = first_seed; coverage.cuts < wanted_cuts; seed++)
        run_trial(seed, &aim, &coverage);
    print_message("%ju cuts: %ju in writes of parity, %ju of its map, %ju in its flushes; of those "
                  "%ju in reuse, %ju in cleaning. %ju old indexes, %ju deleted ones\n",
                  coverage.cuts, aim.hits[SPOT_PARITY], aim.hits[SPOT_MAP], aim.hits[SPOT_FLUSH],
                  aim.hits[SPOT_REUSE], aim.hits[SPOT_CLEANING], coverage.old_indexes,
                  coverage.lost_indexes);
    if (wanted_cuts < CUTS_PER_TRIAL * LFS_COUNT_OF(shapes))
        return;
    for (enum spot spot = 0; spot < SPOTS; spot++)
        assert_true(aim.hits[spot] > 0);
    assert_true(coverage.old_indexes && coverage.lost_indexes);
}

static void seeds_that_once_failed_lose_nothing(void **state)
{
    static const uint64_t seeds[] = {
        124,     /* a rebuilt index is ahead of parity */
        133,     /* a replay meets a version that only one disk has */
        1000012, /* a replayed index is ahead of the parity of moved chunks */
        3000024, /* so is a snapshot on the next disk */
        3000038, /* parity has passed over dead records that an old index would replay */
        3000375, /* the head is lost, and the other disk is full of dead segments */
    };
    struct coverage coverage = {0};
    struct aim aim = {0};

    (void)state;
    for (size_t i = 0; i < LFS_COUNT_OF(seeds); i++)
        run_trial(seeds[i], &aim, &coverage);
}

static void the_suite_fails_if_parity_is_spoiled(void **state)
{
    struct coverage coverage = {0};
    struct trial *trial = guarded_create(&shapes[0], 1, false, &coverage);

    (void)state;
    fixture_close(trial->fixture);
    assert_true(guarded_survives(trial, 1 << 0 | 1 << 3));
    memset(rig_bytes(trial->fixture->rig, 2) + 3 * LFS_MIB, 1, 16 * LFS_MIB);
    assert_false(guarded_survives(trial, 1 << 0 | 1 << 3));
    guarded_destroy(trial);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_suite_fails_if_parity_is_spoiled),
        cmocka_unit_test(seeds_that_once_failed_lose_nothing),
        cmocka_unit_test(seeded_cuts_and_lost_disks_lose_nothing_protected),
    };

    if (argc > 1) {
        wanted_cuts = strtoull(argv[1], NULL, 0);
        first_seed = argc > 2 ? strtoull(argv[2], NULL, 0) : first_seed;
        assert_true(wanted_cuts > 0);
        cmocka_set_test_filter("seeded_*");
    }
    return cmocka_run_group_tests(tests, NULL, NULL);
}
