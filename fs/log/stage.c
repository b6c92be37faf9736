#include "fs/log/stage.h"

#include "fs/base/arith.h"
#include "fs/log/commit.h"
#include "fs/log/head.h"
#include "fs/log/space.h"

#define STAGE_MAX_BYTES (64 * LFS_GIB)
/* Free slots beyond the writers' reserve. The gap keeps a full pool from going to and fro. */
#define SPARE_SLOTS_TO_ENTER 8u
#define SPARE_SLOTS_TO_STAY 3u

lfs_slot_t lfs_stage_slots(uint64_t size_bytes, uint32_t segment_bytes)
{
    const uint64_t slots = lfs_min(lfs_disk_slots(size_bytes, segment_bytes) / LFS_STAGE_SHARE,
                                   STAGE_MAX_BYTES / segment_bytes);

    return slots < LFS_STAGE_SLOTS_MIN ? 0 : (lfs_slot_t)slots;
}

bool lfs_stage_is_drive(const struct lfs_log *log, lfs_disk_id_t disk)
{
    return disk < log->disk_count && log->disks[disk]->member.role == LFS_ROLE_CACHE &&
           !(log->disks[disk]->member.flags & LFS_MEMBER_RETIRED);
}

bool lfs_stage_is_sound(struct lfs_log *log, lfs_disk_id_t disk)
{
    return lfs_stage_is_drive(log, disk) && !log->disks[disk]->write_error &&
           !(log->disks[disk]->member.flags & LFS_MEMBER_SEALED) &&
           lfs_shelf_is_usable(log->shelf, disk);
}

bool lfs_stage_has_head(const struct lfs_log *log)
{
    return log->head_state == LFS_HEAD_READY && lfs_stage_is_drive(log, log->mark.next.place.disk);
}

static bool takes_more(struct lfs_log *log, lfs_disk_id_t id, uint64_t spare_slots)
{
    return log->options.stage_writes && lfs_stage_is_sound(log, id) &&
           log->disks[id]->used_slots < log->disks[id]->slots && !log->disks[id]->draining &&
           !log->disks[id]->barred &&
           log->free_slots >= lfs_space_reserve(log, LFS_TIER_WRITE) + spare_slots;
}

bool lfs_stage_may_stay(struct lfs_log *log, lfs_disk_id_t disk)
{
    return takes_more(log, disk, SPARE_SLOTS_TO_STAY);
}

uint64_t lfs_stage_owed_slots(const struct lfs_log *log)
{
    /* Chunks may pack less well the second time, and each move has a record. */
    return log->staged_slots + log->staged_slots / 8;
}

/* A snapshot must begin and end on data disks, and one that is due would only call the head back.
 */
static bool is_settled(const struct lfs_log *log)
{
    return log->mode == LFS_LOG_WRITE && !log->failure && log->head_state == LFS_HEAD_READY &&
           !log->mark.snapshot.start.seq && log->mark.mend_seq < log->mark.base.seq;
}

bool lfs_stage_enter(struct lfs_log *log)
{
    lfs_disk_id_t id = 0;
    lfs_seq_t target = 0;

    if (!log->options.stage_writes || !is_settled(log) || lfs_stage_has_head(log))
        return false;
    while (id < log->disk_count && !takes_more(log, id, SPARE_SLOTS_TO_ENTER))
        id++;
    if (id == log->disk_count || lfs_head_move(log, id))
        return false;
    log->snapshot_wanted = false;
    /* Until the link is flushed, the data disk cannot stop. */
    lfs_commit_request(log, &target);
    return true;
}

int lfs_stage_leave(struct lfs_log *log, lfs_disk_id_t disk)
{
    int err = 0;

    while (!err && lfs_stage_has_head(log)) {
        lfs_disk_id_t next;

        err = log->queued >= LFS_BATCHES_MAX ? lfs_commit_flush(log) : 0;
        if (err || !lfs_stage_has_head(log) || log->queued >= LFS_BATCHES_MAX)
            continue;
        err = lfs_space_choose(log, LFS_STREAM_LOG, disk, &next);
        if (!err)
            err = lfs_head_move(log, next);
    }
    return err;
}

bool lfs_stage_is_dispensable(struct lfs_log *log, lfs_disk_id_t disk)
{
    /* After a crash, the head's disk may hold acknowledged batches that the index has not seen. */
    return lfs_stage_is_drive(log, disk) && !lfs_space_live_bytes(log, disk) &&
           (log->mark.next.place.disk != disk || log->was_closed);
}

lfs_disk_id_t lfs_stage_missed(struct lfs_log *log)
{
    for (lfs_disk_id_t id = 0; id < log->disk_count; id++)
        if (lfs_stage_is_drive(log, id) && !lfs_shelf_is_usable(log->shelf, id) &&
            !lfs_stage_is_dispensable(log, id))
            return id;
    return LFS_NO_DISK;
}

void lfs_stage_stats(struct lfs_log *log, struct lfs_stage_stats *stats)
{
    *stats = (struct lfs_stage_stats){.active = lfs_stage_has_head(log), .drains = log->drains};
    for (lfs_disk_id_t id = 0; id < log->disk_count; id++) {
        if (!lfs_stage_is_drive(log, id))
            continue;
        stats->drives++;
        stats->staged_bytes += lfs_space_live_bytes(log, id);
        stats->limit_bytes += (uint64_t)log->disks[id]->slots * log->pool.segment_bytes;
    }
}
