#include "fs/log/head.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/log/geometry.h"
#include "fs/log/space.h"
#include "fs/log/stage.h"
#include "fs/log/write_group.h"

/* Less than this at a segment's end is left unused. */
#define ROOM_MIN_BYTES (2 * LFS_BATCH_MIN_BYTES)

int lfs_head_open(struct lfs_log *log)
{
    if (log->open)
        return 0;
    if (log->queued >= LFS_BATCHES_MAX)
        return -LFS_EWAIT;
    if (!log->draft)
        log->draft = lfs_draft_create();
    if (!log->draft)
        return -ENOMEM;

    struct lfs_batch *batch = TAILQ_FIRST(&log->spare);
    if (batch)
        TAILQ_REMOVE(&log->spare, batch, queue);
    else
        batch = lfs_batch_create();
    if (!batch)
        return -ENOMEM;
    lfs_batch_start(batch, log->draft, &log->mark.next, log->pool.segment_bytes);
    log->open = batch;
    log->tail.id = 0;
    return 0;
}

void lfs_head_drop_if_empty(struct lfs_log *log)
{
    if (log->open && lfs_batch_is_empty(log->open)) {
        TAILQ_INSERT_HEAD(&log->spare, log->open, queue);
        log->open = NULL;
    }
}

lfs_seq_t lfs_head_latest(const struct lfs_log *log)
{
    return log->open ? log->mark.next.batch_seq : lfs_excess(log->mark.next.batch_seq, 1);
}

static int claim_next(struct lfs_log *log, lfs_disk_id_t current, lfs_seq_t seq,
                      struct lfs_place *next)
{
    const struct lfs_log_disk *disk = current < log->disk_count ? log->disks[current] : NULL;

    if (lfs_stage_may_stay(log, current)) {
        next->disk = current;
        return lfs_space_claim(log, current, seq, &next->slot);
    }
    if (disk && disk->used_slots == disk->slots && log->woken_next != LFS_NO_DISK)
        current = log->woken_next;

    const int err = lfs_space_choose(log, LFS_STREAM_LOG, current, &next->disk);
    return err ? err : lfs_space_claim(log, next->disk, seq, &next->slot);
}

/* Wakes the next disk when, at the last segment's pace, this one fills before that could start. */
static void wake_next_early(struct lfs_log *log, lfs_ns_t segment_ns)
{
    const lfs_disk_id_t current = log->mark.next.place.disk;
    const struct lfs_log_disk *disk = log->disks[current];
    const lfs_slot_t left = disk->slots - disk->used_slots;
    const double left_seconds = (left + 1.0) * (double)segment_ns / LFS_SECOND;

    if (left > disk->slots / 32)
        log->woken_next = LFS_NO_DISK;
    else if (log->woken_next == LFS_NO_DISK && left_seconds < 2 * disk->profile.spin_up_seconds &&
             !lfs_space_rank(log, LFS_STREAM_LOG, current, &log->woken_next))
        lfs_write_group_wake(log, log->woken_next, LFS_WAKE_NEXT_HEAD);
}

/*
 * A snapshot on each new disk lets it carry the names of its own files, and one now and then bounds
 * a rebuild. Either must be cheap beside what was written since the last.
 */
static bool is_snapshot_due(struct lfs_log *log, bool moved)
{
    const uint64_t size_bytes = lfs_snapshot_bytes(lfs_index_totals(log->index)->row_bytes);
    const uint64_t since_bytes =
        lfs_excess(log->mark.next.segment_seq, log->mark.base.seq) * log->pool.segment_bytes;

    if (moved && size_bytes <= log->disks[log->mark.next.place.disk]->member.size_bytes / 20)
        return since_bytes >= 10 * size_bytes;
    return since_bytes >= lfs_max(1000 * size_bytes, 64 * LFS_GIB);
}

static void enter_segment(struct lfs_log *log, lfs_disk_id_t left_disk)
{
    const lfs_ns_t now_ns = lfs_monotonic_ns(log->env);
    const bool moved = log->mark.next.place.disk != left_disk;
    /* A drain takes its own snapshot, once the chunks have moved. */
    const bool staging = lfs_stage_has_head(log) || lfs_stage_is_drive(log, left_disk);

    if (moved && staging)
        lfs_worker_kick(log->cleaner);
    if (moved) {
        lfs_write_group_keep(log);
        log->woken_next = LFS_NO_DISK;
    }
    if (!moved || !staging)
        wake_next_early(log, now_ns - log->segment_began_ns);
    log->segment_began_ns = now_ns;
    if (!staging && !log->mark.snapshot.start.seq && is_snapshot_due(log, moved)) {
        log->snapshot_wanted = true;
        lfs_worker_kick(log->keeper);
    }
}

static void queue_open_batch(struct lfs_log *log)
{
    struct lfs_batch *batch = log->open;
    struct lfs_header *header = &batch->header;

    header->stream = LFS_STREAM_LOG;
    header->flags = log->head_state == LFS_HEAD_RESTARTING ? LFS_BATCH_TENTATIVE : 0;
    header->epoch = log->mark.epoch;
    header->flushed_seq = log->flushed_seq;
    header->base = log->base;
    header->next_ino = log->mark.next_ino;
    header->next_chunk = log->mark.next_chunk;
    lfs_batch_seal(batch, &log->pool);

    batch->closes = header->next_disk != LFS_NO_DISK;
    log->mark.protected = false;
    log->mark.last = header->at.place;
    log->mark.next = lfs_header_next(header);
    log->open = NULL;
    log->queued++;
    log->traffic.written_bytes += lfs_batch_bytes(batch);
    TAILQ_INSERT_TAIL(&log->queue, batch, queue);
    lfs_log_touch(log);
    lfs_worker_kick(log->writer);
}

static int seal_open(struct lfs_log *log, bool leave, lfs_disk_id_t to)
{
    struct lfs_header *header = &log->open->header;
    const struct lfs_link segment = lfs_mark_head(&log->mark);
    const uint32_t end_bytes = header->at.place.offset_bytes + lfs_batch_bytes(log->open);
    const bool full = log->pool.segment_bytes - end_bytes < ROOM_MIN_BYTES;
    struct lfs_place next = {.disk = to};
    int err = lfs_space_note_log(log, &segment, end_bytes);

    if (!err && to != LFS_NO_DISK)
        err = lfs_space_claim(log, to, segment.seq + 1, &next.slot);
    else if (!err && (full || leave))
        err = claim_next(log, segment.disk, segment.seq + 1, &next);
    /* With no segment to name, because disks have failed, the batch still ends the chain well. */
    if (err == -ENOSPC && !lfs_batch_is_empty(log->open))
        next.disk = LFS_NO_DISK;
    else if (err)
        return err;
    header->next_disk = next.disk;
    header->next_slot = next.slot;
    queue_open_batch(log);
    if (next.disk != LFS_NO_DISK)
        enter_segment(log, segment.disk);
    else if (log->pool.segment_bytes - end_bytes < LFS_BATCH_MIN_BYTES)
        log->head_state = LFS_HEAD_ADRIFT;
    return 0;
}

static int seal(struct lfs_log *log, bool leave, lfs_disk_id_t to)
{
    int err = lfs_head_open(log);

    if (!err)
        err = seal_open(log, leave, to);
    lfs_head_drop_if_empty(log);
    return err;
}

int lfs_head_seal(struct lfs_log *log, bool leave)
{
    return seal(log, leave, LFS_NO_DISK);
}

int lfs_head_move(struct lfs_log *log, lfs_disk_id_t disk)
{
    return seal(log, true, disk);
}

int lfs_head_jump(struct lfs_log *log)
{
    struct lfs_position next = {
        .segment_seq = lfs_round_up(log->mark.next.segment_seq, LFS_ERA_SEGMENTS) + 1,
        .batch_seq = lfs_round_up(log->mark.next.batch_seq, LFS_ERA_BATCHES) + 1,
    };
    const int err = claim_next(log, LFS_NO_DISK, next.segment_seq, &next.place);

    if (err)
        return err;
    log->mark.next = next;
    log->mark.snapshot = (struct lfs_snapshot){0};
    log->mark.diverged = false;
    log->written_seq = log->flushed_seq = next.batch_seq - 1;
    log->head_state = LFS_HEAD_RESTARTING;
    log->segment_began_ns = lfs_monotonic_ns(log->env);
    lfs_write_group_keep(log);
    return 0;
}
