#include "cleaner/copy_data.h"

#include "fs/base/arith.h"
#include "fs/log/commit.h"
#include "fs/log/encode.h"
#include "fs/log/io.h"
#include "fs/log/read.h"
#include "fs/log/space.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* Passes over what was written meanwhile, before writers are made to wait for the rest. */
#define ROUNDS_MAX 8u

struct slot {
    struct lfs_duty *duty;
    struct lfs_place place;
    bool used, open;
    uint32_t live_end_bytes; /* 0 if nothing in it is live */
    uint32_t covered_bytes;
    bool damaged;
    int write_error;
};

static struct lfs_log_disk *old_disk(const struct lfs_duty *duty)
{
    return duty->log->disks[duty->order.disk];
}

static int look_at(struct lfs_duty *duty, lfs_slot_t number, struct slot *slot)
{
    struct lfs_log *log = duty->log;
    const lfs_disk_id_t disk = duty->order.disk;
    struct lfs_segment segment = {0};

    lfs_log_lock(log);
    const int err = lfs_index_segment(log->index, disk, number, &segment);
    *slot = (struct slot){
        .duty = duty,
        .place = {disk, number, 0},
        .used = !err,
        .open = lfs_space_is_open(log, disk, number) || lfs_space_is_queued(log, disk, number),
        .live_end_bytes = segment.live_bytes ? segment.end_bytes : 0,
    };
    old_disk(duty)->rewritten[number] = 0;
    lfs_log_unlock(log);
    return err == -ENOENT ? 0 : err;
}

static int put_off(const struct slot *slot)
{
    lfs_log_lock(slot->duty->log);
    old_disk(slot->duty)->rewritten[slot->place.slot] = 1;
    lfs_log_unlock(slot->duty->log);
    return 0;
}

static int read_target(const struct slot *slot, uint32_t offset_bytes, size_t size_bytes,
                       uint8_t *buffer)
{
    struct lfs_device *target = slot->duty->target;

    return target->ops->read(target, buffer, size_bytes,
                             lfs_place_offset(&slot->place, slot->duty->log->pool.segment_bytes) +
                                 offset_bytes);
}

/* From the old disk, or else unchecked from parity. */
static int read_any(const struct slot *slot, uint32_t offset_bytes, size_t size_bytes,
                    uint8_t *buffer)
{
    struct lfs_log *log = slot->duty->log;
    const struct lfs_place from = {slot->place.disk, slot->place.slot, offset_bytes};
    const int err = lfs_log_read(log, &from, size_bytes, &lfs_duty_cause, buffer);

    return err == -EIO && offset_bytes + size_bytes <= slot->covered_bytes
               ? lfs_log_read_rebuilt(log, &from, size_bytes, &lfs_duty_cause, buffer)
               : err;
}

/* A bad sector costs only its block, which becomes zeros. */
static int salvage_piece(struct slot *slot, uint32_t offset_bytes, size_t size_bytes)
{
    uint8_t *buffer = slot->duty->buffer;
    const int whole = read_any(slot, offset_bytes, size_bytes, buffer);

    for (uint32_t at = 0; whole && at < size_bytes; at += LFS_BLOCK_BYTES) {
        const int err = read_any(slot, offset_bytes + at, LFS_BLOCK_BYTES, buffer + at);

        if (err == -ENOMEM)
            return err;
        if (err)
            memset(buffer + at, 0, LFS_BLOCK_BYTES);
        slot->damaged |= err && offset_bytes + at < slot->live_end_bytes;
    }
    return 0;
}

static int copy_range(struct slot *slot, uint32_t from_bytes, uint32_t end_bytes)
{
    int err = 0;

    for (uint32_t at = from_bytes; at < end_bytes && !err; at += LFS_PIECE_BYTES) {
        const size_t size_bytes = lfs_min(LFS_PIECE_BYTES, end_bytes - at);

        err = salvage_piece(slot, at, size_bytes);
        if (!err)
            err = lfs_duty_write(slot->duty, slot->place.slot, at,
                                 (struct lfs_bytes){slot->duty->buffer, size_bytes});
    }
    return err;
}

static int take_piece(void *context, uint32_t offset_bytes, struct lfs_bytes piece)
{
    struct slot *slot = context;

    slot->write_error = lfs_duty_write(slot->duty, slot->place.slot, offset_bytes, piece);
    return slot->write_error ? -ECANCELED : 0;
}

static bool target_has(const struct slot *slot, struct lfs_cover cover)
{
    for (uint32_t at = 0; at < cover.size_bytes; at += LFS_PIECE_BYTES) {
        const size_t size_bytes = lfs_min(LFS_PIECE_BYTES, cover.size_bytes - at);

        if (read_target(slot, at, size_bytes, slot->duty->buffer))
            return false;
        cover.sum -= lfs_cover_sum(slot->duty->buffer, size_bytes, at);
    }
    return !cover.sum;
}

/* A disk that replaces itself is written only where it is wrong, and only with what is right. */
static int reproduce(struct slot *slot, struct lfs_revision *revision, uint32_t position)
{
    const struct lfs_cover cover = lfs_encode_cover(revision, position);
    const bool in_place = slot->duty->order.in_place;
    uint64_t avoid;

    slot->covered_bytes = cover.size_bytes;
    if (!cover.size_bytes || (in_place && target_has(slot, cover)))
        return 0;

    int err = in_place ? lfs_encode_recover(revision, position, NULL, NULL, &avoid) : 0;
    if (!err)
        err = lfs_encode_recover(revision, position, take_piece, slot, &avoid);
    if (slot->write_error || !err || err == -ENOMEM)
        return slot->write_error ? slot->write_error : err;
    slot->damaged = true;
    return in_place ? 0 : copy_range(slot, 0, cover.size_bytes);
}

/* With `write`, reproduces the covered part; without, only measures it. */
static int visit_stripe(struct slot *slot, bool write)
{
    struct lfs_log *log = slot->duty->log;
    struct lfs_group *group = lfs_group_of(log, slot->place.disk);
    struct lfs_revision revision;

    if (!group)
        return 0;

    const uint32_t position = lfs_position_of(log, slot->place.disk);
    pthread_mutex_lock(&log->parity->work);
    int err = lfs_group_ready(log, group, &lfs_duty_cause);
    if (!err) {
        lfs_revision_load(&revision, log, group, slot->place.slot, &lfs_duty_cause);
        slot->covered_bytes = lfs_encode_cover(&revision, position).size_bytes;
        err = write ? reproduce(slot, &revision, position) : 0;
    }
    pthread_mutex_unlock(&log->parity->work);
    return err;
}

static bool has_uncovered_chunk(const struct slot *slot)
{
    const struct lfs_place from = {slot->place.disk, slot->place.slot, slot->covered_bytes};
    struct lfs_placed_chunk chunk;
    size_t count = 0;

    lfs_log_lock(slot->duty->log);
    const int err = lfs_index_chunks_at(slot->duty->log->index, &from, &chunk, 1, &count);
    lfs_log_unlock(slot->duty->log);
    return err || count;
}

/* A cable may be all that is wrong, and a disk with holes must not take the place of a whole one.
 */
static int give_up(const struct slot *slot)
{
    struct lfs_error *error = &slot->duty->status.error;

    lfs_fail(error, -ENODEV, "disk %" PRIu32 " can no longer be read, nor rebuilt",
             slot->place.disk);
    lfs_advise(error, "Reconnect the disks that have failed, and mount again: the job resumes.");
    return -ENODEV;
}

static int copy_slot(struct slot *slot)
{
    struct lfs_duty *duty = slot->duty;
    struct lfs_log *log = duty->log;
    int err = visit_stripe(slot, true);

    if (!err && slot->used && !duty->order.in_place) {
        if (lfs_shelf_is_usable(log->shelf, slot->place.disk))
            err = copy_range(slot, slot->covered_bytes, log->pool.segment_bytes);
        else
            slot->damaged |= has_uncovered_chunk(slot);
    }
    if (!err && slot->damaged && slot->live_end_bytes && !duty->order.in_place &&
        lfs_disk_is_cut_off(log, slot->place.disk))
        return give_up(slot);
    duty->status.damaged_segments += slot->damaged;
    return err;
}

static int check_earlier_copy(struct slot *slot)
{
    uint8_t *ours = slot->duty->buffer, *theirs = ours + LFS_BLOCK_BYTES;
    const int err = visit_stripe(slot, false);

    if (err || (!slot->used && !slot->covered_bytes))
        return err;
    if (read_any(slot, 0, LFS_BLOCK_BYTES, ours) || read_target(slot, 0, LFS_BLOCK_BYTES, theirs) ||
        memcmp(ours, theirs, LFS_BLOCK_BYTES) != 0)
        return put_off(slot);
    return 0;
}

static int flush_target(struct lfs_duty *duty)
{
    return lfs_duty_blame(duty, duty->target->ops->flush(duty->target));
}

/* The first slot at or after `from` that must be copied again, or the disk's count of them. */
static lfs_slot_t next_rewritten(const struct lfs_duty *duty, lfs_slot_t from)
{
    const struct lfs_log_disk *disk = old_disk(duty);

    lfs_log_lock(duty->log);
    while (from < disk->slots && !disk->rewritten[from])
        from++;
    lfs_log_unlock(duty->log);
    return from;
}

static int copy_again(struct lfs_duty *duty, lfs_slot_t number, bool even_if_open)
{
    struct slot slot;
    int err = look_at(duty, number, &slot);

    if (!err && slot.open && !even_if_open)
        return put_off(&slot);
    if (!err && number < duty->order.cursor)
        err = lfs_duty_save(duty, number);
    return err ? err : copy_slot(&slot);
}

static bool has_unflushed_batch(const struct lfs_log *log, lfs_disk_id_t disk)
{
    const struct lfs_batch *oldest = TAILQ_FIRST(&log->queue);

    return oldest && oldest->header.at.place.disk == disk && log->written_seq > log->flushed_seq;
}

/* -LFS_EWAIT if the old disk may have lost batches: the writer must learn that from it. */
static int close_gate(struct lfs_duty *duty)
{
    struct lfs_log *log = duty->log;
    struct lfs_log_disk *disk = old_disk(duty);

    lfs_log_lock(log);
    disk->gated = true;
    while (disk->writers)
        lfs_log_await(log);

    const bool unflushed = has_unflushed_batch(log, duty->order.disk);
    lfs_log_unlock(log);
    return unflushed && lfs_io_flush(log, duty->order.disk) ? -LFS_EWAIT : 0;
}

static void open_gate(struct lfs_duty *duty, bool flush)
{
    lfs_log_lock(duty->log);
    old_disk(duty)->gated = false;
    lfs_event_signal(duty->log->progress);
    if (flush)
        lfs_commit_flush(duty->log);
    lfs_log_unlock(duty->log);
}

/* Records that were not reproduced, or that nobody could check, are made needless by a snapshot. */
static void doubt_the_log(struct lfs_log *log)
{
    lfs_log_lock(log);
    log->mark.mend_seq = log->mark.next.segment_seq;
    lfs_log_touch(log);
    lfs_worker_kick(log->keeper);
    lfs_log_unlock(log);
}

static int copy_the_rest(struct lfs_duty *duty)
{
    const lfs_slot_t slots = old_disk(duty)->slots;
    int err = 0;

    for (lfs_slot_t number = 0; !err && (number = next_rewritten(duty, number)) < slots; number++)
        err = copy_again(duty, number, true);
    if (!err && !duty->order.in_place)
        err = lfs_duty_stamp(duty);
    return err ? err : flush_target(duty);
}

static int exchange(struct lfs_duty *duty)
{
    struct lfs_pool *pool = duty->pool;

    pthread_mutex_lock(&pool->change_lock);
    int err = close_gate(duty);
    if (!err)
        err = copy_the_rest(duty);

    const bool doubtful = duty->status.damaged_segments || old_disk(duty)->write_error ||
                          !lfs_shelf_is_usable(pool->shelf, duty->order.disk);
    if (!err) {
        lfs_pool_hold_parity(pool);
        err = lfs_pool_amend(pool, &duty->change, 1, &duty->status.error);
        lfs_pool_release_parity(pool);
    }
    if (!err) { /* it may have more slots now */
        lfs_log_lock(duty->log);
        free(old_disk(duty)->rewritten);
        old_disk(duty)->rewritten = NULL;
        old_disk(duty)->barred = false;
        lfs_space_refresh(duty->log);
        lfs_log_unlock(duty->log);
    }
    open_gate(duty, err == -LFS_EWAIT);
    if (!err && doubtful)
        doubt_the_log(duty->log);
    if (!err)
        err = lfs_pool_enlist(pool);
    pthread_mutex_unlock(&pool->change_lock);
    return err ? err : lfs_duty_go(duty, duty->after);
}

static int catch_up(struct lfs_duty *duty)
{
    const lfs_slot_t number = next_rewritten(duty, duty->slot);

    if (number < old_disk(duty)->slots) {
        duty->slot = number + 1;
        return copy_again(duty, number, false);
    }

    const bool more = next_rewritten(duty, 0) < number && ++duty->round < ROUNDS_MAX;
    /* Flushed now, so that writers do not wait for it. */
    const int err = more ? 0 : flush_target(duty);
    return err ? err : lfs_duty_go(duty, more ? catch_up : exchange);
}

static int sweep(struct lfs_duty *duty)
{
    const lfs_slot_t slots = old_disk(duty)->slots;
    struct slot slot;

    if (duty->slot == slots)
        return lfs_duty_go(duty, catch_up);

    int err = look_at(duty, duty->slot, &slot);
    if (!err)
        err = slot.open                     ? put_off(&slot)
              : duty->slot >= duty->trusted ? copy_slot(&slot)
              : duty->order.in_place        ? 0
                                            : check_earlier_copy(&slot);
    duty->slot++;
    duty->status.done++;
    if (err || !lfs_duty_is_due(duty, slots))
        return err;
    err = flush_target(duty);
    return err ? err : lfs_duty_save(duty, duty->slot);
}

int lfs_copy_data(struct lfs_duty *duty, lfs_phase_fn after)
{
    struct lfs_log_disk *disk = old_disk(duty);
    uint8_t *rewritten = calloc((size_t)disk->slots + 1, 1);

    duty->buffer = lfs_blocks_alloc(LFS_PIECE_BYTES);
    lfs_log_lock(duty->log);
    disk->rewritten = rewritten;
    lfs_log_unlock(duty->log);
    duty->trusted = duty->order.cursor;
    duty->status.total += disk->slots;
    duty->after = after;
    return rewritten && duty->buffer ? lfs_duty_go(duty, sweep) : -ENOMEM;
}
