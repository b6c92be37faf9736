/*
 * The second level, under the page cache: the stashes of all the cache drives as one. A chunk
 * belongs to the stash that holds it, or else to one chosen by its id. With no cache drive every
 * call is a test of one number. Any thread may call, with no lock held.
 */
#ifndef LFS_CACHE_SECOND_H
#define LFS_CACHE_SECOND_H

#include "fs/cache/pages.h"

struct lfs_second;

int lfs_second_create(struct lfs_log *log, struct lfs_pages *pages, struct lfs_second **second);

/* Takes up the cache drives that it does not know yet. One thread at a time. */
int lfs_second_attach(struct lfs_second *second, bool writable);

/* As their lfs_stash_ namesakes. */
void lfs_second_step(struct lfs_second *second);
void lfs_second_save(struct lfs_second *second);
void lfs_second_destroy(struct lfs_second *second);
uint32_t lfs_second_holds(struct lfs_second *second, const struct lfs_placed_chunk *chunk);
int lfs_second_read(struct lfs_second *second, const struct lfs_placed_chunk *chunk,
                    uint32_t skip_bytes, uint32_t size_bytes, const struct lfs_cause *cause,
                    uint8_t *to);

/* What the stashes that still admit can hold. */
uint64_t lfs_second_room_bytes(struct lfs_second *second);

/* Part of a chunk that a reader has been given. */
struct lfs_served_piece {
    const struct lfs_placed_chunk *chunk;
    struct lfs_page *page; /* pinned; NULL if it came straight from a stash */
    uint32_t skip_bytes, size_bytes;
    uint64_t file_offset_bytes;
};

/* Tells the policy, which may admit the chunk. Returns whether it did. */
bool lfs_second_note(struct lfs_second *second, const struct lfs_served_piece *piece);

/* Admits part of a file's head that nobody has read yet, if there is room. */
void lfs_second_keep_head(struct lfs_second *second, const struct lfs_placed_chunk *chunk,
                          struct lfs_page *page, uint32_t size_bytes);

/* A reader had to go to a data disk. */
void lfs_second_count_miss(struct lfs_second *second);
void lfs_second_stats(struct lfs_second *second, struct lfs_stash_stats *stats);

#endif
