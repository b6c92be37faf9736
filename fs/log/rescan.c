#include "fs/log/rescan.h"

#include "fs/base/arith.h"
#include "fs/log/io.h"
#include "fs/log/pending.h"
#include "fs/log/protect.h"
#include "fs/log/revise.h"
#include "fs/log/space.h"

struct rescan {
    struct lfs_log *log;
    const struct lfs_group *group;
    lfs_disk_id_t disk;
    uint64_t guards;
};

uint32_t lfs_rescan_needed_bytes(const struct lfs_log *log, const struct lfs_segment *segment)
{
    if (!segment->live_bytes && !lfs_space_is_pinned(log, segment))
        return 0;
    return (uint32_t)lfs_min(lfs_round_up(segment->end_bytes, LFS_BLOCK_BYTES),
                             log->pool.segment_bytes);
}

static int rescan_segment(void *context, lfs_slot_t slot, const struct lfs_segment *segment)
{
    const struct rescan *rescan = context;
    struct lfs_log *log = rescan->log;
    const uint32_t end_bytes = lfs_rescan_needed_bytes(log, segment);
    const struct lfs_place covered = {rescan->disk, slot,
                                      lfs_group_coverage(log, rescan->group, rescan->guards,
                                                         lfs_position_of(log, rescan->disk), slot)
                                          .least_bytes};

    if (covered.offset_bytes >= end_bytes || slot >= log->disks[rescan->disk]->slots ||
        lfs_space_is_queued(log, rescan->disk, slot)) /* the write will tell of it */
        return 0;

    struct lfs_pending *pending =
        lfs_pending_note(log, &covered, end_bytes, !lfs_space_is_open(log, rescan->disk, slot));
    if (pending)
        pending->closed = !lfs_space_is_open(log, rescan->disk, slot);
    return pending ? 0 : -ENOMEM;
}

static int rescan_disk(struct lfs_log *log, lfs_disk_id_t disk)
{
    struct lfs_group *group = lfs_group_of(log, disk);

    if (!group || lfs_position_of(log, disk) >= log->pool.code.data ||
        !lfs_shelf_is_usable(log->shelf, disk) || log->disks[disk]->write_error)
        return 0;

    const uint32_t position = lfs_position_of(log, disk);
    int err =
        log->mode == LFS_LOG_WRITE
            ? lfs_group_ready(log, group, LFS_CAUSE_CHECK)
            : lfs_group_load(log, group, lfs_group_guards(log, group, position), LFS_CAUSE_CHECK);
    struct rescan rescan = {
        log, group, disk, lfs_group_guards(log, group, position) & ~lfs_group_filling(log, group)};
    if (err == -ENOMEM || !rescan.guards)
        return err == -ENOMEM ? err : 0;
    lfs_log_lock(log);
    err = lfs_index_segments(log->index, disk, 0, rescan_segment, &rescan);
    lfs_log_unlock(log);
    return err;
}

int lfs_rescan(struct lfs_log *log)
{
    struct lfs_parity *parity = log->parity;

    pthread_mutex_lock(&parity->work);
    int err = log->mode == LFS_LOG_WRITE ? lfs_protect_locked(log) : 0;
    pthread_mutex_lock(&parity->lock);
    parity->rescan_wanted = false;
    parity->forsaken_bytes = 0;
    pthread_mutex_unlock(&parity->lock);
    for (lfs_disk_id_t disk = 0; disk < log->disk_count && !err; disk++)
        err = rescan_disk(log, disk);
    pthread_mutex_lock(&parity->lock);
    parity->rescan_wanted |= err != 0;
    pthread_mutex_unlock(&parity->lock);
    lfs_pending_hasten(log);
    pthread_mutex_unlock(&parity->work);
    return err;
}

/* A crash can leave moves unprotected only in the segments of the last write. */
static int protect_last_write(struct lfs_log *log)
{
    const struct lfs_pending *pending;
    int err = 0;

    TAILQ_FOREACH(pending, &log->parity->pending, link) {
        struct lfs_segment segment = {0};

        lfs_log_lock(log);
        lfs_index_segment(log->index, pending->end.disk, pending->end.slot, &segment);
        lfs_log_unlock(log);
        /* Any other failure comes again in its turn, and is counted then. */
        if (segment.log_seq && segment.log_seq + LFS_BATCHES_MAX >= log->mark.next.segment_seq &&
            lfs_protect_cover(log, pending, (struct lfs_bytes){0}) == -ENOMEM)
            err = -ENOMEM;
    }
    return err ? err : lfs_protect_commit(log);
}

int lfs_rescan_resume(struct lfs_log *log)
{
    struct lfs_parity *parity = log->parity;
    int err = lfs_rescan(log);

    /* What a replay applied may have moved chunks that were protected. */
    parity->urgent |= log->mark.replayed && !TAILQ_EMPTY(&parity->pending);
    if (err || log->mode != LFS_LOG_WRITE)
        return err;
    pthread_mutex_lock(&parity->work);
    for (size_t i = 0; i < log->disk_count; i++)
        if (parity->groups[i])
            parity->groups[i]->owed_base = log->base;
    if (TAILQ_EMPTY(&parity->pending))
        err = lfs_protect_stamp_owed(log);
    else if (log->mark.replayed)
        err = protect_last_write(log);
    pthread_mutex_unlock(&parity->work);
    return err;
}

void lfs_rescan_retry(struct lfs_log *log)
{
    pthread_mutex_lock(&log->parity->lock);
    log->parity->rescan_wanted |= log->parity->forsaken_bytes != 0;
    lfs_worker_kick(log->parity->worker);
    pthread_mutex_unlock(&log->parity->lock);
}
