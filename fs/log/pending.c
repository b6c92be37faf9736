#include "fs/log/pending.h"

#include "fs/base/env.h"
#include "fs/log/space.h"

#include <stdlib.h>

/* Live parity is committed this long after the last write, and at most so long after the first. */
#define QUIET_NS LFS_SECOND
#define PATIENCE_NS (20 * LFS_SECOND)

struct lfs_pending *lfs_pending_find(struct lfs_parity *parity, const struct lfs_place *place)
{
    struct lfs_pending *pending = TAILQ_LAST(&parity->pending, lfs_pendings);

    while (pending && (pending->end.disk != place->disk || pending->end.slot != place->slot))
        pending = TAILQ_PREV(pending, lfs_pendings, link);
    return pending;
}

void lfs_pending_forget(struct lfs_log *log, struct lfs_pending *pending)
{
    struct lfs_parity *parity = log->parity;

    pthread_mutex_lock(&parity->lock);
    TAILQ_REMOVE(&parity->pending, pending, link);
    parity->pending_bytes -= pending->end.offset_bytes - pending->protected_bytes;
    parity->urgent &= !TAILQ_EMPTY(&parity->pending);
    pthread_mutex_unlock(&parity->lock);
    if (pending->held)
        lfs_shelf_release(log->shelf, pending->end.disk);
    free(pending);
}

struct lfs_pending *lfs_pending_note(struct lfs_log *log, const struct lfs_place *from,
                                     uint32_t end_bytes, bool known_new)
{
    struct lfs_parity *parity = log->parity;
    struct lfs_pending *pending = known_new ? NULL : lfs_pending_find(parity, from);
    const bool fresh = !pending;

    if (fresh)
        pending = calloc(1, sizeof *pending);
    pthread_mutex_lock(&parity->lock);
    parity->last_write_ns = lfs_monotonic_ns(log->env);
    if (TAILQ_EMPTY(&parity->pending))
        parity->first_write_ns = parity->last_write_ns;
    parity->rescan_wanted |= !pending;
    if (pending && fresh) {
        *pending = (struct lfs_pending){.end = *from, .protected_bytes = from->offset_bytes};
        TAILQ_INSERT_TAIL(&parity->pending, pending, link);
    }
    if (pending && end_bytes > pending->end.offset_bytes) {
        parity->pending_bytes += end_bytes - pending->end.offset_bytes;
        pending->end.offset_bytes = end_bytes;
    }
    if (fresh || (parity->deferred && parity->pending_bytes >= parity->lag_bytes))
        lfs_worker_kick(parity->worker);
    pthread_mutex_unlock(&parity->lock);
    return pending;
}

void lfs_pending_hasten(struct lfs_log *log)
{
    pthread_mutex_lock(&log->parity->lock);
    log->parity->first_write_ns = lfs_monotonic_ns(log->env) - PATIENCE_NS;
    pthread_mutex_unlock(&log->parity->lock);
}

bool lfs_parity_is_owed(struct lfs_log *log, lfs_disk_id_t disk, lfs_slot_t slot)
{
    const struct lfs_group *group = lfs_group_of(log, disk);
    const bool filling = group && lfs_group_filling(log, group);

    pthread_mutex_lock(&log->parity->lock);
    const bool pending = log->parity->rescan_wanted || filling ||
                         lfs_pending_find(log->parity, &(const struct lfs_place){disk, slot, 0});
    pthread_mutex_unlock(&log->parity->lock);
    return pending || lfs_space_is_queued(log, disk, slot) ||
           (log->stable_open.seq && log->stable_open.disk == disk && log->stable_open.slot == slot);
}

lfs_ns_t lfs_pending_due_ns(struct lfs_log *log)
{
    struct lfs_parity *parity = log->parity;
    const lfs_ns_t now_ns = lfs_monotonic_ns(log->env);
    lfs_ns_t due_ns = LFS_NEVER;

    pthread_mutex_lock(&parity->lock);
    const lfs_ns_t age_ns = now_ns - parity->first_write_ns;
    const lfs_ns_t quiet_ns = now_ns - parity->last_write_ns;
    if (TAILQ_EMPTY(&parity->pending) || log->mode != LFS_LOG_WRITE)
        due_ns = LFS_NEVER;
    else if (parity->deferred && !parity->urgent)
        due_ns = parity->pending_bytes >= parity->lag_bytes ? 0 : parity->lag_ns - age_ns;
    else
        due_ns =
            PATIENCE_NS - age_ns < QUIET_NS - quiet_ns ? PATIENCE_NS - age_ns : QUIET_NS - quiet_ns;
    pthread_mutex_unlock(&parity->lock);
    return due_ns < 0 ? 0 : due_ns;
}

bool lfs_parity_is_complete(struct lfs_log *log)
{
    struct lfs_parity *parity = log->parity;

    if (!parity)
        return true;
    for (lfs_disk_id_t disk = 0; disk < log->disk_count; disk++)
        if (lfs_group_of(log, disk) && (!lfs_shelf_is_usable(log->shelf, disk) ||
                                        log->disks[disk]->write_error || log->disks[disk]->filling))
            return false;
    pthread_mutex_lock(&parity->lock);
    const bool complete =
        TAILQ_EMPTY(&parity->pending) && !parity->rescan_wanted && !parity->forsaken_bytes;
    pthread_mutex_unlock(&parity->lock);
    return complete;
}

uint64_t lfs_unprotected_bytes(struct lfs_log *log)
{
    const struct lfs_batch *batch;
    uint64_t bytes = 0;

    if (!log->parity)
        return lfs_index_totals(log->index)->live_bytes;
    for (lfs_disk_id_t disk = 0; disk < log->disk_count; disk++)
        if (log->disks[disk]->member.role != LFS_ROLE_PARITY &&
            !lfs_group_survives(log, disk, lfs_bit(lfs_position_of(log, disk))))
            bytes += lfs_space_live_bytes(log, disk);
    bytes += log->open ? lfs_batch_bytes(log->open) : 0;
    TAILQ_FOREACH(batch, &log->queue, queue)
        bytes += batch->header.at.batch_seq > log->written_seq ? lfs_batch_bytes(batch) : 0;
    pthread_mutex_lock(&log->parity->lock);
    bytes += log->parity->pending_bytes + log->parity->forsaken_bytes;
    pthread_mutex_unlock(&log->parity->lock);
    return bytes;
}
