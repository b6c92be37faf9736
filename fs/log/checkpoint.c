/*
 * Order: seal, freeze, flush, store. The frozen rows are exactly the state at the end of the sealed
 * batch, and that is durable before LMDB sees them: the index is never ahead of the log.
 */
#include "fs/log/checkpoint.h"

#include "fs/log/commit.h"
#include "fs/log/head.h"
#include "fs/log/protect.h"

static int freeze(struct lfs_log *log)
{
    struct lfs_packed_mark packed;
    int err = log->open ? lfs_head_seal(log, false) : 0;

    log->mark.replayed &= log->mode != LFS_LOG_WRITE; /* parity catches up before this is stored */
    lfs_mark_pack(&packed, &log->pool.uuid, &log->mark);
    if (!err)
        err = lfs_index_freeze(log->index, LFS_BYTES_OF(packed));
    if (!err) {
        log->mark_changed = false;
        log->dirty_since_ns = LFS_NEVER;
        lfs_event_signal(log->progress); /* writers may have waited for an empty overlay */
    }
    return err;
}

static int store(struct lfs_log *log)
{
    for (;;) {
        lfs_log_unlock(log);
        int err = lfs_index_store(log->index);
        lfs_log_lock(log);

        if (err != -EAGAIN)
            return err ? err : lfs_index_thaw(log->index);
        err = lfs_index_grow(log->index);
        if (err)
            return err;
    }
}

static int take_checkpoint(struct lfs_log *log)
{
    const struct lfs_link base = log->mark.base;
    int err = freeze(log);

    if (!err && log->mode == LFS_LOG_WRITE)
        err = lfs_commit_flush(log);
    if (!err && log->parity) { /* nor ahead of parity, or the head's loss would leave it wrong */
        lfs_log_unlock(log);
        err = lfs_protect_urgent(log);
        lfs_log_lock(log);
    }
    if (err && err != lfs_index_failure(log->index))
        return err;
    if (!err)
        err = store(log);
    if (err == -LFS_EINDEX)
        lfs_index_discredit(log->index);
    if (err)
        return err == -ENOMEM
                   ? err
                   : lfs_log_fail(log, err, "the index cannot be written: %s", lfs_strerror(err));
    if (base.seq > log->base.seq)
        log->base = base;
    lfs_log_unlock(log);
    lfs_index_sweep(log->index);
    lfs_log_lock(log);
    return 0;
}

/* A half-restarted log, or one that lacks stranded batches, leads to no state worth storing. */
static bool is_whole(const struct lfs_log *log)
{
    if (log->head_state == LFS_HEAD_RESTARTING)
        return log->mark.base.seq / LFS_ERA_SEGMENTS ==
                   log->mark.next.segment_seq / LFS_ERA_SEGMENTS &&
               log->mark.base.seq;
    return TAILQ_EMPTY(&log->stranded);
}

static void await_turn(struct lfs_log *log)
{
    while (log->checkpointing)
        lfs_log_await(log);
}

static void end_turn(struct lfs_log *log)
{
    log->checkpointing = false;
    lfs_event_signal(log->progress);
    lfs_worker_kick(log->keeper);
    lfs_worker_kick(log->cleaner);
}

int lfs_checkpoint(struct lfs_log *log)
{
    await_turn(log);
    if (log->mode == LFS_LOG_INSPECT || !log->mark_changed)
        return 0;
    if (log->failure || !is_whole(log))
        return log->failure ? log->failure : -LFS_EWAIT;

    log->checkpointing = true;
    const int err = take_checkpoint(log);
    if (err)
        lfs_log_touch(log);
    end_turn(log);
    return err;
}

int lfs_checkpoint_verify(struct lfs_log *log)
{
    await_turn(log);
    if (log->failure)
        return -EROFS;
    log->checkpointing = true;
    lfs_log_unlock(log);
    const int err = lfs_index_verify(log->index);
    lfs_log_lock(log);
    end_turn(log);
    return err == -LFS_EINDEX ? lfs_log_fail_index(log) : err;
}

int lfs_checkpoint_if_large(struct lfs_log *log)
{
    return lfs_index_pending_bytes(log->index) > LFS_OVERLAY_TARGET_BYTES ? lfs_checkpoint(log) : 0;
}
