/* Reading the stash's directories and sightings at mount. No cached data is read. */
#include "fs/cache/stash_state.h"

#include "fs/base/arith.h"
#include "fs/log/io.h"

#include <stdlib.h>

#define WINDOW_BLOCKS 64u
/* A dying drive can take seconds over each failed read, and the mount must not wait for that. */
#define FAILED_READS_MAX 4u

struct loading {
    struct lfs_stash *stash;
    uint8_t *window;
    uint32_t failed_reads;
    struct lfs_stash_page page;
};

static bool read_blocks(struct loading *loading, uint64_t offset_bytes, uint32_t count)
{
    const struct lfs_stash *stash = loading->stash;
    const bool good =
        loading->failed_reads < FAILED_READS_MAX &&
        !lfs_shelf_read(stash->log->shelf, stash->disk, LFS_CAUSE_CHECK, loading->window,
                        (size_t)count * LFS_BLOCK_BYTES, offset_bytes);

    loading->failed_reads += !good;
    return good;
}

/* Returns whether the directory goes on after this block. */
static bool take_page(struct loading *loading, uint32_t band, uint32_t number, const uint8_t *block)
{
    const struct lfs_stash_layout *layout = &loading->stash->layout;
    struct lfs_stash_policy *policy = loading->stash->policy;
    struct lfs_stash_page *page = &loading->page;

    if (lfs_stash_page_unpack(
            block, layout->seed + lfs_stash_directory_offset(layout, band, number), page))
        return false;
    if (!number)
        lfs_stash_policy_restore_band(policy, band, page->kind, page->opened);
    if (page->opened != lfs_stash_policy_band(policy, band).opened)
        return false;
    for (uint32_t i = 0; i < page->count; i++) {
        page->entries[i].band = band;
        if (!lfs_stash_policy_restore(policy, &page->entries[i]))
            return false;
    }
    return page->count == LFS_STASH_BLOCK_ENTRIES;
}

static void load_band(struct loading *loading, uint32_t band)
{
    const struct lfs_stash_layout *layout = &loading->stash->layout;
    bool more = true;

    for (uint32_t number = 0; more && number < layout->directory_blocks;) {
        const uint32_t count = (uint32_t)lfs_min(lfs_min(3 * number + 1, WINDOW_BLOCKS),
                                                 layout->directory_blocks - number);

        more = read_blocks(loading, lfs_stash_directory_offset(layout, band, number), count);
        for (size_t i = 0; i < count && more; i++)
            more = take_page(loading, band, number++, loading->window + i * LFS_BLOCK_BYTES);
    }
}

static void load_sightings(struct loading *loading)
{
    const struct lfs_stash_layout *layout = &loading->stash->layout;
    struct lfs_sightings *sightings = lfs_stash_policy_sightings(loading->stash->policy);

    for (uint32_t first = 0; first < layout->sightings_blocks; first += WINDOW_BLOCKS) {
        const uint32_t count = (uint32_t)lfs_min(WINDOW_BLOCKS, layout->sightings_blocks - first);
        const uint64_t offset_bytes =
            layout->sightings_offset_bytes + (uint64_t)first * LFS_BLOCK_BYTES;

        if (!read_blocks(loading, offset_bytes, count))
            return;
        for (uint32_t i = 0; i < count; i++) {
            const size_t at_bytes = (size_t)i * LFS_BLOCK_BYTES;

            /* A bad block is only forgotten reads. */
            (void)lfs_sightings_unpack(loading->window + at_bytes,
                                       layout->seed + offset_bytes + at_bytes, sightings,
                                       first + i);
        }
    }
}

int lfs_stash_load(struct lfs_stash *stash)
{
    struct loading loading = {.stash = stash,
                              .window = lfs_blocks_alloc((size_t)WINDOW_BLOCKS * LFS_BLOCK_BYTES)};

    if (!loading.window)
        return -ENOMEM;
    for (uint32_t band = 0; band < stash->layout.shape.bands; band++)
        load_band(&loading, band);
    if (stash->layout.shape.bands)
        load_sightings(&loading);
    for (enum lfs_stash_kind kind = 0; kind < LFS_STASH_KINDS; kind++)
        lfs_stash_policy_pad(stash->policy, kind, LFS_BLOCK_BYTES);
    free(loading.window);
    return 0;
}
