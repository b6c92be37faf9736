#include "tools/sim/parity.h"

#include "fs/base/units.h"
#include "fs/code/matrix.h"
#include "fs/code/solver.h"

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
        const struct sim_disk *disk = &sim->disks[sim_member(sim, of, position)];

        if (disk->segments && slot < disk->slots && disk->segments[slot].used)
            members |= lfs_bit(position);
    }
    return members;
}

void sim_parity_set_head(struct sim *sim, lfs_disk_id_t disk, bool head)
{
    sim_drives_set_head(sim->drives, disk, head);
    for (uint64_t left = connected_parity(sim, disk); left; left &= left - 1)
        sim_drives_set_head(sim->drives, sim_member(sim, disk, first_of(left)), head);
}

lfs_ns_t sim_parity_write(struct sim *sim, const struct sim_transfer *write, lfs_slot_t slot)
{
    lfs_ns_t done_ns = sim_drives_submit(sim->drives, write);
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

        const lfs_ns_t updated_ns = sim_drives_submit(sim->drives, &update);
        done_ns = write->upkeep ? lfs_later(done_ns, updated_ns) : done_ns;
    }
    return done_ns;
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
        if (sim_drives_is_awake(sim->drives, sim_member(sim, read->disk, position)))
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
    return lfs_code_beats_wake(disk->profile, lfs_bit_count(sources), read->size_bytes) ? sources
                                                                                        : 0;
}

bool sim_parity_read(struct sim *sim, const struct sim_transfer *read, lfs_slot_t slot,
                     struct sim_fetched *fetched)
{
    const bool asleep = !sim_drives_is_awake(sim->drives, read->disk);
    const uint64_t sources =
        asleep && is_coded(sim, read->disk) ? find_sources(sim, read, slot) : 0;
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
