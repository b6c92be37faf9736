#include "fs/log/space.h"

#include "fs/base/arith.h"
#include "fs/index/apply.h"
#include "fs/log/geometry.h"
#include "fs/log/stage.h"

#include <stdlib.h>
#include <string.h>

struct lfs_ages lfs_space_ages(const struct lfs_log *log)
{
    return lfs_ages_at(log->mark.next.segment_seq, log->capacity_bytes / log->pool.segment_bytes,
                       log->disk_count);
}

struct counting {
    const struct lfs_log *log;
    struct lfs_ages ages;
    lfs_slot_t slots;
    struct lfs_census census;
};

static int count_segment(void *context, lfs_slot_t slot, const struct lfs_segment *segment)
{
    struct counting *counting = context;
    const enum lfs_class class = lfs_segment_class(&counting->ages, segment);
    const uint32_t gain_bytes =
        lfs_gain_bytes(segment->live_bytes, counting->log->pool.segment_bytes);

    if (slot >= counting->slots)
        return LFS_SCAN_STOP;
    counting->census.segments[LFS_CLASS_FREE]--;
    counting->census.segments[class]++;
    counting->census.live_bytes[class] += segment->live_bytes;
    counting->census.dead_segments +=
        !segment->live_bytes && !lfs_space_is_pinned(counting->log, segment);
    counting->census.settled_segments += lfs_is_settled(&counting->ages, segment);
    counting->census.gain_bytes += gain_bytes;
    counting->census.aged_gain_bytes += lfs_aged_gain(&counting->ages, segment, gain_bytes);
    return 0;
}

int lfs_space_census(struct lfs_log *log, lfs_disk_id_t id, const struct lfs_census **census)
{
    struct lfs_log_disk *disk = log->disks[id];
    struct counting counting = {.log = log, .ages = lfs_space_ages(log), .slots = disk->slots};

    *census = &disk->census;
    counting.census.version = lfs_index_disk_version(log->index, id);
    counting.census.now = lfs_max(counting.ages.now, 1);
    counting.census.base_seq = log->base.seq;
    if (disk->census.now && disk->census.base_seq == log->base.seq &&
        disk->census.version == counting.census.version &&
        counting.census.now - disk->census.now <= counting.ages.settle / 32)
        return 0;

    counting.census.segments[LFS_CLASS_FREE] = disk->slots;
    const int err = lfs_index_segments(log->index, id, 0, count_segment, &counting);
    if (!err)
        disk->census = counting.census;
    return err;
}

int lfs_space_count(struct lfs_log *log)
{
    for (lfs_disk_id_t id = 0; id < log->disk_count; id++) {
        struct lfs_log_disk *disk = log->disks[id];
        const struct lfs_census *census;

        disk->census.now = 0;
        const int err = lfs_space_census(log, id, &census);
        if (err)
            return err;
        disk->used_slots = disk->slots - (lfs_slot_t)census->segments[LFS_CLASS_FREE];
        disk->census.now = 0; /* its ages came from a capacity that was not known yet */
    }
    lfs_space_refresh(log);
    return 0;
}

uint64_t lfs_space_live_bytes(struct lfs_log *log, lfs_disk_id_t id)
{
    const struct lfs_census *census;

    lfs_space_census(log, id, &census); /* on failure, the last one will do */
    return census->live_bytes[LFS_CLASS_VOLATILE] + census->live_bytes[LFS_CLASS_STABLE];
}

void lfs_space_refresh(struct lfs_log *log)
{
    uint64_t slots = 0;
    uint64_t elsewhere_bytes = 0;

    log->free_slots = log->staged_slots = 0;
    for (lfs_disk_id_t id = 0; id < log->disk_count; id++) {
        struct lfs_log_disk *disk = log->disks[id];

        disk->writable = disk->member.role == LFS_ROLE_DATA && !disk->write_error &&
                         !(disk->member.flags & (LFS_MEMBER_SEALED | LFS_MEMBER_RETIRED)) &&
                         !disk->barred && lfs_shelf_is_usable(log->shelf, id);
        disk->stages = lfs_stage_is_drive(log, id) && lfs_shelf_is_usable(log->shelf, id);
        if (disk->stages) {
            log->staged_slots += disk->used_slots;
        } else if (disk->writable) {
            slots += disk->slots;
            log->free_slots += disk->slots - disk->used_slots;
        } else if (!disk->barred) {
            elsewhere_bytes += lfs_space_live_bytes(log, id);
        }
    }
    log->capacity_bytes = lfs_capacity_bytes(slots, log->pool.segment_bytes) + elsewhere_bytes;
    log->exhausted = false;
}

uint64_t lfs_space_used_bytes(struct lfs_log *log)
{
    const struct lfs_index_totals *totals = lfs_index_totals(log->index);

    return lfs_used_bytes(totals->live_bytes, totals->row_bytes);
}

void lfs_log_space(struct lfs_log *log, struct lfs_space *space)
{
    space->used_bytes = lfs_space_used_bytes(log);
    space->capacity_bytes = lfs_max(log->capacity_bytes, space->used_bytes);
    space->available_bytes = space->capacity_bytes - space->used_bytes;
    space->inodes = lfs_index_totals(log->index)->inodes;
}

uint64_t lfs_space_reserve(struct lfs_log *log, enum lfs_tier tier)
{
    return lfs_reserve_slots(tier, lfs_index_totals(log->index)->row_bytes,
                             log->pool.segment_bytes) +
           (tier < LFS_TIER_CLEANER ? lfs_stage_owed_slots(log) : 0);
}

uint64_t lfs_space_snapshot_slots(struct lfs_log *log)
{
    return lfs_snapshot_bytes(lfs_index_totals(log->index)->row_bytes) / log->pool.segment_bytes +
           1;
}

int lfs_space_run_out(struct lfs_log *log)
{
    if (!log->may_grow)
        return -ENOSPC;
    log->growth_wanted = true;
    lfs_worker_kick(log->steward);
    return -LFS_EWAIT;
}

int lfs_space_admit(struct lfs_log *log, enum lfs_tier tier)
{
    if (log->free_slots >= lfs_space_reserve(log, tier))
        return 0;
    if (tier >= LFS_TIER_CLEANER)
        return -ENOSPC;
    if (log->has_cleaner && !log->exhausted) {
        if (!log->starved)
            lfs_worker_kick(log->cleaner);
        log->starved = true;
        return -LFS_EWAIT;
    }
    /* Nothing but a delete can give the cleaner something to gain, so it may go deeper. */
    return tier == LFS_TIER_DELETE && log->free_slots >= 3 ? 0 : lfs_space_run_out(log);
}

static bool has_room(const struct lfs_log_disk *disk)
{
    return disk->writable && disk->used_slots < disk->slots;
}

static int describe(struct lfs_log *log, lfs_disk_id_t id, struct lfs_candidate *candidate)
{
    const struct lfs_log_disk *disk = log->disks[id];
    const bool head = log->head_state != LFS_HEAD_ADRIFT && id == log->mark.next.place.disk;
    const struct lfs_census *census;
    const int err = lfs_space_census(log, id, &census);

    *candidate = (struct lfs_candidate){
        .id = id,
        .profile = &disk->profile,
        .size_bytes = disk->member.size_bytes,
        .free_bytes = (uint64_t)(disk->slots - disk->used_slots) * log->pool.segment_bytes,
        .disk_class = lfs_disk_class(census->segments, head),
        /* With parity, a disk that spins for a read is no bargain: its write group sleeps. */
        .awake = !log->parity && lfs_shelf_is_awake(log->shelf, id),
        .head = head,
        .draining = disk->draining,
    };
    return err;
}

/* The seed never changes, so the disk that was woken ahead for the head is the one it takes. */
struct lfs_placer lfs_space_placer(const struct lfs_log *log)
{
    return (struct lfs_placer){log->options.placement,
                               lfs_hash(&log->pool.uuid, sizeof log->pool.uuid)};
}

int lfs_space_rank(struct lfs_log *log, enum lfs_stream stream, lfs_disk_id_t except,
                   lfs_disk_id_t *chosen)
{
    const struct lfs_placer placer = lfs_space_placer(log);
    struct lfs_candidate *candidates = malloc(log->disk_count * sizeof *candidates);
    size_t count = 0;
    int err = candidates ? 0 : -ENOMEM;

    for (lfs_disk_id_t id = 0; id < log->disk_count && !err; id++)
        if (id != except && has_room(log->disks[id]))
            err = describe(log, id, &candidates[count++]);
    if (!err)
        *chosen = lfs_place_stream(&placer, stream, candidates, count);
    free(candidates);
    return err ? err : count ? 0 : -ENOSPC;
}

int lfs_space_choose(struct lfs_log *log, enum lfs_stream stream, lfs_disk_id_t current,
                     lfs_disk_id_t *chosen)
{
    if (current < log->disk_count && has_room(log->disks[current]) &&
        !log->disks[current]->draining) {
        *chosen = current;
        return 0;
    }
    return lfs_space_rank(log, stream, LFS_NO_DISK, chosen);
}

static int pass_used_slot(void *context, lfs_slot_t slot, const struct lfs_segment *segment)
{
    lfs_slot_t *candidate = context;

    (void)segment;
    if (slot != *candidate)
        return LFS_SCAN_STOP;
    ++*candidate;
    return 0;
}

static int find_free_slot(struct lfs_log *log, lfs_disk_id_t id, lfs_slot_t *slot)
{
    const struct lfs_log_disk *disk = log->disks[id];
    const lfs_slot_t starts[] = {disk->rotor, 0};

    for (size_t i = 0; i < LFS_COUNT_OF(starts); i++) {
        *slot = starts[i];

        const int err = lfs_index_segments(log->index, id, *slot, pass_used_slot, slot);
        if (err || *slot < disk->slots)
            return err;
    }
    return -ENOSPC;
}

static int set_segment(struct lfs_log *log, lfs_disk_id_t disk, lfs_slot_t slot,
                       const struct lfs_segment *segment)
{
    lfs_log_touch(log);
    return lfs_index_settle(log->index, lfs_index_set_segment(log->index, disk, slot, segment));
}

int lfs_space_claim(struct lfs_log *log, lfs_disk_id_t id, lfs_seq_t log_seq, lfs_slot_t *slot)
{
    struct lfs_log_disk *disk = log->disks[id];
    int err = find_free_slot(log, id, slot);

    if (!err)
        err = set_segment(log, id, *slot, &(const struct lfs_segment){.log_seq = log_seq});
    if (err)
        return err;
    disk->rotor = *slot + 1;
    disk->used_slots++;
    log->free_slots -= disk->writable;
    log->staged_slots += disk->stages;
    if (log->may_grow)
        lfs_worker_kick(log->steward);
    /* Often enough to act in time, but not so often that a huge disk is counted for each segment.
     */
    if (disk->used_slots % (disk->slots / 1024 + 1) == 0)
        lfs_worker_kick(log->cleaner);
    return 0;
}

int lfs_space_note_log(struct lfs_log *log, const struct lfs_link *link, uint32_t end_bytes)
{
    struct lfs_segment segment = {0};
    const int err = lfs_index_segment(log->index, link->disk, link->slot, &segment);

    if (err && err != -ENOENT)
        return err;
    if (segment.log_seq == link->seq && segment.end_bytes == end_bytes)
        return 0;
    segment.log_seq = link->seq;
    segment.end_bytes = end_bytes;
    return set_segment(log, link->disk, link->slot, &segment);
}

bool lfs_space_is_open(const struct lfs_log *log, lfs_disk_id_t disk, lfs_slot_t slot)
{
    const struct lfs_place *head = &log->mark.next.place;
    const struct lfs_link *stable = &log->stable_open;

    return (head->disk == disk && head->slot == slot) ||
           (stable->seq && stable->disk == disk && stable->slot == slot);
}

static bool is_for(const struct lfs_batch *batch, lfs_disk_id_t disk, lfs_slot_t slot)
{
    return batch->header.at.place.disk == disk && batch->header.at.place.slot == slot;
}

bool lfs_space_is_queued(const struct lfs_log *log, lfs_disk_id_t disk, lfs_slot_t slot)
{
    const struct lfs_batch *batch;

    TAILQ_FOREACH(batch, &log->queue, queue)
        if (is_for(batch, disk, slot))
            return true;
    return log->open && is_for(log->open, disk, slot);
}

bool lfs_space_is_pinned(const struct lfs_log *log, const struct lfs_segment *segment)
{
    return segment->log_seq && segment->log_seq >= log->base.seq;
}

int lfs_space_release(struct lfs_log *log, lfs_disk_id_t id, lfs_slot_t slot)
{
    struct lfs_log_disk *disk = log->disks[id];
    const int err = set_segment(log, id, slot, NULL);

    if (err)
        return err;
    disk->used_slots--;
    log->free_slots += disk->writable;
    log->staged_slots -= disk->stages;
    log->exhausted = false;
    if (log->free_slots >= lfs_space_reserve(log, LFS_TIER_DELETE)) {
        log->starved = false;
        lfs_event_signal(log->progress);
    }
    return 0;
}
