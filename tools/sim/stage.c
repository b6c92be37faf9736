#include "tools/sim/stage.h"

#include "fs/base/units.h"
#include "fs/log/stage.h"
#include "tools/sim/parity.h"

/* A disk that never stops is offered a drain this many times in stage_age. */
#define OFFERS_PER_AGE 4

uint64_t sim_stage_bytes(const struct sim *sim)
{
    const uint64_t drive_bytes = sim->config->cache_profile.capacity_bytes;

    return sim->config->cache_drives
               ? (uint64_t)lfs_stage_slots(drive_bytes, sim->segment_bytes) * sim->segment_bytes
               : 0;
}

bool sim_stage_is_on(const struct sim *sim)
{
    return sim->config->options.stage_writes && sim_stage_bytes(sim);
}

lfs_ns_t sim_stage_write(struct sim *sim, const struct sim_transfer *write)
{
    const lfs_ns_t now_ns = sim_drives_now_ns(sim->drives);
    struct sim_transfer staged = *write;

    sim->disks[write->disk].staged_bytes += write->size_bytes;
    sim->staged_bytes += write->size_bytes;
    sim->drain_ns =
        sim->staged_bytes >= sim_stage_bytes(sim)
            ? now_ns
            : lfs_earlier(sim->drain_ns, lfs_after(now_ns, sim->config->options.stage_age_ns));
    staged.disk = sim->config->disk_count;
    return sim_drives_submit(sim->drives, &staged);
}

/* A disk that has spun ever since the last drain may do so because of it, and must get its rest. */
void sim_stage_watch(struct sim *sim)
{
    const lfs_ns_t now_ns = sim_drives_now_ns(sim->drives);

    if (sim->staged_bytes && sim_parity_is_awake(sim, sim->head.disk) &&
        (sim_drives_woken_ns(sim->drives, sim->head.disk) > sim->drained_ns ||
         now_ns - sim->drained_ns >= sim->config->options.stage_age_ns / OFFERS_PER_AGE))
        sim->drain_ns = now_ns;
}

void sim_stage_drain(struct sim *sim)
{
    const struct sim_transfer read = {.disk = sim->config->disk_count,
                                      .size_bytes = sim->staged_bytes,
                                      .seeks = 1,
                                      .upkeep = true};

    sim_drives_submit(sim->drives, &read);
    for (lfs_disk_id_t id = 0; id < sim->config->disk_count; id++) {
        struct sim_disk *disk = &sim->disks[id];
        const struct sim_transfer write = {.disk = id,
                                           .size_bytes = disk->staged_bytes,
                                           .seeks = 1,
                                           .write = true,
                                           .upkeep = true};

        if (disk->staged_bytes)
            sim_parity_write(sim, &write, disk->rotor);
        disk->staged_bytes = 0;
    }
    sim->drains++;
    sim->staged_bytes = 0;
    sim->drained_ns = sim_drives_now_ns(sim->drives);
    sim->drain_ns = LFS_NEVER;
}
