/* What happens between operations: syncs, time, background work, cleaning on request, remounts. */
#include "tests/crash/actions.h"

#include <coldlfs/check.h>

static bool sync_now(struct trial *trial)
{
    trial_sync(trial);
    return true;
}

static bool step_pool(struct trial *trial)
{
    lfs_pool_step(trial->fixture->pool);
    return true;
}

static bool step_cleaner(struct trial *trial)
{
    for (uint64_t steps = random_between(&trial->random, 1, 6); steps--;)
        trial_step_cleaner(trial);
    return true;
}

/* Long enough, at times, for disks to stop and for data to count as settled. */
static bool pass_time(struct trial *trial)
{
    const uint64_t seconds = random_chance(&trial->random, 70) ? 1 : 3600;

    rig_advance(trial->fixture->rig, (lfs_ns_t)random_below(&trial->random, seconds * LFS_SECOND));
    return step_pool(trial);
}

/* Work that nobody syncs is promised too, once it is `commit` old and its disk has woken. */
static bool outwait_commit(struct trial *trial)
{
    const struct lfs_options *options = &trial->fixture->options;

    for (unsigned i = 0; i < 4 && trial_can_work(trial); i++) {
        rig_advance(trial->fixture->rig, i ? options->model_spinup_ns : options->commit_ns);
        lfs_pool_step(trial->fixture->pool);
    }
    if (trial_can_work(trial) && !trial->faults_expected)
        history_acknowledge(&trial->history);
    return true;
}

static bool request_cleaning(struct trial *trial)
{
    const lfs_disk_id_t disk = (lfs_disk_id_t)random_below(&trial->random, trial->shape->disks + 1);

    if (!trial->fixture->cleaner)
        return false;

    const int err = lfs_cleaner_request(trial->fixture->cleaner,
                                        disk < trial->shape->disks ? disk : LFS_NO_DISK, NULL);
    /* Another job may be running, and the other disks may have no room. */
    if (err != -EBUSY && err != -ENOSPC)
        trial_judge(trial, "clean", err, 0);
    return true;
}

int action_mount(struct trial *trial, struct lfs_error *error)
{
    struct fixture *fixture = trial->fixture;
    const struct lfs_open_request request = {
        .directory = fixture->directory, .mode = LFS_OPEN_WRITE, .options = fixture->options};
    struct lfs_pool *pool;

    trial->doing |= 1u << MOMENT_RECOVERY;
    int err = lfs_pool_recover(fixture->env, &request, &pool, error);
    trial->doing &= ~(1u << MOMENT_RECOVERY);
    if (err)
        return err;
    fixture_adopt(fixture, pool);
    err = fixture_try_start_cleaner(fixture, LFS_CLEAN_CLASSIFY);
    if (err)
        fixture_abandon(fixture);
    return err ? lfs_fail(error, err, "the cleaner did not start") : 0;
}

int action_unmount(struct trial *trial)
{
    trial->doing |= 1u << MOMENT_UNMOUNT;
    const int err = fixture_try_close(trial->fixture, NULL);
    trial->doing &= ~(1u << MOMENT_UNMOUNT);
    if (trial_judge(trial, "unmount", err, 0)) {
        model_release_all(&trial->history.present);
        history_acknowledge(&trial->history);
    }
    return err;
}

static bool remount(struct trial *trial)
{
    struct lfs_error error = {0};

    if (!action_unmount(trial) && !rig_is_dark(trial->fixture->rig)) {
        const int err = action_mount(trial, &error);

        trial_judge(trial, error.cause, err, 0);
    }
    return true;
}

const struct action pool_actions[] = {
    {8, sync_now},       {14, step_pool},       {8, step_cleaner}, {4, pass_time},
    {2, outwait_commit}, {1, request_cleaning}, {1, remount},      {0, NULL},
};
