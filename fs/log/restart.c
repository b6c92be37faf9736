/*
 * Order: jump, store stranded chunks, snapshot, checkpoint, stamp, acknowledge. A crash before the
 * checkpoint leaves the old log in force, and batches that nothing points to. From the stamp on, a
 * rebuild finds the new log too.
 */
#include "fs/log/restart.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/log/commit.h"
#include "fs/log/head.h"
#include "fs/log/io.h"
#include "fs/log/members.h"
#include "fs/log/snapshot.h"
#include "fs/log/space.h"

#include <inttypes.h>

struct rescue {
    const struct lfs_batch *batch;
    struct lfs_place from;
    bool done;
};

static int rescue_chunk(struct lfs_txn *txn, void *context)
{
    struct rescue *rescue = context;
    struct lfs_placed_chunk placed;
    size_t count;
    const int err = lfs_index_chunks_at(lfs_txn_index(txn), &rescue->from, &placed, 1, &count);
    const uint8_t *data =
        count && !err ? lfs_batch_find(rescue->batch, &placed.chunk.place, placed.chunk.size_bytes)
                      : NULL;

    rescue->done = !data;
    return data ? lfs_txn_move(txn, &placed, data) : err;
}

/* A failure strands more batches, but frees none: the list only grows meanwhile. */
static int rescue_stranded(struct lfs_log *log)
{
    const struct lfs_batch *batch;
    int err = 0;

    TAILQ_FOREACH(batch, &log->stranded, queue) {
        struct rescue rescue = {batch, batch->header.at.place, false};

        while (!err && !rescue.done)
            err = lfs_log_run_flushing(log, LFS_TIER_SNAPSHOT, rescue_chunk, &rescue);
    }
    return err;
}

static int stamp_head(struct lfs_log *log)
{
    const struct lfs_link base = log->base;

    lfs_log_unlock(log);
    const int err = lfs_io_stamp(log, base.disk, &base, base.seq, LFS_WAKE_WRITE);
    lfs_log_lock(log);
    if (!err || !log->disks[base.disk]->write_error)
        return err;
    log->head_state = LFS_HEAD_ADRIFT;
    lfs_space_refresh(log);
    return -LFS_EWAIT;
}

/* -LFS_EWAIT: that disk failed too. */
static int try_restart(struct lfs_log *log)
{
    int err = TAILQ_EMPTY(&log->stranded) && log->queued ? lfs_commit_flush(log) : 0;

    while (log->checkpointing || log->writing) {
        log->flush_waiters++;
        lfs_log_await(log);
        log->flush_waiters--;
    }
    if (!err)
        err = lfs_head_jump(log);
    if (!err)
        err = rescue_stranded(log);
    if (!err)
        err = lfs_members_record(log, LFS_TIER_SNAPSHOT);
    if (!err)
        err = lfs_snapshot_take(log);
    return err ? err : stamp_head(log);
}

/* "No space left" would send the owner of a half-empty pool to delete files, not to the disk. */
static int give_up(struct lfs_log *log, int err)
{
    const struct lfs_batch *stranded = TAILQ_FIRST(&log->stranded);
    const char *reason = err == -ENOSPC ? "no working disk has room" : lfs_strerror(err);

    if (!stranded)
        return lfs_log_fail(log, err, "the log cannot go on: %s", reason);
    return lfs_log_fail(log, -EIO, "disk %" PRIu32 " failed a write, and the log cannot move: %s",
                        stranded->header.at.place.disk, reason);
}

int lfs_restart(struct lfs_log *log)
{
    const bool first = !log->mark.next.segment_seq;
    int err = -LFS_EWAIT;

    while (err == -LFS_EWAIT && !log->failure)
        err = try_restart(log);
    log->restart_wanted = false;
    if (err)
        return give_up(log, err);

    lfs_batches_destroy(&log->stranded);
    log->head_state = LFS_HEAD_READY;
    log->durable_seq = log->flushed_seq;
    if (!first)
        lfs_say(log->env, LFS_LEVEL_NOTICE, "the log goes on from a snapshot on disk %" PRIu32,
                log->base.disk);
    lfs_event_signal(log->progress);
    lfs_worker_kick(log->writer);
    lfs_worker_kick(log->cleaner);
    return 0;
}
