#include "tools/sim/stash.h"

#include "fs/base/arith.h"
#include "fs/cache/stash_policy.h"
#include "fs/log/geometry.h"

#include <stdlib.h>

struct seen {
    uint32_t version; /* so that a file written anew does not look read before */
    bool read;        /* this version */
};

struct sim_stash {
    uint64_t chunk_bytes;
    struct seen *files;
    uint32_t count;
    struct lfs_stash_policy *policies[];
};

int sim_stash_create(struct sim *sim, uint64_t capacity_bytes)
{
    const struct lfs_stash_shape shape = lfs_stash_shape_for(capacity_bytes);
    const uint32_t count = sim->config->cache_drives;

    if (!count)
        return 0;

    struct sim_stash *made = calloc(1, sizeof *made + count * sizeof(struct lfs_stash_policy *));
    sim->stash = made;
    if (!made || !(made->files = calloc(sim->file_count + 1u, sizeof *made->files)))
        return -ENOMEM;
    made->chunk_bytes = lfs_chunk_limit_bytes(sim->segment_bytes);
    for (; made->count < count; made->count++)
        if (lfs_stash_policy_create(&shape, &made->policies[made->count]))
            return -ENOMEM;
    return 0;
}

void sim_stash_destroy(struct sim_stash *stash)
{
    if (!stash)
        return;
    for (uint32_t i = 0; i < stash->count; i++)
        lfs_stash_policy_destroy(stash->policies[i]);
    free(stash->files);
    free(stash);
}

lfs_disk_id_t sim_stash_drive(const struct sim *sim, uint32_t file)
{
    return sim->config->disk_count + file % sim->stash->count;
}

static struct lfs_stash_policy *policy_of(const struct sim_stash *stash, uint32_t file)
{
    return stash->policies[file % stash->count];
}

static struct lfs_stash_key key_of(const struct sim_stash *stash, uint32_t file, uint64_t at_bytes)
{
    return (struct lfs_stash_key){at_bytes / stash->chunk_bytes,
                                  (uint64_t)stash->files[file].version << 32 | file};
}

static bool holds(const struct sim *sim, uint32_t file, uint64_t start_bytes, uint64_t wanted_bytes)
{
    const struct sim_stash *stash = sim->stash;
    const struct lfs_stash_entry *entry =
        lfs_stash_policy_find(policy_of(stash, file), key_of(stash, file, start_bytes));

    return entry && start_bytes + entry->size_bytes >=
                        lfs_min(start_bytes + stash->chunk_bytes, wanted_bytes);
}

bool sim_stash_first_run(const struct sim *sim, struct sim_extent *extent, uint64_t wanted_bytes)
{
    if (!sim->stash || !sim->stash->files[extent->file].read)
        return false;

    uint64_t at_bytes = lfs_round_down(extent->from_bytes, sim->stash->chunk_bytes);
    const bool held = holds(sim, extent->file, at_bytes, wanted_bytes);
    do
        at_bytes += sim->stash->chunk_bytes;
    while (at_bytes < extent->to_bytes && holds(sim, extent->file, at_bytes, wanted_bytes) == held);
    extent->to_bytes = lfs_min(extent->to_bytes, at_bytes);
    return held;
}

/* Returns the bytes admitted. */
static uint32_t note_chunk(struct sim *sim, struct sim_extent part)
{
    const struct sim_stash *stash = sim->stash;
    const uint64_t start_bytes = lfs_round_down(part.from_bytes, stash->chunk_bytes);
    const struct lfs_stash_read read = {
        .key = key_of(stash, part.file, start_bytes),
        .chunk_bytes =
            (uint32_t)lfs_min(stash->chunk_bytes, sim->files[part.file].size_bytes - start_bytes),
        .skip_bytes = (uint32_t)(part.from_bytes - start_bytes),
        .size_bytes = (uint32_t)(part.to_bytes - part.from_bytes),
        .file_offset_bytes = part.from_bytes};
    const struct lfs_stash_wish wish = lfs_stash_policy_note(policy_of(stash, part.file), &read);

    return lfs_stash_policy_admit(policy_of(stash, part.file), read.key, wish) ? wish.size_bytes
                                                                               : 0;
}

void sim_stash_note(struct sim *sim, struct sim_extent read)
{
    if (!sim->stash)
        return;

    struct sim_transfer write = {
        .disk = sim_stash_drive(sim, read.file), .seeks = 1, .upkeep = true};
    sim->stash->files[read.file].read = true;
    for (struct sim_extent part = read; part.from_bytes < read.to_bytes;
         part.from_bytes = part.to_bytes) {
        part.to_bytes =
            lfs_min(read.to_bytes, lfs_round_up(part.from_bytes + 1, sim->stash->chunk_bytes));
        write.size_bytes += note_chunk(sim, part);
    }
    if (write.size_bytes)
        sim_drives_submit(sim->drives, &write);
}

void sim_stash_drop(struct sim *sim, struct sim_extent extent)
{
    struct sim_stash *stash = sim->stash;
    const uint64_t size_bytes = sim->files[extent.file].size_bytes;

    if (!stash || !stash->files[extent.file].read)
        return;
    for (uint64_t at_bytes = lfs_round_down(extent.from_bytes, stash->chunk_bytes);
         at_bytes < lfs_min(extent.to_bytes, size_bytes); at_bytes += stash->chunk_bytes)
        lfs_stash_policy_forget(policy_of(stash, extent.file),
                                key_of(stash, extent.file, at_bytes));
    if (!extent.from_bytes && extent.to_bytes >= size_bytes)
        stash->files[extent.file] = (struct seen){stash->files[extent.file].version + 1, false};
}
