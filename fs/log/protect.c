#include "fs/log/protect.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/code/matrix.h"
#include "fs/log/encode.h"
#include "fs/log/io.h"
#include "fs/log/space.h"

#include <sched.h>
#include <stdlib.h>

/* Live parity is committed this long after the last write, and at most so long after the first. */
#define QUIET_NS LFS_SECOND
#define PATIENCE_NS (20 * LFS_SECOND)

static const struct lfs_cause writing = {.reason = LFS_WAKE_WRITE, .may_block = true};

static bool is_deferred(struct lfs_parity *parity)
{
    pthread_mutex_lock(&parity->lock);
    const bool deferred = parity->deferred;
    pthread_mutex_unlock(&parity->lock);
    return deferred;
}

size_t lfs_write_group(struct lfs_log *log, lfs_disk_id_t disk, lfs_disk_id_t disks[LFS_GROUP_MAX])
{
    const struct lfs_group *group = lfs_group_of(log, disk);
    size_t count = 1;

    disks[0] = disk;
    if (group && !is_deferred(log->parity))
        LFS_EACH_BIT(guard, lfs_group_guards(log, group, lfs_position_of(log, disk)))
    disks[count++] = group->disks[guard];
    return count;
}

void lfs_write_group_wake(struct lfs_log *log, lfs_disk_id_t disk, enum lfs_wake_reason reason)
{
    lfs_disk_id_t disks[LFS_GROUP_MAX];
    const size_t count = lfs_write_group(log, disk, disks);

    for (size_t i = 0; i < count; i++)
        if (!lfs_shelf_is_awake(log->shelf, disks[i]))
            lfs_shelf_demand(log->shelf, disks[i], &(const struct lfs_cause){.reason = reason});
}

void lfs_write_group_keep(struct lfs_log *log)
{
    lfs_disk_id_t disks[LFS_GROUP_MAX];
    const bool headless = log->head_state == LFS_HEAD_ADRIFT;

    lfs_shelf_set_heads(log->shelf, disks,
                        headless ? 0 : lfs_write_group(log, log->mark.next.place.disk, disks));
}

/* The list changes only under both locks, so either is enough to read it. */
static struct lfs_pending *find_pending(struct lfs_parity *parity, const struct lfs_place *place)
{
    struct lfs_pending *pending = TAILQ_LAST(&parity->pending, lfs_pendings);

    while (pending && (pending->end.disk != place->disk || pending->end.slot != place->slot))
        pending = TAILQ_PREV(pending, lfs_pendings, link);
    return pending;
}

static void forget(struct lfs_log *log, struct lfs_pending *pending)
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

/* If it cannot be noted, a rescan finds it. */
static struct lfs_pending *note(struct lfs_log *log, const struct lfs_place *from,
                                uint32_t end_bytes, bool known_new)
{
    struct lfs_parity *parity = log->parity;
    struct lfs_pending *pending = known_new ? NULL : find_pending(parity, from);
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

static int cover(struct lfs_log *log, const struct lfs_pending *pending, struct lfs_bytes known)
{
    struct lfs_group *group = lfs_group_of(log, pending->end.disk);
    struct lfs_revision revision;
    int err = group ? lfs_group_ready(log, group, &writing) : -EIO;

    if (err)
        return err;
    lfs_revision_load(&revision, log, group, pending->end.slot, &writing);
    err = lfs_encode_grow(&revision, lfs_position_of(log, pending->end.disk),
                          pending->end.offset_bytes, known);
    return err || !pending->closed ? err : lfs_revision_finish(&revision);
}

static int commit_groups(struct lfs_log *log)
{
    int err = 0;

    for (size_t i = 0; i < log->disk_count && !err; i++)
        if (log->parity->groups[i] && log->parity->groups[i]->unflushed)
            err = lfs_group_commit(log, log->parity->groups[i]);
    return err;
}

/* Data that cannot be read cannot be covered, and waiting would not help: a scrub reports it. */
static int give_up_on(struct lfs_log *log, const struct lfs_pending *pending, int err)
{
    pthread_mutex_lock(&log->parity->lock);
    if (err && err != -ENOMEM)
        log->parity->forsaken_bytes += pending->end.offset_bytes - pending->protected_bytes;
    pthread_mutex_unlock(&log->parity->lock);
    return err == -ENOMEM ? err : 0;
}

int lfs_protect_stamp(struct lfs_log *log, const struct lfs_group *group, uint64_t guards,
                      const struct lfs_link *base, enum lfs_wake_reason reason)
{
    int err = 0;

    LFS_EACH_BIT(guard, guards)
    if (lfs_io_stamp(log, group->disks[guard], base, UINT64_MAX, reason) == -ENOMEM)
        err = -ENOMEM;
    return err;
}

static int stamp_owed_bases(struct lfs_log *log)
{
    for (size_t i = 0; i < log->disk_count; i++) {
        struct lfs_group *group = log->parity->groups[i];

        if (!group || !group->owed_base.seq)
            continue;
        if (lfs_protect_stamp(log, group, lfs_usable_parity(log, group), &group->owed_base,
                              LFS_WAKE_WRITE))
            return -ENOMEM;
        group->owed_base.seq = 0;
    }
    return 0;
}

/* The oldest few, so that writers get `work` in between. */
static int protect_some(struct lfs_log *log, size_t most)
{
    struct lfs_parity *parity = log->parity;
    struct lfs_pending *pending = TAILQ_FIRST(&parity->pending);
    size_t count = 0;
    int err = 0;

    for (; pending && count < most && !err; pending = TAILQ_NEXT(pending, link), count++) {
        const struct lfs_group *group = lfs_group_of(log, pending->end.disk);
        const uint32_t position = group ? lfs_position_of(log, pending->end.disk) : 0;

        if (group)
            lfs_group_demand(log, group, lfs_bit(position) | lfs_group_guards(log, group, position),
                             &writing);
        err = give_up_on(log, pending, cover(log, pending, (struct lfs_bytes){0}));
    }
    if (!err)
        err = commit_groups(log);
    if (!err && !pending)
        err = stamp_owed_bases(log);
    for (pending = TAILQ_FIRST(&parity->pending); !err && count; count--) {
        struct lfs_pending *next = TAILQ_NEXT(pending, link);

        forget(log, pending);
        pending = next;
    }
    return err;
}

int lfs_protect_locked(struct lfs_log *log)
{
    return protect_some(log, SIZE_MAX);
}

int lfs_protect_all(struct lfs_log *log)
{
    struct lfs_parity *parity = log->parity;
    const struct lfs_pending *pending;
    size_t left = 0;
    int err = 0;

    if (!parity || log->mode != LFS_LOG_WRITE)
        return 0;
    pthread_mutex_lock(&parity->work);
    TAILQ_FOREACH(pending, &parity->pending, link)
        left++;
    for (; left && !err; left -= lfs_min(left, 4)) {
        err = protect_some(log, 4);
        pthread_mutex_unlock(&parity->work);
        sched_yield();
        pthread_mutex_lock(&parity->work);
    }
    pthread_mutex_unlock(&parity->work);
    return err;
}

int lfs_protect_urgent(struct lfs_log *log)
{
    if (!log->parity)
        return 0;
    pthread_mutex_lock(&log->parity->lock);
    const bool due = log->parity->urgent || !log->parity->deferred;
    pthread_mutex_unlock(&log->parity->lock);
    return due ? lfs_protect_all(log) : 0;
}

void lfs_protect_wrote(struct lfs_log *log, const struct lfs_place *place, struct lfs_bytes bytes,
                       bool closes, bool urgent)
{
    struct lfs_parity *parity = log->parity;

    if (!lfs_group_of(log, place->disk))
        return;
    pthread_mutex_lock(&parity->work);

    struct lfs_pending *pending =
        note(log, place, place->offset_bytes + (uint32_t)bytes.size, false);
    pthread_mutex_lock(&parity->lock);
    parity->urgent |= urgent;
    pthread_mutex_unlock(&parity->lock);
    if (pending)
        pending->closed = closes;
    /* A segment with moves is committed as it closes: a later snapshot would name their places. */
    if (pending && (urgent || pending->held || !is_deferred(parity))) {
        if (!pending->held)
            lfs_shelf_hold(log->shelf, place->disk);
        pending->held = true;
        if (!cover(log, pending, bytes) && closes && !commit_groups(log))
            forget(log, pending);
    }
    pthread_mutex_unlock(&parity->work);
}

/* A parity disk that misses the reuse of a slot is wrong from then on, and must not be trusted. */
static int disown_absent_guards(struct lfs_log *log, const struct lfs_group *group,
                                uint32_t position)
{
    const uint64_t connected =
        lfs_code_write_group(&log->pool.code, position) & lfs_parity_positions(log);
    int err = 0;

    LFS_EACH_BIT(guard, connected & ~lfs_group_guards(log, group, position))
    {
        const lfs_disk_id_t disk = group->disks[guard];

        if (err == -ENOMEM || disk >= log->disk_count || log->disks[disk]->stale)
            continue;
        err = log->note_stale ? log->note_stale(log->note_context, disk) : 0;
        log->disks[disk]->stale = err != -ENOMEM;
        lfs_group_alert(log);
    }
    /* If the system disk is full, the member's row still tells: writes need not stop. */
    return err == -ENOMEM ? err : 0;
}

static int detach(struct lfs_log *log, struct lfs_group *group, uint32_t position, lfs_slot_t slot,
                  uint32_t keep_bytes)
{
    const uint64_t guards = lfs_group_guards(log, group, position);
    struct lfs_revision revision;

    if (lfs_group_coverage(log, group, guards, position, slot).most_bytes <= keep_bytes)
        return 0;
    lfs_revision_load(&revision, log, group, slot, &writing);
    return lfs_encode_detach(&revision, position);
}

/* While the parity disks are awake anyway: the free slots that the head will come to next. */
static int detach_ahead(struct lfs_log *log, struct lfs_group *group, const struct lfs_place *place)
{
    const uint64_t most = lfs_min(log->parity->lag_bytes / log->pool.segment_bytes, 256);
    struct lfs_segment segment;
    int err = 0;

    for (lfs_slot_t slot = place->slot + 1; !err && slot - place->slot <= most; slot++) {
        lfs_log_lock(log);
        const bool is_free = slot < log->disks[place->disk]->slots &&
                             lfs_index_segment(log->index, place->disk, slot, &segment) == -ENOENT;
        lfs_log_unlock(log);
        /* It may have been freed only now, by changes that are not protected yet. */
        if (is_free)
            err = lfs_protect_locked(log);
        if (is_free && !err)
            err = detach(log, group, lfs_position_of(log, place->disk), slot, 0);
    }
    return err;
}

/*
 * What was in the slot may be needed by the last state that parity protects. So first the present
 * state is protected, and the parity disks learn its base in case this disk is the one that is
 * lost.
 */
static int free_from_stripe(struct lfs_log *log, struct lfs_group *group,
                            const struct lfs_place *place, const struct lfs_link *base)
{
    const uint32_t position = lfs_position_of(log, place->disk);
    int err = lfs_protect_locked(log);

    if (!err)
        err = lfs_protect_stamp(log, group, lfs_group_guards(log, group, position), base,
                                LFS_WAKE_WRITE);
    if (!err)
        err = detach(log, group, position, place->slot, place->offset_bytes);
    if (!err && is_deferred(log->parity))
        err = detach_ahead(log, group, place);
    return err;
}

static int prepare(struct lfs_log *log, struct lfs_group *group, const struct lfs_place *place,
                   const struct lfs_link *base)
{
    const uint32_t position = lfs_position_of(log, place->disk);
    struct lfs_pending *earlier = place->offset_bytes ? NULL : find_pending(log->parity, place);
    int err = lfs_group_ready(log, group, &writing);

    if (earlier) {
        forget(log, earlier);
        group->owed_base = *base;
    }
    if (!err && lfs_group_coverage(log, group, lfs_group_guards(log, group, position), position,
                                   place->slot)
                        .most_bytes > place->offset_bytes)
        err = free_from_stripe(log, group, place, base);
    return err || place->offset_bytes ? err : disown_absent_guards(log, group, position);
}

int lfs_protect_prepare(struct lfs_log *log, const struct lfs_place *place,
                        const struct lfs_link *base)
{
    struct lfs_group *group = lfs_group_of(log, place->disk);

    if (!group)
        return 0;
    pthread_mutex_lock(&log->parity->work);
    const int err = prepare(log, group, place, base);
    pthread_mutex_unlock(&log->parity->work);
    return err;
}

struct rescan {
    struct lfs_log *log;
    const struct lfs_group *group;
    lfs_disk_id_t disk;
    uint64_t guards;
};

uint32_t lfs_protect_needed_bytes(const struct lfs_log *log, const struct lfs_segment *segment)
{
    if (!segment->live_bytes && !lfs_space_is_pinned(log, segment))
        return 0;
    return (uint32_t)lfs_min(lfs_round_up(segment->end_bytes, LFS_BLOCK_BYTES),
                             log->pool.segment_bytes);
}

bool lfs_protect_is_owed(struct lfs_log *log, lfs_disk_id_t disk, lfs_slot_t slot)
{
    const struct lfs_group *group = lfs_group_of(log, disk);
    const bool filling = group && lfs_group_filling(log, group);

    pthread_mutex_lock(&log->parity->lock);
    const bool pending = log->parity->rescan_wanted || filling ||
                         find_pending(log->parity, &(const struct lfs_place){disk, slot, 0});
    pthread_mutex_unlock(&log->parity->lock);
    return pending || lfs_space_is_queued(log, disk, slot) ||
           (log->stable_open.seq && log->stable_open.disk == disk && log->stable_open.slot == slot);
}

static int rescan_segment(void *context, lfs_slot_t slot, const struct lfs_segment *segment)
{
    const struct rescan *rescan = context;
    struct lfs_log *log = rescan->log;
    const uint32_t end_bytes = lfs_protect_needed_bytes(log, segment);
    const struct lfs_place covered = {rescan->disk, slot,
                                      lfs_group_coverage(log, rescan->group, rescan->guards,
                                                         lfs_position_of(log, rescan->disk), slot)
                                          .least_bytes};

    if (covered.offset_bytes >= end_bytes || slot >= log->disks[rescan->disk]->slots ||
        lfs_space_is_queued(log, rescan->disk, slot)) /* the write will tell of it */
        return 0;

    struct lfs_pending *pending =
        note(log, &covered, end_bytes, !lfs_space_is_open(log, rescan->disk, slot));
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

int lfs_protect_rescan(struct lfs_log *log)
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
    parity->first_write_ns = lfs_monotonic_ns(log->env) - PATIENCE_NS;
    pthread_mutex_unlock(&parity->lock);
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
            cover(log, pending, (struct lfs_bytes){0}) == -ENOMEM)
            err = -ENOMEM;
    }
    return err ? err : commit_groups(log);
}

int lfs_protect_resume(struct lfs_log *log)
{
    struct lfs_parity *parity = log->parity;
    int err = lfs_protect_rescan(log);

    /* What a replay applied may have moved chunks that were protected. */
    parity->urgent |= log->mark.rebuilt && !TAILQ_EMPTY(&parity->pending);
    if (err || log->mode != LFS_LOG_WRITE)
        return err;
    pthread_mutex_lock(&parity->work);
    for (size_t i = 0; i < log->disk_count; i++)
        if (parity->groups[i])
            parity->groups[i]->owed_base = log->base;
    if (TAILQ_EMPTY(&parity->pending))
        err = stamp_owed_bases(log);
    else if (log->mark.rebuilt)
        err = protect_last_write(log);
    pthread_mutex_unlock(&parity->work);
    return err;
}

void lfs_protect_retry(struct lfs_log *log)
{
    pthread_mutex_lock(&log->parity->lock);
    log->parity->rescan_wanted |= log->parity->forsaken_bytes != 0;
    lfs_worker_kick(log->parity->worker);
    pthread_mutex_unlock(&log->parity->lock);
}

lfs_ns_t lfs_protect_due_ns(struct lfs_log *log)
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

bool lfs_protect_is_complete(struct lfs_log *log)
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
