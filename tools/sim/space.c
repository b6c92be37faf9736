#include "tools/sim/space.h"

#include "fs/base/arith.h"
#include "fs/log/geometry.h"
#include "fs/log/label.h"

#include <stdlib.h>

/*
 * A census is taken again once this part of a disk's segments may have changed, or its data has
 * aged by that part. Old disks are then seldom counted, and the cost does not grow with the pool.
 */
#define STALE_SHARE 64u
#define AGED_SHARE 8u

uint32_t sim_space_segment_bytes(const struct sim_config *config)
{
    uint64_t least_bytes = UINT64_MAX;

    for (uint32_t id = 0; id < config->disk_count; id++)
        least_bytes = lfs_min(least_bytes, config->profiles[id].capacity_bytes);

    uint32_t segment_bytes = lfs_default_segment_bytes(least_bytes);
    while (least_bytes / segment_bytes < LFS_SLOTS_MIN)
        segment_bytes /= 2;
    return segment_bytes;
}

lfs_slot_t sim_space_slots_in(const struct sim *sim, uint64_t disk_bytes)
{
    return disk_bytes < LFS_DISK_MIN_BYTES ? (lfs_slot_t)(disk_bytes / sim->segment_bytes)
                                           : lfs_disk_slots(disk_bytes, sim->segment_bytes);
}

uint64_t sim_space_capacity_bytes(const struct sim *sim)
{
    return lfs_capacity_bytes(sim->slots, sim->segment_bytes);
}

uint64_t sim_space_reserve_slots(const struct sim *sim)
{
    return lfs_reserve_slots(LFS_TIER_WRITE, 0, sim->segment_bytes);
}

struct lfs_ages sim_space_ages(const struct sim *sim)
{
    return lfs_ages_at(sim->seq, sim_space_capacity_bytes(sim) / sim->segment_bytes,
                       sim->group_count * sim->width);
}

static void count_segment(const struct sim *sim, const struct lfs_ages *ages,
                          const struct lfs_segment *row, struct sim_census *census)
{
    const uint32_t gain_bytes = lfs_gain_bytes(row->live_bytes, sim->segment_bytes);

    census->segments[lfs_segment_class(ages, row)]++;
    census->settled_slots += lfs_is_settled(ages, row);
    census->youngest = lfs_max(census->youngest, row->youngest);
    census->gain_bytes += gain_bytes;
    census->aged_gain_bytes += gain_bytes ? lfs_aged_gain(ages, row, gain_bytes) : 0;
}

const struct sim_census *sim_space_census(struct sim *sim, lfs_disk_id_t id)
{
    struct sim_disk *disk = &sim->disks[id];
    const struct lfs_ages ages = sim_space_ages(sim);

    if (disk->census.now && disk->used_slots && disk->changes <= disk->used_slots / STALE_SHARE &&
        ages.now - disk->census.now <=
            lfs_max(ages.settle / 32,
                    lfs_excess(disk->census.now, disk->census.youngest) / AGED_SHARE))
        return &disk->census;
    disk->changes = 0;
    disk->census = (struct sim_census){.now = ages.now};
    for (lfs_slot_t slot = 0; disk->used_slots && slot < disk->slots; slot++)
        if (disk->segments[slot].used)
            count_segment(sim, &ages, &disk->segments[slot].row, &disk->census);
    return &disk->census;
}

struct lfs_candidate sim_space_describe(struct sim *sim, lfs_disk_id_t id)
{
    const struct sim_disk *disk = &sim->disks[id];

    return (struct lfs_candidate){
        .id = id,
        .profile = disk->profile,
        .size_bytes = disk->profile->capacity_bytes,
        .free_bytes = (uint64_t)(disk->slots - disk->used_slots) * sim->segment_bytes,
        .disk_class = lfs_disk_class(sim_space_census(sim, id)->segments, id == sim->head.disk),
        /* As in the daemon: with parity, its write group may sleep although it spins. */
        .awake = !sim->config->code.parity && sim_drives_is_awake(sim->drives, id),
        .head = id == sim->head.disk,
        .draining = disk->draining,
    };
}

static bool has_room(const struct sim_disk *disk)
{
    return !disk->retired && disk->used_slots < disk->slots;
}

lfs_disk_id_t sim_space_choose(struct sim *sim, const struct sim_stream *stream)
{
    const uint32_t disk_count = sim->config->disk_count;
    size_t count = 0;

    if (stream->disk < disk_count && has_room(&sim->disks[stream->disk]) &&
        !sim->disks[stream->disk].draining)
        return stream->disk;

    struct lfs_candidate *candidates = malloc(disk_count * sizeof *candidates);
    for (lfs_disk_id_t id = 0; candidates && id < disk_count; id++)
        if (has_room(&sim->disks[id]))
            candidates[count++] = sim_space_describe(sim, id);

    const lfs_disk_id_t chosen =
        count ? lfs_place_stream(&sim->placer, stream->kind, candidates, count) : LFS_NO_DISK;
    if (!count)
        sim_fail(sim, candidates ? -ENOSPC : -ENOMEM);
    free(candidates);
    return chosen;
}

struct sim_segment *sim_space_claim(struct sim *sim, lfs_disk_id_t id)
{
    struct sim_disk *disk = &sim->disks[id];

    if (!disk->segments && !(disk->segments = calloc(disk->slots, sizeof *disk->segments))) {
        sim_fail(sim, -ENOMEM);
        return NULL;
    }
    while (disk->segments[disk->rotor].used)
        disk->rotor = (disk->rotor + 1) % disk->slots;

    struct sim_segment *segment = &disk->segments[disk->rotor];
    *segment = (struct sim_segment){.disk = id, .used = true};
    TAILQ_INIT(&segment->pieces);
    disk->used_slots++;
    disk->changes++;
    sim->free_slots -= !disk->retired;
    return segment;
}

void sim_space_reap(struct sim *sim, struct sim_segment *segment)
{
    struct sim_disk *disk = &sim->disks[segment->disk];

    if (!segment->used || segment->row.live_bytes || segment == sim->head.open ||
        segment == sim->stable.open)
        return;
    segment->used = false;
    disk->used_slots--;
    disk->changes++;
    sim->free_slots += !disk->retired;
}
