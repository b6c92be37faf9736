#include "fs/log/recover.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/base/text.h"
#include "fs/log/checkpoint.h"
#include "fs/log/dead.h"
#include "fs/log/io.h"
#include "fs/log/replay.h"
#include "fs/log/revise.h"
#include "fs/log/space.h"
#include "fs/log/stage.h"
#include "fs/log/warden.h"
#include "fs/log/write_group.h"

#include <inttypes.h>
#include <stdlib.h>

static int load_members(struct lfs_log *log)
{
    for (lfs_disk_id_t id = 0; id < log->disk_count; id++) {
        struct lfs_log_disk *disk = log->disks[id];
        struct lfs_member member;
        const int err = lfs_index_member(log->index, id, &member);

        if (err && err != -ENOENT)
            return err;
        if (!err && lfs_uuid_equal(&member.uuid, &disk->member.uuid) &&
            member.edition == disk->member.edition)
            disk->member.flags = member.flags | (disk->member.flags & LFS_MEMBER_STALE);
        disk->stale = disk->member.flags & LFS_MEMBER_STALE;
    }
    return 0;
}

int lfs_log_settle(struct lfs_log *log, bool adrift)
{
    struct lfs_mark *mark = &log->mark;
    int err = load_members(log);

    if (!err)
        err = lfs_space_count(log);
    if (err)
        return err;

    const lfs_disk_id_t head = mark->next.place.disk;
    adrift |= mark->diverged || head >= log->disk_count ||
              !(log->disks[head]->writable || lfs_stage_is_sound(log, head)) ||
              mark->next.place.offset_bytes + LFS_BATCH_MIN_BYTES > log->pool.segment_bytes;
    log->head_state = adrift ? LFS_HEAD_ADRIFT : LFS_HEAD_READY;
    log->written_seq = log->flushed_seq = log->durable_seq = lfs_excess(mark->next.batch_seq, 1);
    log->segment_began_ns = lfs_monotonic_ns(log->env) - 3600 * LFS_SECOND;
    mark->epoch = lfs_max(mark->epoch + 1, (uint64_t)lfs_wall_ns(log->env));
    /* Two bytes in an inode's row. It only has to tell apart numbers that a crash gave out twice.
     */
    log->generation = (uint32_t)(lfs_hash(&mark->epoch, sizeof mark->epoch) % 0x3fff) + 1;
    lfs_warden_configure(log);
    lfs_write_group_keep(log);
    return 0;
}

/* Sleeping disks are not woken for this: each is checked before it is written. */
static int check_stamps(struct lfs_log *log)
{
    for (lfs_disk_id_t id = 0; id < log->disk_count; id++) {
        if (!lfs_shelf_is_usable(log->shelf, id) ||
            (!lfs_shelf_is_awake(log->shelf, id) && id != log->mark.last.disk))
            continue;

        const int err = lfs_replay_check_stamp(log, id);
        if (err == -LFS_EINDEX || err == -ENOMEM)
            return err;
    }
    return 0;
}

/* A disk that was absent from a rebuild is back, before anything was written without it. */
static bool has_sealed_disk_returned(struct lfs_log *log)
{
    struct lfs_member member;

    for (lfs_disk_id_t id = 0; id < log->disk_count && log->mark.diverged; id++)
        if (lfs_shelf_is_usable(log->shelf, id) && !lfs_index_member(log->index, id, &member) &&
            member.flags & LFS_MEMBER_SEALED && member.edition == log->disks[id]->member.edition)
            return true;
    return false;
}

static bool is_before_a_stamp(const struct lfs_log *log, lfs_seq_t segment_seq)
{
    for (lfs_disk_id_t id = 0; id < log->disk_count; id++)
        if (log->disks[id]->stamp.seq > segment_seq)
            return true;
    return false;
}

/*
 * -ENODATA if the disk lacks the batch that the index ends with, as an old copy of it would. But a
 * batch that closed the segment before the base may have been overwritten: then the index is old.
 */
static int check_last_batch(struct lfs_log *log)
{
    const struct lfs_mark *mark = &log->mark;
    const struct lfs_position last = {
        .place = mark->last,
        .segment_seq = mark->next.segment_seq - (mark->next.place.offset_bytes == 0),
    };
    struct lfs_found found;
    const int err = lfs_chain_read(log, &last, true, &found);

    free(found.records);
    if (err == -ENODEV || (!err && found.header.checksum == mark->next.previous_checksum))
        return 0;
    if (err && err != -ENODATA)
        return err;
    return is_before_a_stamp(log, last.segment_seq) ? -LFS_EINDEX : -ENODATA;
}

static int explain(const struct lfs_log *log, int err, struct lfs_error *error)
{
    const struct lfs_place *at = err == -ENODATA ? &log->mark.last : &log->mark.next.place;

    if (err == -LFS_EINDEX)
        return lfs_fail(error, err, "the index is stale or damaged");
    if (err == -ENODATA) {
        lfs_fail(error, err,
                 "disk %" PRIu32 " lacks the last records that the index has: it is an "
                 "older copy of that disk, or damaged",
                 at->disk);
        lfs_advise(error, "Put the right disk back. To go on from the index, run fsck.coldlfs -y; "
                          "to go back to what the disks hold, fsck.coldlfs --rebuild.");
        return -LFS_ECORRUPT;
    }
    if (err != -LFS_ECORRUPT && err != -EIO)
        return lfs_fail(error, err, "cannot replay the log: %s", lfs_strerror(err));
    lfs_fail(error, err, "the log is %s on disk %" PRIu32 ", at or after byte %" PRIu64,
             err == -EIO ? "unreadable" : "damaged", at->disk,
             lfs_place_offset(at, log->pool.segment_bytes));
    lfs_advise(error, "Check the disk and try again, or keep what survives with fsck.coldlfs "
                      "--rebuild.");
    return err;
}

static int roll_forward(struct lfs_log *log)
{
    struct lfs_replay replay = {0};
    int err = lfs_mark_unpack(lfs_index_mark(log->index), &log->pool.uuid, &log->mark);

    log->base = log->mark.base;
    log->was_closed = lfs_index_was_sealed(log->index);
    if (!err)
        err = has_sealed_disk_returned(log) ? -LFS_EINDEX : check_stamps(log);
    if (err || log->mark.diverged)
        return err ? err : lfs_log_settle(log, true);

    err = check_last_batch(log);
    /* Its last chunk moves may lead to the lost disk, while parity still has the state before. */
    if (err == -ENODATA && log->mark.replayed &&
        !lfs_shelf_is_usable(log->shelf, log->mark.last.disk))
        return -LFS_EINDEX;
    if ((err == -ENODATA && log->options.degraded) ||
        (err && err != -ENOMEM && log->was_closed &&
         lfs_stage_is_dispensable(log, log->mark.last.disk)))
        return lfs_log_settle(log, true);
    if (!err)
        err = lfs_replay(log, &replay);
    log->was_closed &= !replay.batches;
    if (err == -EIO && lfs_stage_is_dispensable(log, log->mark.next.place.disk))
        err = -ENODEV;
    return err && err != -ENODEV ? err : lfs_log_settle(log, err != 0);
}

/*
 * After a crash between a restart's checkpoint and its stamp, a rebuild would find the old log.
 * If the disk fails this write, the next change restarts the log again.
 */
static int finish_restart(struct lfs_log *log)
{
    const lfs_disk_id_t id = log->mark.last.disk;
    const struct lfs_link base = log->base;

    if (log->mode != LFS_LOG_WRITE || log->head_state != LFS_HEAD_READY || id >= log->disk_count ||
        !log->disks[id]->stamp_known ||
        log->disks[id]->stamp.seq / LFS_ERA_SEGMENTS >= base.seq / LFS_ERA_SEGMENTS)
        return 0;

    const int err = lfs_io_stamp(log, id, &base, log->mark.next.segment_seq, LFS_WAKE_CHECK);
    return err == -ENOMEM ? err : 0;
}

static int require_stage(struct lfs_log *log, struct lfs_error *error)
{
    const lfs_disk_id_t id = lfs_stage_missed(log);

    if (id == LFS_NO_DISK || log->options.degraded)
        return 0;
    lfs_fail(error, -ENODEV, "disk %" PRIu32 ", a cache drive, is missing and %s staged writes", id,
             lfs_space_live_bytes(log, id) ? "holds" : "may hold");
    lfs_advise(error, "Attach it and try again, or mount with -o degraded to go on without them.");
    return -ENODEV;
}

/* The log holds no record of a segment's release, and the cleaner cannot work without a head. */
static int make_room_for_restart(struct lfs_log *log)
{
    const bool needed = log->mode == LFS_LOG_WRITE && !log->failure &&
                        log->head_state == LFS_HEAD_ADRIFT &&
                        log->free_slots < lfs_space_reserve(log, LFS_TIER_WRITE);

    return needed ? lfs_dead_release(log, false) : 0;
}

int lfs_log_recover(struct lfs_log *log, struct lfs_error *error)
{
    const enum lfs_log_mode mode = log->mode;

    if (lfs_groups_agree(log))
        return explain(log, -ENOMEM, error);
    lfs_log_lock(log);
    if (mode == LFS_LOG_WRITE)
        log->mode = LFS_LOG_READ; /* what a replay checkpoints is durable already */
    int err = roll_forward(log);
    log->mode = mode;

    const int index_failure = lfs_index_failure(log->index);
    if (err || index_failure == -LFS_EINDEX)
        err = explain(log, err ? err : index_failure, error);
    else if (index_failure)
        lfs_log_fail(log, index_failure, "the index cannot be written: %s",
                     lfs_strerror(index_failure));
    if (!err)
        err = require_stage(log, error);
    if (!err && (err = make_room_for_restart(log)))
        explain(log, err, error);
    lfs_log_unlock(log);
    if (!err && (err = finish_restart(log)))
        explain(log, err, error);
    if (!err && (err = lfs_warden_open(log)))
        lfs_fail(error, err, "cannot check the parity: %s", lfs_strerror(err));
    return err;
}
