/*
 * The table of cached chunks. A page is one verified chunk, or the claim of the thread that is
 * loading it: others who want that chunk wait for the claim to end, and so share its disk read.
 *
 * A page lives while the policy keeps it or somebody has it pinned. Every call that yields a page
 * pins it. Any thread may call; the lock is never held during I/O or hashing.
 */
#ifndef LFS_CACHE_PAGES_H
#define LFS_CACHE_PAGES_H

#include "fs/cache/buffers.h"
#include "fs/log/log.h"

struct lfs_pages;
struct lfs_page;

int lfs_pages_create(struct lfs_log *log, struct lfs_buffers *buffers, struct lfs_pages **pages);

/* No page may be pinned. Takes NULL. */
void lfs_pages_destroy(struct lfs_pages *pages);

/* The limit starts at 0. */
void lfs_pages_set_limit(struct lfs_pages *pages, uint64_t limit_bytes);
uint64_t lfs_pages_limit(const struct lfs_pages *pages);
void lfs_pages_stats(struct lfs_pages *pages, struct lfs_cache_stats *stats);

/* About what caching a chunk of this size costs. */
size_t lfs_pages_charge(uint32_t size_bytes);

/* Tells the policy which disks are kept on now. */
void lfs_pages_note_power(struct lfs_pages *pages);

/* Whether the chunk is cached or being loaded. */
bool lfs_pages_contains(struct lfs_pages *pages, const struct lfs_placed_chunk *chunk);

/* Yields the chunk's page, once it is loaded, or else a claim. Counts a hit or a miss. */
int lfs_pages_acquire(struct lfs_pages *pages, const struct lfs_placed_chunk *chunk,
                      struct lfs_page **page, bool *claimed);

/* A claim; NULL if the chunk is cached or claimed already, or there is no memory. */
struct lfs_page *lfs_pages_claim(struct lfs_pages *pages, const struct lfs_placed_chunk *chunk);

/* These end a claim with verified bytes: in a buffer that the page takes over, or to be copied. */
void lfs_pages_adopt(struct lfs_pages *pages, struct lfs_page *page, struct lfs_buffer buffer,
                     size_t offset_bytes);
int lfs_pages_fill(struct lfs_pages *pages, struct lfs_page *page, const uint8_t *data);

/* Unpins. A claim that was not ended is given up, and one of those who waited takes it over. */
void lfs_pages_release(struct lfs_pages *pages, struct lfs_page *page);

/* Tells the policy of a read, and returns whether those bytes had been read before. */
bool lfs_pages_use(struct lfs_pages *pages, struct lfs_page *page, lfs_disk_id_t disk,
                   uint32_t skip_bytes, uint32_t size_bytes);

/* The bytes of a pinned page; NULL if it is small, and can only be copied from. */
const uint8_t *lfs_page_bytes(const struct lfs_page *page);
void lfs_pages_copy(struct lfs_pages *pages, const struct lfs_page *page, uint32_t skip_bytes,
                    uint32_t size_bytes, uint8_t *to);

#endif
