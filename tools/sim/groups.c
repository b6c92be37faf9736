#include "tools/sim/groups.h"

#include "fs/base/arith.h"
#include "tools/sim/space.h"

#include <stdlib.h>

static bool is_parity(const struct sim *sim, uint32_t position)
{
    return position >= sim->width - sim->config->code.parity;
}

static lfs_disk_id_t *next_members(const struct sim *sim)
{
    return &sim->members[sim->group_count * sim->width];
}

static bool has_spares(const struct sim *sim)
{
    return (sim->group_count + 1) * sim->width <= sim->config->disk_count;
}

/* Of next_members(). A data disk is used only as far as every parity disk reaches. */
static void form_group(struct sim *sim)
{
    const lfs_disk_id_t *members = next_members(sim);
    uint64_t most_bytes = UINT64_MAX;

    for (uint32_t position = sim->width; position--;) {
        if (members[position] == LFS_NO_DISK)
            continue;

        struct sim_disk *disk = &sim->disks[members[position]];
        const uint64_t size_bytes = lfs_min(most_bytes, disk->profile->capacity_bytes);

        disk->group = sim->group_count;
        disk->position = position;
        if (is_parity(sim, position))
            most_bytes = size_bytes;
        else
            disk->slots = sim_space_slots_in(sim, size_bytes);
        sim->slots += disk->slots;
        sim->free_slots += disk->slots;
    }
    sim->group_count++;
}

static struct lfs_prospect *list_prospects(struct sim *sim, bool spares, size_t *count)
{
    struct lfs_prospect *prospects = malloc(sim->config->disk_count * sizeof *prospects);

    *count = 0;
    for (lfs_disk_id_t id = 0; prospects && id < sim->config->disk_count; id++) {
        const struct sim_disk *disk = &sim->disks[id];

        if ((disk->group == SIM_SPARE) != spares)
            continue;
        prospects[*count] = (struct lfs_prospect){
            .disk = sim_space_describe(sim, id), .drive = id, .live_bytes = disk->live_bytes};
        if (spares)
            prospects[*count].disk.free_bytes = disk->profile->capacity_bytes;
        ++*count;
    }
    if (!prospects)
        sim_fail(sim, -ENOMEM);
    return prospects;
}

static bool scale_out(struct sim *sim)
{
    size_t count;
    struct lfs_prospect *spares = list_prospects(sim, true, &count);
    const bool found = spares && lfs_growth_propose(&sim->placer, spares, count, sim->width);

    for (uint32_t position = 0; found && position < sim->width; position++)
        next_members(sim)[position] = spares[position].disk.id;
    if (found)
        form_group(sim);
    free(spares);
    return found;
}

void sim_groups_grow(struct sim *sim, uint64_t more_bytes)
{
    for (bool grew = true; grew && has_spares(sim);)
        grew = lfs_growth_is_due(sim->live_bytes + more_bytes, sim_space_capacity_bytes(sim),
                                 sim->config->grow_percent) &&
               scale_out(sim);
}

/* The disks that are left make a group with gaps, if they are enough for some data. */
static void form_short_group(struct sim *sim)
{
    const struct sim_config *config = sim->config;
    const lfs_disk_id_t first = sim->group_count * sim->width;
    const uint32_t data = (uint32_t)lfs_excess(config->disk_count - first, config->code.parity);

    if (!data)
        return;
    for (uint32_t position = 0; position < sim->width; position++)
        next_members(sim)[position] = is_parity(sim, position)
                                          ? config->disk_count - (sim->width - position)
                                      : position < data ? first + position
                                                        : LFS_NO_DISK;
    form_group(sim);
}

void sim_groups_start(struct sim *sim)
{
    for (lfs_disk_id_t id = 0; id < sim->config->disk_count; id++) {
        sim->disks[id] =
            (struct sim_disk){.profile = &sim->config->profiles[id], .group = SIM_SPARE};
        sim->members[id] = id;
    }
    while (sim->config->grow_percent <= 0 && has_spares(sim))
        form_group(sim);
    if (sim->config->grow_percent <= 0)
        form_short_group(sim);
    sim_groups_grow(sim, 0);
}

void sim_groups_cull(struct sim *sim)
{
    size_t count;
    struct lfs_prospect *members = list_prospects(sim, false, &count);

    count = members ? lfs_growth_cull(members, count, sim->config->migrate_percent) : 0;
    for (size_t i = 0; i < count; i++) {
        struct sim_disk *disk = &sim->disks[members[i].disk.id];

        disk->retired = true;
        sim->slots -= disk->slots;
        sim->free_slots -= disk->slots - disk->used_slots;
    }
    free(members);
    sim_groups_grow(sim, 0);
    if (sim->live_bytes > sim_space_capacity_bytes(sim))
        sim_fail(sim, -ENOSPC);
}

void sim_groups_report(const struct sim *sim, struct sim_result *result)
{
    for (lfs_disk_id_t id = 0; id < sim->config->disk_count; id++) {
        const struct sim_disk *disk = &sim->disks[id];

        result->disks[id].member = disk->group != SIM_SPARE;
        if (disk->group != SIM_SPARE && is_parity(sim, disk->position))
            result->disks[id].role = LFS_ROLE_PARITY;
    }
}
