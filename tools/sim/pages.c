#include "tools/sim/pages.h"

#include "fs/base/arith.h"
#include "fs/base/units.h"
#include "fs/cache/policy.h"

#include <coldlfs/device.h>

#include <stdlib.h>

/*
 * The daemon has an item for each chunk. Here a long read becomes a few large ones, of at most this
 * part of the cache, so that its cost does not grow with its size.
 */
#define ITEM_SHARE 8u

struct page {
    struct sim_range range;
    struct lfs_cache_policy_item item;
    uint32_t file;
    lfs_ns_t ready_ns;
};

struct fate {
    RB_ENTRY(fate) link;
    uint32_t next_read;
};

struct sim_pages {
    const struct sim_drives *drives;
    struct lfs_cache_policy *policy;
    uint64_t limit_bytes;
    uint32_t file_count;
    struct sim_ranges *files;
    struct fate *fates;           /* for each file; NULL without an oracle */
    RB_HEAD(future, fate) future; /* of the files that have pages */
};

static int compare_fates(const struct fate *a, const struct fate *b)
{
    if (a->next_read != b->next_read)
        return a->next_read < b->next_read ? -1 : 1;
    return (a > b) - (a < b);
}

RB_GENERATE_INTERNAL(future, fate, link, compare_fates, __attribute__((unused)) static)

int sim_pages_create(const struct sim_config *config, const struct sim_tape *tape,
                     const struct sim_drives *drives, struct sim_pages **pages)
{
    struct sim_pages *made = *pages = calloc(1, sizeof *made);
    const uint32_t count = sim_tape_facts(tape)->files;

    if (!made)
        return -ENOMEM;
    made->drives = drives;
    made->limit_bytes = config->options.cache_bytes;
    made->files = calloc(count + 1u, sizeof *made->files);
    made->fates = config->oracle ? calloc(count + 1u, sizeof *made->fates) : NULL;
    if (!made->files || (config->oracle && !made->fates))
        return -ENOMEM;
    made->file_count = count;
    for (uint32_t file = 0; made->fates && file < count; file++)
        made->fates[file].next_read = sim_tape_first_read(tape, file);
    return lfs_cache_policy_create(config->disk_count + config->cache_drives, made->limit_bytes,
                                   &made->policy);
}

void sim_pages_destroy(struct sim_pages *pages)
{
    if (!pages)
        return;
    for (uint32_t file = 0; file < pages->file_count; file++)
        sim_ranges_free(&pages->files[file]);
    lfs_cache_policy_destroy(pages->policy);
    free(pages->fates);
    free(pages->files);
    free(pages);
}

static struct page *find(const struct sim_pages *pages, struct sim_extent extent)
{
    return (struct page *)sim_ranges_find(&pages->files[extent.file], extent.from_bytes,
                                          extent.to_bytes);
}

bool sim_pages_first_gap(const struct sim_pages *pages, struct sim_extent *extent)
{
    const struct page *page;

    while ((page = find(pages, *extent)) && page->range.from_bytes <= extent->from_bytes)
        extent->from_bytes = page->range.to_bytes;
    if (page)
        extent->to_bytes = page->range.from_bytes;
    return extent->from_bytes < extent->to_bytes;
}

int sim_pages_admit(struct sim_pages *pages, struct sim_extent gap, lfs_disk_id_t disk,
                    lfs_ns_t ready_ns)
{
    const uint64_t most_bytes = lfs_max(pages->limit_bytes / ITEM_SHARE, LFS_BLOCK_BYTES);
    struct sim_ranges *ranges = &pages->files[gap.file];
    /* Of a read larger than the cache, the end would have pushed the start out. */
    uint64_t from_bytes = lfs_max(gap.from_bytes, lfs_excess(gap.to_bytes, pages->limit_bytes));

    for (uint64_t size_bytes; from_bytes < gap.to_bytes; from_bytes += size_bytes) {
        struct page *page = malloc(sizeof *page);

        if (!page)
            return -ENOMEM;
        size_bytes = lfs_min(gap.to_bytes - from_bytes, most_bytes);
        *page = (struct page){
            .range = {.from_bytes = from_bytes, .to_bytes = from_bytes + size_bytes},
            .item = {.size_bytes = size_bytes, .charge_bytes = size_bytes, .disk = disk},
            .file = gap.file,
            .ready_ns = ready_ns};
        if (pages->fates && RB_EMPTY(ranges))
            RB_INSERT(future, &pages->future, &pages->fates[gap.file]);
        sim_ranges_insert(ranges, &page->range);
        lfs_cache_policy_admit(pages->policy, &page->item);
    }
    return 0;
}

static void note_kept(struct sim_pages *pages, lfs_disk_id_t disk)
{
    lfs_cache_policy_set_kept(pages->policy, disk, sim_drives_is_kept(pages->drives, disk));
}

lfs_ns_t sim_pages_use(struct sim_pages *pages, struct sim_extent extent)
{
    lfs_ns_t ready_ns = 0;

    for (struct page *page; (page = find(pages, extent));
         extent.from_bytes = page->range.to_bytes) {
        const uint64_t from_bytes = lfs_max(extent.from_bytes, page->range.from_bytes);

        lfs_cache_policy_use(pages->policy, &page->item, page->item.disk,
                             from_bytes - page->range.from_bytes,
                             lfs_min(extent.to_bytes, page->range.to_bytes) - from_bytes);
        ready_ns = lfs_later(ready_ns, page->ready_ns);
    }
    return ready_ns;
}

/* Of one that the policy no longer knows. */
static void discard(struct sim_pages *pages, struct page *page)
{
    sim_ranges_remove(&pages->files[page->file], &page->range);
    if (pages->fates && RB_EMPTY(&pages->files[page->file]))
        RB_REMOVE(future, &pages->future, &pages->fates[page->file]);
    free(page);
}

void sim_pages_drop(struct sim_pages *pages, struct sim_extent extent)
{
    for (struct page *page; (page = find(pages, extent));) {
        lfs_cache_policy_remove(pages->policy, &page->item);
        discard(pages, page);
    }
}

static void foresee(struct sim_pages *pages, const struct sim_request *request)
{
    const bool cached = !RB_EMPTY(&pages->files[request->file]);
    struct fate *fate = &pages->fates[request->file];

    if (cached)
        RB_REMOVE(future, &pages->future, fate);
    fate->next_read = request->next_read;
    if (cached)
        RB_INSERT(future, &pages->future, fate);
    while (lfs_cache_policy_used_bytes(pages->policy) > pages->limit_bytes) {
        const uint32_t file = (uint32_t)(RB_MAX(future, &pages->future) - pages->fates);
        struct page *page = find(pages, (struct sim_extent){file, 0, UINT64_MAX});

        lfs_cache_policy_remove(pages->policy, &page->item);
        discard(pages, page);
    }
}

void sim_pages_settle(struct sim_pages *pages, const struct sim_request *request)
{
    if (pages->fates) {
        foresee(pages, request);
        return;
    }
    if (lfs_cache_policy_used_bytes(pages->policy) <= pages->limit_bytes)
        return;
    for (lfs_disk_id_t disk = 0;
         (disk = lfs_cache_policy_next_disk(pages->policy, disk)) != LFS_NO_DISK; disk++)
        note_kept(pages, disk);
    for (struct lfs_cache_policy_item *item; (item = lfs_cache_policy_evict(pages->policy));)
        discard(pages, (struct page *)((char *)item - offsetof(struct page, item)));
}
