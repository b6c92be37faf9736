/* A read: from the page cache, a cache drive or the disks, with the daemon's read-ahead in outline.
 */
#include "tools/sim/files.h"

#include "fs/base/arith.h"
#include "fs/base/units.h"
#include "fs/log/geometry.h"
#include "tools/sim/log.h"
#include "tools/sim/places.h"
#include "tools/sim/stash.h"

#define SMALL_BYTES (512 * LFS_KIB)
#define NEXT_BYTES (512 * LFS_KIB) /* after any miss on a small piece */
#define AROUND_BYTES (4 * LFS_MIB) /* on each side, after a wake */
#define NEIGHBOUR_SHARE 8u         /* of the cache, for either */
#define REST_SHARE 4u              /* for the rest of a file, after a wake */

static void admit(struct sim *sim, struct sim_extent gap, lfs_disk_id_t disk, lfs_ns_t ready_ns)
{
    if (sim_pages_admit(sim->pages, gap, disk, ready_ns))
        sim_fail(sim, -ENOMEM);
}

/* Caches the small pieces within reach on one side, and returns how much that reads. */
static uint64_t load_neighbours(struct sim *sim, const struct sim_fetched *fetched, bool forward,
                                uint64_t reach_bytes)
{
    uint64_t passed_bytes = 0, loaded_bytes = 0;

    reach_bytes = lfs_min(reach_bytes, sim->config->options.cache_bytes / NEIGHBOUR_SHARE);
    for (const struct sim_piece *piece = fetched->last;
         (piece = forward ? TAILQ_NEXT(piece, link) : TAILQ_PREV(piece, sim_pieces, link)) &&
         (passed_bytes += sim_piece_bytes(piece)) <= reach_bytes;) {
        struct sim_extent gap = {piece->file, piece->range.from_bytes, piece->range.to_bytes};

        if (sim_piece_bytes(piece) < SMALL_BYTES && sim_pages_first_gap(sim->pages, &gap)) {
            admit(sim, gap, fetched->disk, fetched->done_ns);
            loaded_bytes = passed_bytes;
        }
    }
    return loaded_bytes;
}

/* Only within the piece, since read-ahead stops at a sleeping disk. */
static uint64_t load_rest(struct sim *sim, const struct sim_fetched *fetched, uint64_t from_bytes)
{
    const uint64_t most_bytes = sim->config->options.cache_bytes / REST_SHARE;
    struct sim_extent gap = {fetched->last->file, from_bytes,
                             lfs_min(fetched->last->range.to_bytes, from_bytes + most_bytes)};

    if (!sim_pages_first_gap(sim->pages, &gap))
        return 0;
    admit(sim, gap, fetched->disk, fetched->done_ns);
    return gap.to_bytes - gap.from_bytes;
}

static void read_ahead(struct sim *sim, const struct sim_fetched *fetched, uint64_t from_bytes)
{
    struct sim_transfer ahead = {.disk = fetched->disk};

    if (fetched->woke)
        ahead.size_bytes = load_rest(sim, fetched, from_bytes) +
                           load_neighbours(sim, fetched, true, AROUND_BYTES) +
                           load_neighbours(sim, fetched, false, AROUND_BYTES);
    else if (sim_piece_bytes(fetched->last) < SMALL_BYTES)
        ahead.size_bytes = load_neighbours(sim, fetched, true, NEXT_BYTES);
    /* A short span is part of the read that missed, and no access of its own. */
    ahead.upkeep = !fetched->woke;
    if (ahead.size_bytes)
        sim_drives_submit(sim->drives, &ahead);
}

static struct sim_fetched fetch(struct sim *sim, struct sim_extent gap)
{
    struct sim_fetched fetched = {.disk = LFS_NO_DISK};

    if (sim->places)
        sim_places_transfer(sim, gap, false, &fetched);
    else
        sim_log_read(sim, gap, &fetched);
    if (fetched.disk != LFS_NO_DISK)
        admit(sim, gap, fetched.disk, fetched.done_ns);
    if (fetched.last)
        read_ahead(sim, &fetched, gap.to_bytes);
    return fetched;
}

/* It may have no more than the start of the last chunk, so only what is wanted is read. */
static struct sim_fetched fetch_stashed(struct sim *sim, struct sim_extent run,
                                        uint64_t wanted_bytes)
{
    const struct sim_transfer read = {
        .disk = sim_stash_drive(sim, run.file),
        .size_bytes = lfs_excess(lfs_min(run.to_bytes, wanted_bytes), run.from_bytes),
        .seeks = 1};
    struct sim_fetched fetched = {.disk = LFS_NO_DISK};

    if (read.size_bytes) {
        fetched = (struct sim_fetched){.done_ns = sim_drives_submit(sim->drives, &read),
                                       .disk = read.disk};
        run.to_bytes = run.from_bytes + read.size_bytes;
        admit(sim, run, read.disk, fetched.done_ns);
    }
    return fetched;
}

/* The disks are read in whole chunks. */
static struct sim_extent widen(const struct sim *sim, struct sim_extent extent)
{
    const uint64_t chunk_bytes = lfs_chunk_limit_bytes(sim->segment_bytes);

    return (struct sim_extent){
        extent.file, lfs_round_down(extent.from_bytes, chunk_bytes),
        lfs_min(lfs_round_up(extent.to_bytes, chunk_bytes), sim->files[extent.file].size_bytes)};
}

lfs_ns_t sim_files_read(struct sim *sim, struct sim_extent extent)
{
    const struct sim_extent whole = widen(sim, extent);
    lfs_ns_t done_ns = sim_drives_now_ns(sim->drives);
    bool missed = false, needed_disk = false;

    extent.to_bytes = lfs_min(extent.to_bytes, whole.to_bytes);
    if (extent.from_bytes >= extent.to_bytes) {
        sim->counts->empty_reads++;
        return done_ns;
    }
    for (struct sim_extent gap = whole; !sim->failure && sim_pages_first_gap(sim->pages, &gap);
         gap = (struct sim_extent){gap.file, gap.to_bytes, whole.to_bytes}) {
        const bool stashed = sim_stash_first_run(sim, &gap, extent.to_bytes);
        const struct sim_fetched fetched =
            stashed ? fetch_stashed(sim, gap, extent.to_bytes) : fetch(sim, gap);

        missed |= fetched.disk != LFS_NO_DISK;
        needed_disk |= fetched.disk < sim->config->disk_count;
        done_ns = lfs_later(done_ns, fetched.done_ns);
    }
    sim->counts->cache_hits += !missed;
    sim->counts->cache_drive_hits += missed && !needed_disk;
    sim_stash_note(sim, extent);
    return lfs_later(done_ns, sim_pages_use(sim->pages, extent));
}
