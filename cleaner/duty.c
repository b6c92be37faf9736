#include "cleaner/duty.h"

#include "fs/base/arith.h"
#include "fs/base/text.h"
#include "fs/log/checkpoint.h"
#include "fs/log/commit.h"
#include "fs/log/group.h"
#include "fs/log/members.h"
#include "fs/log/protect.h"
#include "fs/log/rescan.h"
#include "fs/log/space.h"

#include <coldlfs/tree.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* A copy saves its place after this much, or after a sixteenth of the disk. */
#define SAVE_BYTES (4 * LFS_GIB)
#define NAMED_MAX 5u
#define CHUNKS_AT_ONCE 32u

const struct lfs_cause lfs_duty_cause = {.reason = LFS_WAKE_CLEANER, .may_block = true};

int lfs_duty_go(struct lfs_duty *duty, lfs_phase_fn phase)
{
    duty->phase = phase;
    duty->slot = 0;
    return 0;
}

void lfs_duty_bar(struct lfs_duty *duty, lfs_disk_id_t disk)
{
    struct lfs_log *log = duty->log;

    lfs_log_lock(log);
    log->disks[disk]->barred = duty->barred[disk] = true;
    log->may_grow = log->parity;
    lfs_space_refresh(log);
    lfs_log_unlock(log);
}

/* The first source that is not empty, or LFS_NO_DISK; and the slots that all of them use. */
static lfs_disk_id_t next_source(struct lfs_duty *duty, uint64_t *left_slots)
{
    lfs_disk_id_t first = LFS_NO_DISK;

    *left_slots = 0;
    lfs_log_lock(duty->log);
    for (lfs_disk_id_t id = duty->log->disk_count; id--;) {
        if (duty->order.sources[id] && duty->log->disks[id]->used_slots) {
            *left_slots += duty->log->disks[id]->used_slots;
            first = id;
        }
    }
    lfs_log_unlock(duty->log);
    return first;
}

static int explain(struct lfs_duty *duty, lfs_disk_id_t disk, const struct lfs_clean_status *status)
{
    struct lfs_error *error = &duty->status.error;

    if (status->done.damaged_chunks) {
        lfs_fail(error, -EIO, "disk %" PRIu32 " cannot be emptied: some of its data is unreadable",
                 disk);
        lfs_advise(error, "lfsctl scrub names the files. Delete them, and repeat the command.");
        return -EIO;
    }
    lfs_fail(error, status->result, "disk %" PRIu32 " cannot be emptied: %s", disk,
             lfs_strerror(status->result));
    if (status->result == -ENOSPC)
        lfs_advise(error, "Delete some files, or add a disk, and repeat the command.");
    return status->result;
}

static int watch_cleaner(struct lfs_duty *duty)
{
    struct lfs_clean_status status;
    uint64_t left_slots;

    lfs_cleaner_status(duty->cleaner, &status);

    const lfs_disk_id_t disk = next_source(duty, &left_slots);
    duty->status.done = lfs_excess(duty->round, left_slots);
    if (disk == LFS_NO_DISK && !(status.running && duty->asked)) {
        duty->round = 0;
        return lfs_duty_go(duty, duty->after);
    }
    if (status.running)
        return -LFS_EWAIT;
    if (duty->asked && status.result)
        return explain(duty, disk, &status);

    struct lfs_error error;
    const int err = lfs_cleaner_request(duty->cleaner, disk, &error);
    duty->asked = !err;
    if (err && err != -EBUSY)
        duty->status.error = error;
    return err == -EBUSY ? -LFS_EWAIT : err;
}

int lfs_duty_empty(struct lfs_duty *duty, lfs_phase_fn after)
{
    uint64_t left_slots;

    for (lfs_disk_id_t id = 0; id < duty->log->disk_count; id++)
        if (duty->order.sources[id])
            lfs_duty_bar(duty, id);
    next_source(duty, &left_slots);
    duty->round = (uint32_t)lfs_min(left_slots, UINT32_MAX);
    duty->status.total += duty->round;
    duty->after = after;
    return lfs_duty_go(duty, watch_cleaner);
}

int lfs_duty_record(struct lfs_duty *duty)
{
    struct lfs_log *log = duty->log;

    lfs_log_lock(log);
    /* At this tier it waits for a restart, and asks for one, instead of joining in. */
    int err = lfs_members_record(log, LFS_TIER_CLEANER);
    if (!err)
        err = lfs_checkpoint(log);
    lfs_log_unlock(log);
    return err ? err : lfs_protect_all(log);
}

/* A rescan leaves a queued batch to its write, which may have come before the exchange. */
int lfs_duty_rescan(struct lfs_duty *duty)
{
    struct lfs_log *log = duty->log;

    if (!log->parity)
        return 0;
    lfs_log_lock(log);
    const int err = lfs_commit_flush(log);
    lfs_log_unlock(log);
    return err ? err : lfs_rescan(log);
}

bool lfs_duty_is_due(const struct lfs_duty *duty, lfs_slot_t slots)
{
    return lfs_excess(duty->slot, duty->order.cursor) >
           lfs_min(slots / 16, SAVE_BYTES / duty->log->pool.segment_bytes);
}

int lfs_duty_save(struct lfs_duty *duty, lfs_slot_t cursor)
{
    duty->order.cursor = cursor;

    const int err = lfs_order_save(&duty->order, duty->pool->directory);
    return err ? lfs_fail(&duty->status.error, err, "cannot note the job in %s: %s",
                          duty->pool->directory, lfs_strerror(err))
               : 0;
}

int lfs_duty_blame(struct lfs_duty *duty, int err)
{
    const char *path = duty->change.path ? duty->change.path
                                         : lfs_roster_path(duty->pool->roster, duty->change.id);

    if (!err || err == -ENOMEM)
        return err;
    lfs_fail(&duty->status.error, err, "%s has failed: %s", path, lfs_strerror(err));
    lfs_advise(&duty->status.error, "The pool is as it was. Check that drive, or use another.");
    return err;
}

int lfs_duty_write(struct lfs_duty *duty, lfs_slot_t slot, uint32_t offset_bytes,
                   struct lfs_bytes piece)
{
    const struct lfs_place place = {duty->change.id, slot, offset_bytes};
    const struct lfs_write write = {piece.data, piece.size,
                                    lfs_place_offset(&place, duty->log->pool.segment_bytes)};

    duty->status.written_bytes += piece.size;
    return lfs_duty_blame(duty, duty->target->ops->write(duty->target, &write, 1));
}

int lfs_duty_stamp(struct lfs_duty *duty)
{
    struct lfs_log *log = duty->log;
    const struct lfs_write write = {duty->buffer, LFS_BLOCK_BYTES,
                                    lfs_stamp_offset(duty->change.member.size_bytes, 0)};

    lfs_log_lock(log);
    const struct lfs_link base = log->base;
    const bool has_base = base.seq && !log->mark.diverged;
    lfs_log_unlock(log);
    lfs_stamp_pack(duty->buffer, &log->pool, &base);
    return has_base ? lfs_duty_blame(duty, duty->target->ops->write(duty->target, &write, 1)) : 0;
}

struct lfs_change lfs_duty_unseating(struct lfs_duty *duty, lfs_disk_id_t disk, uint32_t flags)
{
    struct lfs_change change = {.id = disk, .member = lfs_pool_member(duty->pool, disk)};

    change.member.role = LFS_ROLE_DATA;
    change.member.flags = flags;
    change.member.grouped = false;
    change.member.slots = change.member.group = change.member.position = 0;
    return change;
}

void lfs_duty_release(struct lfs_duty *duty)
{
    struct lfs_log *log = duty->log;

    lfs_log_lock(log);
    for (lfs_disk_id_t id = 0; id < log->disk_count; id++) {
        struct lfs_log_disk *disk = log->disks[id];

        disk->barred &= !duty->barred[id];
        disk->draining -= duty->shunned[id];
        free(disk->rewritten);
        disk->rewritten = NULL;
    }
    log->may_grow = log->parity;
    lfs_space_refresh(log);
    lfs_event_signal(log->progress);
    lfs_log_unlock(log);
    if (duty->change.device)
        duty->change.device->ops->close(duty->change.device);
    lfs_map_destroy(duty->change.map);
    free(duty->buffer);
}

bool lfs_disk_is_sound(struct lfs_log *log, lfs_disk_id_t id)
{
    const struct lfs_log_disk *disk = log->disks[id];

    return lfs_shelf_is_usable(log->shelf, id) && !disk->write_error && !disk->stale &&
           !(disk->member.flags & LFS_MEMBER_SEALED);
}

bool lfs_disk_is_cut_off(struct lfs_log *log, lfs_disk_id_t disk)
{
    return !lfs_shelf_is_usable(log->shelf, disk) && !lfs_group_survives(log, disk, 0);
}

struct casualties {
    size_t count;
    lfs_ino_t inos[NAMED_MAX + 1];
};

static void note_casualty(struct casualties *casualties, lfs_ino_t ino)
{
    for (size_t i = 0; i < casualties->count; i++)
        if (casualties->inos[i] == ino)
            return;
    if (casualties->count <= NAMED_MAX)
        casualties->inos[casualties->count++] = ino;
}

static int find_casualties(struct lfs_log *log, lfs_disk_id_t disk, struct casualties *casualties)
{
    struct lfs_placed_chunk chunks[CHUNKS_AT_ONCE];
    struct lfs_place at = {disk, 0, 0};
    size_t count;
    int err = 0;

    while (!err && at.slot < log->disks[disk]->slots && casualties->count <= NAMED_MAX) {
        err = lfs_index_chunks_at(log->index, &at, chunks, CHUNKS_AT_ONCE, &count);
        for (size_t i = 0; i < count && !err; i++)
            if (lfs_log_is_lost(log, &chunks[i].chunk))
                note_casualty(casualties, chunks[i].chunk.owner);
        if (!err && count == CHUNKS_AT_ONCE)
            at.offset_bytes = chunks[count - 1].chunk.place.offset_bytes + 1;
        else
            at = (struct lfs_place){disk, at.slot + 1, 0};
        lfs_log_yield(log);
    }
    return err;
}

static void name_casualties(struct lfs_pool *pool, const struct casualties *casualties, char *text,
                            size_t size)
{
    size_t used = 0;

    for (size_t i = 0; i < casualties->count && used < size; i++) {
        char *path = NULL;

        if (i == NAMED_MAX || lfs_tree_path(pool->tree, casualties->inos[i], &path))
            path = NULL;
        used += (size_t)snprintf(text + used, size - used, "%s%s", i ? ", " : "",
                                 path             ? path
                                 : i == NAMED_MAX ? "and more"
                                                  : "a deleted or copied file");
        free(path);
    }
}

int lfs_check_no_file_is_lost(struct lfs_pool *pool, lfs_disk_id_t disk, struct lfs_error *error)
{
    struct casualties casualties = {0};
    char names[sizeof error->cause - 128] = "";

    lfs_log_lock(pool->log);
    const int err =
        lfs_disk_is_cut_off(pool->log, disk) ? find_casualties(pool->log, disk, &casualties) : 0;
    lfs_log_unlock(pool->log);
    if (err || !casualties.count)
        return err;
    name_casualties(pool, &casualties, names, sizeof names);
    lfs_fail(error, -ENODEV, "disk %" PRIu32 " is gone, and %s; these files are lost: %s", disk,
             pool->log->parity ? "so is too much of its group" : "the pool has no parity", names);
    lfs_advise(error, "Reconnect what you can, and mount again. Or delete the lost files, "
                      "which lfsctl status lists, then repeat this command, and restore them "
                      "from a backup.");
    return -ENODEV;
}
