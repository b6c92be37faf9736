#include "tools/sim/parity.h"

#include "fs/base/units.h"
#include "fs/code/matrix.h"
#include "fs/code/solver.h"

/* After this pause, reading round a sleeping disk is weighed afresh against waking it. */
#define DETOUR_NS (60 * LFS_SECOND)

static bool is_deferred(const struct sim *sim)
{
    return sim->config->options.parity == LFS_PARITY_DEFERRED;
}

static bool is_coded(const struct sim *sim, lfs_disk_id_t disk)
{
    return sim->config->code.parity && disk < sim->config->disk_count;
}

static uint32_t first_of(uint64_t positions)
{
    return (uint32_t)__builtin_ctzll(positions);
}

static uint64_t connected_parity(const struct sim *sim, lfs_disk_id_t disk)
{
    if (!is_coded(sim, disk))
        return 0;

    const uint32_t position = sim->disks[disk].position;
    return lfs_code_write_group(&sim->config->code, position) & ~lfs_bit(position);
}

static uint64_t stripe_members(const struct sim *sim, lfs_disk_id_t of, lfs_slot_t slot)
{
    uint64_t members = 0;

    for (uint32_t position = 0; position < sim->config->code.data; position++) {
        const lfs_disk_id_t id = sim_member(sim, of, position);
        const struct sim_disk *disk = id == LFS_NO_DISK ? NULL : &sim->disks[id];

        if (disk && disk->segments && slot < disk->slots && disk->segments[slot].used &&
            disk->segments[slot].lag != sim->lag)
            members |= lfs_bit(position);
    }
    return members;
}

void sim_parity_set_head(struct sim *sim, lfs_disk_id_t disk, bool head)
{
    sim_drives_set_head(sim->drives, disk, head);
    for (uint64_t left = is_deferred(sim) ? 0 : connected_parity(sim, disk); left; left &= left - 1)
        sim_drives_set_head(sim->drives, sim_member(sim, disk, first_of(left)), head);
}

bool sim_parity_is_awake(const struct sim *sim, lfs_disk_id_t disk)
{
    bool awake = sim_drives_is_awake(sim->drives, disk);

    for (uint64_t left = connected_parity(sim, disk); left && awake; left &= left - 1)
        awake = sim_drives_is_awake(sim->drives, sim_member(sim, disk, first_of(left)));
    return awake;
}

/* Returns when all of it is done. */
static lfs_ns_t update_parity(struct sim *sim, const struct sim_transfer *write, lfs_slot_t slot)
{
    lfs_ns_t done_ns = 0;
    const uint64_t parity = connected_parity(sim, write->disk);
    struct sim_transfer update = *write;

    /* Parity that already covers other members is read, and written to a new place. */
    if (parity &&
        stripe_members(sim, write->disk, slot) & ~lfs_bit(sim->disks[write->disk].position)) {
        update.size_bytes *= 2;
        update.seeks += 2;
    }
    for (uint64_t left = parity; left; left &= left - 1) {
        update.disk = sim_member(sim, write->disk, first_of(left));
        done_ns = lfs_later(done_ns, sim_drives_submit(sim->drives, &update));
    }
    return done_ns;
}

static void defer(struct sim *sim, const struct sim_transfer *write)
{
    const struct lfs_options *options = &sim->config->options;
    const lfs_ns_t now_ns = sim_drives_now_ns(sim->drives);

    sim->disks[write->disk].lag_bytes += write->size_bytes;
    sim->lag_bytes += write->size_bytes;
    sim->catch_up_ns =
        sim->lag_bytes >= options->parity_lag_bytes
            ? now_ns
            : lfs_earlier(sim->catch_up_ns, lfs_after(now_ns, options->parity_lag_ns));
}

lfs_ns_t sim_parity_write(struct sim *sim, const struct sim_transfer *write, lfs_slot_t slot)
{
    const lfs_ns_t done_ns = sim_drives_submit(sim->drives, write);

    if (is_coded(sim, write->disk) && is_deferred(sim) && !write->upkeep) {
        defer(sim, write);
        return done_ns;
    }

    const lfs_ns_t protected_ns = update_parity(sim, write, slot);
    return write->upkeep ? lfs_later(done_ns, protected_ns) : done_ns;
}

void sim_parity_catch_up(struct sim *sim)
{
    for (lfs_disk_id_t id = 0; id < sim->config->disk_count; id++) {
        struct sim_disk *disk = &sim->disks[id];
        struct sim_transfer transfer = {
            .disk = id, .size_bytes = disk->lag_bytes, .seeks = 1, .upkeep = true};

        if (!disk->lag_bytes)
            continue;
        sim_drives_submit(sim->drives, &transfer);
        transfer.write = true;
        update_parity(sim, &transfer, disk->rotor);
        disk->lag_bytes = 0;
    }
    sim->lag++;
    sim->lag_bytes = 0;
    sim->catch_up_ns = LFS_NEVER;
}

/* The positions to rebuild a sleeping disk's bytes from, or 0 to wake it. */
static uint64_t find_sources(const struct sim *sim, const struct sim_transfer *read,
                             lfs_slot_t slot)
{
    const struct sim_disk *disk = &sim->disks[read->disk];
    const struct lfs_code *code = &sim->config->code;
    uint64_t awake = 0, wake, sources = 0;
    uint8_t weights[LFS_SYMBOLS_MAX];
    struct lfs_symbols symbols;

    for (uint32_t position = 0; position < sim->width; position++)
        if (sim_member(sim, read->disk, position) != LFS_NO_DISK &&
            sim_drives_is_awake(sim->drives, sim_member(sim, read->disk, position)))
            awake |= lfs_bit(position);
    if (!(awake >> code->data))
        return 0;
    lfs_symbols_of_code(code, stripe_members(sim, read->disk, slot), &symbols);
    /* No disk is dead here, so the fewest wakes for one target are none, or its own. */
    if (!lfs_code_activate(&symbols, awake, ~awake, lfs_bit(disk->position), &wake) || wake ||
        !lfs_code_solve(&symbols, awake, disk->position, weights))
        return 0;
    for (size_t i = 0; i < symbols.count; i++)
        sources |= weights[i] ? lfs_bit(symbols.list[i].position) : 0;
    return lfs_code_beats_wake(disk->profile, lfs_bit_count(sources), disk->detour_bytes) ? sources
                                                                                          : 0;
}

static uint64_t seek_detour(struct sim *sim, const struct sim_transfer *read, lfs_slot_t slot)
{
    const lfs_ns_t now_ns = sim_drives_now_ns(sim->drives);
    struct sim_disk *disk = &sim->disks[read->disk];

    disk->detour_bytes =
        read->size_bytes + (now_ns - disk->detour_ns > DETOUR_NS ? 0 : disk->detour_bytes);
    disk->detour_ns = now_ns;
    return find_sources(sim, read, slot);
}

bool sim_parity_read(struct sim *sim, const struct sim_transfer *read, lfs_slot_t slot,
                     struct sim_fetched *fetched)
{
    const bool asleep = !sim_drives_is_awake(sim->drives, read->disk);
    const uint64_t sources = asleep && is_coded(sim, read->disk) ? seek_detour(sim, read, slot) : 0;
    struct sim_transfer part = *read;

    fetched->disk = read->disk;
    fetched->woke = asleep && !sources;
    if (!sources)
        fetched->done_ns = lfs_later(fetched->done_ns, sim_drives_submit(sim->drives, read));
    for (uint64_t left = sources; left; left &= left - 1) {
        part.disk = sim_member(sim, read->disk, first_of(left));
        fetched->done_ns = lfs_later(fetched->done_ns, sim_drives_submit(sim->drives, &part));
    }
    return sources != 0;
}
