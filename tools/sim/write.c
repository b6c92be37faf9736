/* A write, or a delete, which replaces a file with nothing. */
#include "tools/sim/files.h"

#include "fs/base/arith.h"
#include "fs/log/batch.h"
#include "tools/sim/cleaner.h"
#include "tools/sim/groups.h"
#include "tools/sim/log.h"
#include "tools/sim/places.h"
#include "tools/sim/space.h"
#include "tools/sim/stash.h"

static lfs_ns_t append(struct sim *sim, struct sim_extent extent)
{
    const uint64_t size_bytes = extent.to_bytes - extent.from_bytes;

    sim_groups_grow(sim, size_bytes);
    if (sim->live_bytes + size_bytes > sim_space_capacity_bytes(sim))
        sim_fail(sim, -ENOSPC);
    while (extent.from_bytes < extent.to_bytes && !sim->failure) {
        sim_cleaner_admit(sim);
        extent.from_bytes += sim_log_append(sim, &sim->head, extent, 0);
    }
    if (!size_bytes)
        sim_log_record(sim);
    if (sim->head.unwritten_bytes >= LFS_BATCH_TARGET_BYTES)
        return sim_log_flush(sim, &sim->head);
    return sim_drives_now_ns(sim->drives);
}

lfs_ns_t sim_files_write(struct sim *sim, struct sim_extent extent, bool replaces)
{
    struct sim_file *file = &sim->files[extent.file];
    const struct sim_extent gone =
        replaces ? (struct sim_extent){extent.file, 0, UINT64_MAX} : extent;
    const uint64_t size_bytes = lfs_max(extent.to_bytes, replaces ? 0 : file->size_bytes);
    struct sim_fetched written = {.done_ns = sim_drives_now_ns(sim->drives)};

    sim_pages_drop(sim->pages, gone);
    sim_stash_drop(sim, gone);
    if (sim->places) {
        sim_places_resize(sim, extent.file, size_bytes);
        sim_places_transfer(sim, extent, true, &written);
    } else {
        sim_log_punch(sim, gone);
        written.done_ns = append(sim, extent);
    }
    file->size_bytes = size_bytes;
    return written.done_ns;
}
