#include "tests/crash/outage.h"

#include "tests/crash/actions.h"
#include "tests/crash/moments.h"

#include <coldlfs/check.h>

static void fail_on_finding(void *context, const struct lfs_finding *finding)
{
    trial_fail(context, "fsck: %s: %s %s", finding->name, finding->path ? finding->path : "",
               finding->detail);
}

bool outage_check(struct trial *trial)
{
    const struct lfs_check_request request = {.directory = trial->fixture->directory,
                                              .data = true,
                                              .observer = {trial, fail_on_finding, NULL}};
    struct lfs_check_summary summary;
    struct lfs_error error = {0};

    if (lfs_check(trial->fixture->env, &request, &summary, &error))
        return trial_fail(trial, "fsck: %s", error.cause);
    return !trial->failure[0];
}

static bool mount(struct trial *trial)
{
    struct lfs_error error = {0};

    return !action_mount(trial, &error) || trial_fail(trial, "recovery: %s", error.cause);
}

bool outage_recover(struct trial *trial)
{
    char reason[REASON_BYTES];
    const size_t steps = trial->history.count;

    if (!mount(trial))
        return false;

    const enum survival survival = history_resume(&trial->history, trial->fixture, reason);
    trial->coverage->survivals[survival]++;
    return survival != SURVIVED_NOTHING_VALID ||
           trial_fail(trial,
                      "the pool holds no prefix of the %zu operations since the last sync: %s",
                      steps, reason);
}

static void tamper_with_index(struct trial *trial)
{
    const struct index_copies *copies = &trial->index_copies;
    const uint64_t choice = random_below(&trial->random, 100);
    const size_t copy = random_below(&trial->random, copies->count);

    if (choice < 12) {
        index_delete(trial->fixture->directory);
        trial->coverage->lost_indexes++;
    } else if (choice < 50 && copies->count) {
        index_copy_put_back(&copies->copies[copy], trial->fixture->directory);
        trial->coverage->old_indexes++;
    }
}

static void end_process(struct trial *trial)
{
    if (trial->fixture->pool)
        fixture_abandon(trial->fixture);
    trial->aim = 0;
    trial->faults_expected = false;
    for (enum rig_io kind = 0; kind < RIG_IO_KINDS; kind++)
        rig_fail(trial->fixture->rig, kind, 0, 0);
}

static void cycle_power(struct trial *trial)
{
    end_process(trial);
    rig_power_cycle(trial->fixture->rig, random_next(&trial->random));
    trial->coverage->cuts++;
    moments_count(trial);
    tamper_with_index(trial);
    if (trial->shape->while_dark)
        trial->shape->while_dark(trial);
}

/* Nobody sees what this mount recovers, so the same prefixes stay possible. */
static void cut_a_recovery(struct trial *trial)
{
    struct lfs_error error = {0};

    rig_cut_at(trial->fixture->rig, random_between(&trial->random, 1, 2));
    if (action_mount(trial, &error) && !rig_is_dark(trial->fixture->rig))
        trial_fail(trial, "recovery: %s", error.cause);
    cycle_power(trial);
}

/* A killed daemon leaves unflushed writes that the next one reads, and that a cut may still undo.
 */
static void kill_process(struct trial *trial)
{
    end_process(trial);
    rig_revive(trial->fixture->rig);
    trial->coverage->kills++;
    trial->cut_moments = 0;
    if (random_chance(&trial->random, 50))
        cut_a_recovery(trial);
}

/* With no index at all, the disks alone must give the very same tree. */
static bool rebuilds_the_same(struct trial *trial)
{
    const struct lfs_rebuild_request request = {.directory = trial->fixture->directory,
                                                .observer = {trial, fail_on_finding, NULL}};
    struct lfs_check_summary summary;
    struct lfs_error error = {0};

    trial->coverage->rebuilds++;
    if (lfs_rebuild(trial->fixture->env, &request, &summary, &error))
        return trial_fail(trial, "rebuild: %s", error.cause);
    return !trial->failure[0] && outage_recover(trial);
}

bool outage_survive(struct trial *trial)
{
    if (trial->failure[0])
        return false;
    if (trial->may_kill && random_chance(&trial->random, 12))
        kill_process(trial);
    else
        cycle_power(trial);
    while (!trial->failure[0] && random_chance(&trial->random, 15))
        cut_a_recovery(trial);
    if (trial->failure[0] || !outage_recover(trial))
        return false;

    /* Not always closed cleanly, which would smooth over what recovery left. */
    if (random_chance(&trial->random, 30))
        action_unmount(trial);
    end_process(trial);
    if (!outage_check(trial))
        return false;
    return random_chance(&trial->random, 8) ? rebuilds_the_same(trial) : mount(trial);
}

bool outage_strike(struct trial *trial)
{
    static const enum moment rare[] = {MOMENT_CLEANING, MOMENT_SNAPSHOT, MOMENT_HEAD_MOVE,
                                       MOMENT_STAMP};
    struct random *random = &trial->random;
    const uint64_t style = random_below(random, 10);

    moments_watch(trial);
    trial->may_kill = true;
    if (style < 5) {
        for (size_t i = 0; i < sizeof rare / sizeof *rare; i++)
            trial->aim |= random_chance(random, 60) ? 1u << rare[i] : 0;
        trial->aim_skips = random_below(random, 4);
    }
    if (style < 9)
        rig_cut_at(trial->fixture->rig, random_between(random, 1, trial->aim ? 60 : 16));
    trial_work(trial, style < 9 ? 300 : random_below(random, 60));
    return outage_survive(trial);
}
