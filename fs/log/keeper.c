#include "fs/log/keeper.h"

#include "fs/base/env.h"
#include "fs/log/checkpoint.h"
#include "fs/log/restart.h"
#include "fs/log/snapshot.h"
#include "fs/log/space.h"

#define RETRY_NS LFS_SECOND

static bool has_snapshot_work(struct lfs_log *log)
{
    if (log->mode != LFS_LOG_WRITE || log->head_state != LFS_HEAD_READY)
        return false;
    if (log->mark.snapshot.start.seq)
        return log->free_slots > 0;

    /* One that is merely good to have must leave the writers their reserve. */
    const bool spare =
        log->free_slots >= lfs_space_reserve(log, LFS_TIER_WRITE) + lfs_space_snapshot_slots(log);
    if (!spare)
        log->snapshot_wanted = false;
    return log->snapshot_wanted || (spare && log->mark.mend_seq >= log->mark.base.seq);
}

static lfs_ns_t until_checkpoint_ns(const struct lfs_log *log)
{
    if (!log->mark_changed || log->checkpointing)
        return LFS_NEVER;
    if (lfs_index_pending_bytes(log->index) > LFS_OVERLAY_TARGET_BYTES ||
        log->mark.base.seq > log->base.seq)
        return 0;
    if (log->dirty_since_ns == LFS_NEVER || log->options.commit_ns == LFS_NEVER)
        return LFS_NEVER;

    /* A little after the commit timer, which then has made the flush that this one needs. */
    const lfs_ns_t period_ns = log->options.commit_ns + LFS_SECOND / 4;
    const lfs_ns_t waited_ns = lfs_monotonic_ns(log->env) - log->dirty_since_ns;
    return waited_ns < period_ns ? period_ns - waited_ns : 0;
}

lfs_ns_t lfs_keeper_step(struct lfs_log *log)
{
    int err;

    if (log->failure)
        return LFS_NEVER;
    if (log->head_state == LFS_HEAD_ADRIFT && log->restart_wanted)
        err = lfs_restart(log);
    else if (!until_checkpoint_ns(log))
        err = lfs_checkpoint(log);
    else if (has_snapshot_work(log))
        err = lfs_snapshot_step(log);
    else
        return until_checkpoint_ns(log);
    lfs_log_yield(log);
    return err ? RETRY_NS : 0;
}
