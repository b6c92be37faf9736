#include "fs/cache/pages.h"

#include "fs/cache/policy.h"
#include "fs/cache/slabs.h"

#include <bsd/sys/tree.h>
#include <stdlib.h>
#include <string.h>

struct lfs_page {
    struct lfs_cache_policy_item item; /* first, so that an item is its page */
    RB_ENTRY(lfs_page) link;
    lfs_chunk_id_t id;
    uint64_t checksum;
    uint8_t *data;            /* NULL until loaded */
    struct lfs_buffer buffer; /* none if the data is in a slab */
    uint32_t pins;
    bool claimed;
    bool admitted; /* the policy has it */
};

/* With the allocator's header. */
#define PAGE_OVERHEAD_BYTES (sizeof(struct lfs_page) + 16)

struct lfs_pages {
    struct lfs_log *log;
    struct lfs_buffers *buffers;
    _Atomic uint64_t limit_bytes;

    pthread_mutex_t lock; /* guards the rest, and the pages */
    pthread_cond_t claim_ended;
    RB_HEAD(page_tree, lfs_page) tree;
    struct lfs_cache_policy *policy;
    struct lfs_slabs *slabs;
    uint64_t hits, misses;
};

static int order(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

/* The id alone names a chunk. With the rest, even a wrong row cannot find the wrong bytes. */
static int compare_pages(const struct lfs_page *a, const struct lfs_page *b)
{
    if (a->id != b->id)
        return order(a->id, b->id);
    if (a->checksum != b->checksum)
        return order(a->checksum, b->checksum);
    return order(a->item.size_bytes, b->item.size_bytes);
}

RB_GENERATE_INTERNAL(page_tree, lfs_page, link, compare_pages, __attribute__((unused)) static)

int lfs_pages_create(struct lfs_log *log, struct lfs_buffers *buffers, struct lfs_pages **pages)
{
    struct lfs_pages *made = calloc(1, sizeof *made);

    if (!made)
        return -ENOMEM;
    if (lfs_cache_policy_create(LFS_DISKS_MAX, 0, &made->policy) ||
        lfs_slabs_create(buffers, &made->slabs)) {
        lfs_cache_policy_destroy(made->policy);
        free(made);
        return -ENOMEM;
    }
    made->log = log;
    made->buffers = buffers;
    pthread_mutex_init(&made->lock, NULL);
    pthread_cond_init(&made->claim_ended, NULL);
    *pages = made;
    return 0;
}

void lfs_pages_destroy(struct lfs_pages *pages)
{
    if (!pages)
        return;
    lfs_pages_set_limit(pages, 0);
    lfs_slabs_destroy(pages->slabs);
    lfs_cache_policy_destroy(pages->policy);
    pthread_cond_destroy(&pages->claim_ended);
    pthread_mutex_destroy(&pages->lock);
    free(pages);
}

static void free_if_unwanted(struct lfs_pages *pages, struct lfs_page *page)
{
    if (page->pins || page->admitted)
        return;
    RB_REMOVE(page_tree, &pages->tree, page);
    if (page->buffer.data)
        lfs_buffers_give(pages->buffers, page->buffer);
    else if (page->data)
        lfs_slabs_free(pages->slabs, page->item.size_bytes, page->data);
    free(page);
}

static void evict_excess(struct lfs_pages *pages)
{
    struct lfs_page *page;

    while ((page = (struct lfs_page *)lfs_cache_policy_evict(pages->policy))) {
        page->admitted = false;
        free_if_unwanted(pages, page);
    }
}

void lfs_pages_set_limit(struct lfs_pages *pages, uint64_t limit_bytes)
{
    pthread_mutex_lock(&pages->lock);
    pages->limit_bytes = limit_bytes;
    lfs_cache_policy_set_limit(pages->policy, limit_bytes);
    evict_excess(pages);
    pthread_mutex_unlock(&pages->lock);
}

uint64_t lfs_pages_limit(const struct lfs_pages *pages)
{
    return pages->limit_bytes;
}

void lfs_pages_stats(struct lfs_pages *pages, struct lfs_cache_stats *stats)
{
    pthread_mutex_lock(&pages->lock);
    *stats = (struct lfs_cache_stats){
        .hits = pages->hits,
        .misses = pages->misses,
        .used_bytes = lfs_cache_policy_used_bytes(pages->policy),
        .limit_bytes = pages->limit_bytes,
    };
    pthread_mutex_unlock(&pages->lock);
}

size_t lfs_pages_charge(uint32_t size_bytes)
{
    return PAGE_OVERHEAD_BYTES + (size_bytes <= LFS_SLOT_MAX_BYTES ? lfs_slabs_charge(size_bytes)
                                                                   : lfs_buffer_size(size_bytes));
}

void lfs_pages_note_power(struct lfs_pages *pages)
{
    struct lfs_shelf *shelf = lfs_log_shelf(pages->log);
    const uint32_t disk_count = lfs_log_disk_count(pages->log);

    pthread_mutex_lock(&pages->lock);
    for (lfs_disk_id_t disk = 0; disk < disk_count; disk++)
        lfs_cache_policy_set_kept(pages->policy, disk, lfs_shelf_is_kept(shelf, disk));
    pthread_mutex_unlock(&pages->lock);
}

static struct lfs_page claim_for(const struct lfs_placed_chunk *chunk)
{
    return (struct lfs_page){
        .item = {.size_bytes = chunk->chunk.size_bytes, .disk = chunk->chunk.place.disk},
        .id = chunk->id,
        .checksum = chunk->chunk.checksum,
        .pins = 1,
        .claimed = true,
    };
}

static struct lfs_page *find(struct lfs_pages *pages, const struct lfs_placed_chunk *chunk)
{
    struct lfs_page probe = claim_for(chunk);

    return RB_FIND(page_tree, &pages->tree, &probe);
}

static struct lfs_page *insert_claim(struct lfs_pages *pages, const struct lfs_placed_chunk *chunk)
{
    struct lfs_page *page = malloc(sizeof *page);

    if (page) {
        *page = claim_for(chunk);
        RB_INSERT(page_tree, &pages->tree, page);
    }
    return page;
}

bool lfs_pages_contains(struct lfs_pages *pages, const struct lfs_placed_chunk *chunk)
{
    pthread_mutex_lock(&pages->lock);
    const bool found = find(pages, chunk) != NULL;
    pthread_mutex_unlock(&pages->lock);
    return found;
}

struct lfs_page *lfs_pages_claim(struct lfs_pages *pages, const struct lfs_placed_chunk *chunk)
{
    pthread_mutex_lock(&pages->lock);
    struct lfs_page *page = find(pages, chunk) ? NULL : insert_claim(pages, chunk);
    pthread_mutex_unlock(&pages->lock);
    return page;
}

int lfs_pages_acquire(struct lfs_pages *pages, const struct lfs_placed_chunk *chunk,
                      struct lfs_page **page, bool *claimed)
{
    pthread_mutex_lock(&pages->lock);
    struct lfs_page *found = find(pages, chunk);

    if (found) {
        /* Pinned while waiting, so that the load is shared even if the policy keeps nothing. */
        found->pins++;
        while (found->claimed)
            pthread_cond_wait(&pages->claim_ended, &pages->lock);
        found->claimed = !found->data;
    } else {
        found = insert_claim(pages, chunk);
    }
    *page = found;
    *claimed = found && found->claimed;
    if (*claimed)
        pages->misses++;
    else if (found)
        pages->hits++;
    pthread_mutex_unlock(&pages->lock);
    return found ? 0 : -ENOMEM;
}

static void end_claim(struct lfs_pages *pages, struct lfs_page *page)
{
    page->claimed = false;
    pthread_cond_broadcast(&pages->claim_ended);
}

static void publish(struct lfs_pages *pages, struct lfs_page *page, size_t memory_bytes)
{
    end_claim(pages, page);
    page->item.charge_bytes = PAGE_OVERHEAD_BYTES + memory_bytes;
    if (page->item.charge_bytes > pages->limit_bytes)
        return;
    page->admitted = true;
    lfs_cache_policy_admit(pages->policy, &page->item);
    evict_excess(pages);
}

void lfs_pages_adopt(struct lfs_pages *pages, struct lfs_page *page, struct lfs_buffer buffer,
                     size_t offset_bytes)
{
    pthread_mutex_lock(&pages->lock);
    page->buffer = buffer;
    page->data = buffer.data + offset_bytes;
    publish(pages, page, buffer.size_bytes);
    pthread_mutex_unlock(&pages->lock);
}

static int fill_slot(struct lfs_pages *pages, struct lfs_page *page, const uint8_t *data)
{
    const size_t size_bytes = page->item.size_bytes;

    pthread_mutex_lock(&pages->lock);
    const int err = lfs_slabs_allocate(pages->slabs, size_bytes, &page->data);
    if (!err) {
        memcpy(page->data, data, size_bytes);
        publish(pages, page, lfs_slabs_charge(size_bytes));
    }
    pthread_mutex_unlock(&pages->lock);
    return err;
}

int lfs_pages_fill(struct lfs_pages *pages, struct lfs_page *page, const uint8_t *data)
{
    struct lfs_buffer buffer;

    if (page->item.size_bytes <= LFS_SLOT_MAX_BYTES)
        return fill_slot(pages, page, data);

    const int err = lfs_buffers_take(pages->buffers, page->item.size_bytes, &buffer);
    if (err)
        return err;
    memcpy(buffer.data, data, page->item.size_bytes);
    lfs_pages_adopt(pages, page, buffer, 0);
    return 0;
}

void lfs_pages_release(struct lfs_pages *pages, struct lfs_page *page)
{
    pthread_mutex_lock(&pages->lock);
    if (page->claimed)
        end_claim(pages, page);
    page->pins--;
    free_if_unwanted(pages, page);
    pthread_mutex_unlock(&pages->lock);
}

bool lfs_pages_use(struct lfs_pages *pages, struct lfs_page *page, lfs_disk_id_t disk,
                   uint32_t skip_bytes, uint32_t size_bytes)
{
    pthread_mutex_lock(&pages->lock);
    const bool repeat = page->admitted && lfs_cache_policy_use(pages->policy, &page->item, disk,
                                                               skip_bytes, size_bytes);
    pthread_mutex_unlock(&pages->lock);
    return repeat;
}

const uint8_t *lfs_page_bytes(const struct lfs_page *page)
{
    return page->buffer.data ? page->data : NULL;
}

void lfs_pages_copy(struct lfs_pages *pages, const struct lfs_page *page, uint32_t skip_bytes,
                    uint32_t size_bytes, uint8_t *to)
{
    if (page->buffer.data) {
        memcpy(to, page->data + skip_bytes, size_bytes);
        return;
    }
    pthread_mutex_lock(&pages->lock);
    memcpy(to, page->data + skip_bytes, size_bytes);
    pthread_mutex_unlock(&pages->lock);
}
