#include "tools/sim/places.h"

#include "fs/base/arith.h"
#include "fs/base/units.h"
#include "tools/sim/dice.h"

#include <stdlib.h>

#define STRIPE_DISKS 10u
#define STRIPE_UNIT_BYTES LFS_MIB

struct sim_places {
    uint64_t capacity_bytes;
    uint32_t width;       /* disks in a row; the last row may have fewer */
    lfs_disk_id_t row;    /* the first disk of the one being filled */
    uint64_t given_bytes; /* of that row */
    uint32_t homes[];     /* for each file, 1 + the disk of its first byte; or 0 */
};

int sim_places_create(struct sim *sim)
{
    sim->places = calloc(1, sizeof *sim->places + sim->file_count * sizeof sim->places->homes[0]);
    if (!sim->places)
        return -ENOMEM;
    sim->places->capacity_bytes = sim_config_capacity_bytes(sim->config);
    sim->places->width = sim->config->layout == SIM_LAYOUT_STRIPED ? STRIPE_DISKS : 1;
    return 0;
}

static uint32_t row_disks(const struct sim *sim, lfs_disk_id_t row)
{
    return (uint32_t)lfs_min(sim->places->width, sim->config->disk_count - row);
}

static lfs_disk_id_t choose_home(struct sim *sim, uint32_t file)
{
    struct sim_places *places = sim->places;
    const struct sim_config *config = sim->config;

    if (config->layout == SIM_LAYOUT_SCATTER)
        return (lfs_disk_id_t)(sim_lot(~config->seed, file) * config->disk_count);
    for (;;) {
        const uint32_t disks = row_disks(sim, places->row);
        const uint64_t row_bytes = disks * config->profiles[places->row].capacity_bytes;

        if (places->given_bytes < row_bytes)
            return places->row + (uint32_t)(places->given_bytes / STRIPE_UNIT_BYTES % disks);
        places->given_bytes -= row_bytes;
        places->row = (places->row + disks) % config->disk_count;
    }
}

void sim_places_resize(struct sim *sim, uint32_t file, uint64_t size_bytes)
{
    struct sim_places *places = sim->places;
    const uint64_t before_bytes = sim->files[file].size_bytes;

    if (!size_bytes)
        places->homes[file] = 0;
    else if (!places->homes[file])
        places->homes[file] = 1 + choose_home(sim, file);
    places->given_bytes += lfs_excess(size_bytes, before_bytes);
    sim->live_bytes = sim->live_bytes + size_bytes - before_bytes;
    if (sim->live_bytes > places->capacity_bytes)
        sim_fail(sim, -ENOSPC);
}

/* How much of a file's first bytes lies in one column of its stripes. */
static uint64_t column_bytes(uint64_t size_bytes, uint32_t column, uint32_t disks)
{
    const uint64_t stripe_bytes = disks * STRIPE_UNIT_BYTES;

    return size_bytes / stripe_bytes * STRIPE_UNIT_BYTES +
           lfs_min(lfs_excess(size_bytes % stripe_bytes, column * STRIPE_UNIT_BYTES),
                   STRIPE_UNIT_BYTES);
}

void sim_places_transfer(struct sim *sim, struct sim_extent extent, bool write,
                         struct sim_fetched *fetched)
{
    if (sim->storing || extent.from_bytes >= extent.to_bytes)
        return;

    const lfs_disk_id_t home = sim->places->homes[extent.file] - 1;
    const lfs_disk_id_t row = home - home % sim->places->width;
    const uint32_t disks = row_disks(sim, row);

    for (uint32_t column = 0; column < disks; column++) {
        const struct sim_transfer transfer = {.disk = row + (home - row + column) % disks,
                                              .size_bytes =
                                                  column_bytes(extent.to_bytes, column, disks) -
                                                  column_bytes(extent.from_bytes, column, disks),
                                              .seeks = 1,
                                              .write = write};

        if (!transfer.size_bytes)
            continue;
        sim->counts->fetched_bytes += write ? 0 : transfer.size_bytes;
        fetched->disk = transfer.disk;
        fetched->done_ns = lfs_later(fetched->done_ns, sim_drives_submit(sim->drives, &transfer));
    }
}
