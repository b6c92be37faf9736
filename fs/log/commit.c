/*
 * Order: seal, write, flush, publish. Only one disk has unflushed batches at a time, so one flush
 * answers every waiter. A crash before it ends leaves a tail that fails its checksums.
 *
 * When a write or flush fails, nothing since the last good flush is believed to be on the disk.
 * Those batches are stranded in memory, and the log restarts on another disk.
 */
#include "fs/log/commit.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/log/head.h"
#include "fs/log/io.h"
#include "fs/log/space.h"
#include "fs/log/write.h"

#include <inttypes.h>

/* Half the buffers are being filled while the other half are flushed. */
#define UNFLUSHED_MAX (LFS_BATCHES_MAX / 2)
#define RETRY_NS (100 * LFS_MILLISECOND)

static void strand(struct lfs_log *log, lfs_disk_id_t disk, int err)
{
    lfs_say(log->env, LFS_LEVEL_ERROR, "disk %" PRIu32 " failed a write, and takes no more: %s",
            disk, lfs_strerror(err));
    if (log->open) {
        TAILQ_INSERT_TAIL(&log->queue, log->open, queue);
        log->mark.next.batch_seq++;
    }
    TAILQ_CONCAT(&log->stranded, &log->queue, queue);
    log->open = NULL;
    log->queued = 0;
    log->written_seq = log->flushed_seq;
    log->head_state = LFS_HEAD_ADRIFT;
    log->restart_wanted = true;
    lfs_space_refresh(log);
    lfs_worker_kick(log->keeper);
}

static int handle_failure(struct lfs_log *log, lfs_disk_id_t disk, int err)
{
    if (!err || err == -ENOMEM)
        return err;
    strand(log, disk, err);
    if (err != -LFS_EINDEX)
        return -LFS_EWAIT;
    lfs_index_discredit(log->index);
    return lfs_log_fail(
        log, err, "the index is older than disk %" PRIu32 "; the next mount rebuilds it", disk);
}

static void publish(struct lfs_log *log)
{
    struct lfs_batch *batch;

    while ((batch = TAILQ_FIRST(&log->queue)) && batch->header.at.batch_seq <= log->written_seq) {
        const bool vouches = batch->header.flushed_seq + 1 == batch->header.at.batch_seq;

        log->unvouched = !lfs_batch_is_empty(batch) || (log->unvouched && !vouches);
        TAILQ_REMOVE(&log->queue, batch, queue);
        TAILQ_INSERT_HEAD(&log->spare, batch, queue);
        log->queued--;
    }
    log->flushed_seq = log->written_seq;
    if (log->head_state != LFS_HEAD_RESTARTING && TAILQ_EMPTY(&log->stranded))
        log->durable_seq = log->flushed_seq;
    if (log->flushed_seq == lfs_head_latest(log))
        log->unsynced_since_ns = LFS_NEVER;
    lfs_event_signal(log->progress);
}

static int flush_written(struct lfs_log *log)
{
    const lfs_disk_id_t disk = TAILQ_FIRST(&log->queue)->header.at.place.disk;

    lfs_log_unlock(log);
    const int err = lfs_io_flush(log, disk);
    lfs_log_lock(log);
    if (!err)
        publish(log);
    return handle_failure(log, disk, err);
}

/* The sealed batches that can be written next: those for the disk that has the oldest. */
static size_t pick_batches(struct lfs_log *log, struct lfs_batch **batches)
{
    const struct lfs_batch *oldest = TAILQ_FIRST(&log->queue);
    struct lfs_batch *batch;
    size_t count = 0;

    TAILQ_FOREACH(batch, &log->queue, queue) {
        if (batch->header.at.place.disk != oldest->header.at.place.disk || count == UNFLUSHED_MAX)
            break;
        if (batch->header.at.batch_seq > log->written_seq)
            batches[count++] = batch;
    }
    return count;
}

static int write_batches(struct lfs_log *log, struct lfs_batch *const *batches, size_t count)
{
    const lfs_disk_id_t disk = batches[0]->header.at.place.disk;
    const int err = lfs_write_batches(log, batches, count, LFS_WAKE_WRITE);

    if (!err)
        log->written_seq = batches[count - 1]->header.at.batch_seq;
    return handle_failure(log, disk, err);
}

/* One write or one flush. Sets *idle if there was neither to do. */
static int advance(struct lfs_log *log, bool *idle)
{
    struct lfs_batch *batches[UNFLUSHED_MAX];

    /* Sealing is left until now, so that all who wait meanwhile share the batch. */
    if (log->open && log->wanted_seq >= log->mark.next.batch_seq) {
        const int err = lfs_head_seal(log, false);

        if (err)
            return err;
    }

    const size_t count = pick_batches(log, batches);
    const uint64_t unflushed = log->written_seq - log->flushed_seq;
    const bool awaited = log->wanted_seq > log->flushed_seq;
    const bool changes_disk = !count && log->queued > unflushed;

    if (unflushed && (unflushed >= UNFLUSHED_MAX || changes_disk ||
                      (awaited && log->written_seq >= log->wanted_seq)))
        return flush_written(log);
    if (count)
        return write_batches(log, batches, count);
    *idle = true;
    return unflushed && awaited ? flush_written(log) : 0;
}

/* Takes the writer's job until there is nothing to do, or this batch is flushed. */
static int drain(struct lfs_log *log, lfs_seq_t until_seq)
{
    bool idle = false;
    int err = 0;

    log->writing = true;
    while (!err && !idle && log->flushed_seq < until_seq)
        err = advance(log, &idle);
    log->writing = false;
    if (until_seq != UINT64_MAX)
        lfs_worker_kick(log->writer);
    if (err || log->flush_waiters)
        lfs_event_signal(log->progress);
    return err;
}

/* Whether batches that are not durable never will be, short of a restart. */
static bool is_stranded(const struct lfs_log *log)
{
    return log->head_state == LFS_HEAD_ADRIFT && !TAILQ_EMPTY(&log->stranded);
}

int lfs_commit_request(struct lfs_log *log, lfs_seq_t *target)
{
    if (!*target)
        *target = log->head_state == LFS_HEAD_RESTARTING && TAILQ_EMPTY(&log->stranded)
                      ? log->durable_seq
                      : lfs_head_latest(log);
    if (*target <= log->durable_seq)
        return 0;
    if (log->failure && (log->head_state == LFS_HEAD_RESTARTING || is_stranded(log)))
        return -EIO;
    if (*target > log->wanted_seq) {
        log->wanted_seq = *target;
        lfs_worker_kick(log->writer);
    }
    return -LFS_EWAIT;
}

int lfs_commit_flush(struct lfs_log *log)
{
    const lfs_seq_t target = lfs_head_latest(log);
    const uint64_t era = target / LFS_ERA_BATCHES;
    int err = 0;

    log->wanted_seq = lfs_max(log->wanted_seq, target);
    while (!err && log->flushed_seq < target && !is_stranded(log)) {
        if (log->writing) {
            log->flush_waiters++;
            lfs_log_await(log);
            log->flush_waiters--;
        } else {
            err = drain(log, target);
        }
    }
    /* A restart on another thread moves flushed_seq past batches that never were. */
    if (!err && (is_stranded(log) || log->flushed_seq / LFS_ERA_BATCHES > era))
        err = -LFS_EWAIT;
    return err == -LFS_EWAIT && log->failure ? -EIO : err;
}

int lfs_commit_vouch(struct lfs_log *log)
{
    if (!log->unvouched || log->head_state != LFS_HEAD_READY || log->open || log->queued)
        return 0;

    const int err = lfs_head_seal(log, false);
    return err ? err : lfs_commit_flush(log);
}

static lfs_ns_t until_commit_ns(const struct lfs_log *log)
{
    if (log->unsynced_since_ns == LFS_NEVER || log->options.commit_ns == LFS_NEVER)
        return LFS_NEVER;

    const lfs_ns_t waited_ns = lfs_monotonic_ns(log->env) - log->unsynced_since_ns;
    return waited_ns < log->options.commit_ns ? log->options.commit_ns - waited_ns : 0;
}

lfs_ns_t lfs_commit_step(struct lfs_log *log)
{
    if (log->writing || is_stranded(log))
        return LFS_NEVER; /* whoever ends that kicks the writer */

    const bool due = !until_commit_ns(log);
    if (due) {
        log->wanted_seq = lfs_max(log->wanted_seq, lfs_head_latest(log));
        log->unsynced_since_ns = LFS_NEVER;
    }

    int err = drain(log, UINT64_MAX);
    /* The work has paused. Vouching now saves waking the disk for it at unmount. */
    if (!err && due)
        err = lfs_commit_vouch(log);
    return err == -ENOMEM ? RETRY_NS : until_commit_ns(log);
}
