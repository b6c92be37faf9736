/*
 * The page cache: verified chunks, by id. Any thread may call, without the log's lock.
 *
 * It holds only chunks that have reached their disk. Those never change and their ids are not
 * reused, so writes, deletes and the cleaner need not tell it anything.
 */
#ifndef LFS_CACHE_CACHE_H
#define LFS_CACHE_CACHE_H

#include "fs/log/log.h"

/* The chunk has moved or gone since it was looked up: look again. */
#define LFS_EMOVED EREMCHG

struct lfs_cache;
struct lfs_page;

int lfs_cache_create(struct lfs_log *log, uint64_t limit_bytes, struct lfs_cache **cache);

/* Starts the read-ahead threads. Without them, lfs_cache_step() does a bounded part of the work. */
int lfs_cache_start(struct lfs_cache *cache);
void lfs_cache_step(struct lfs_cache *cache);

/* Takes up the cache drives that it does not know yet. One thread at a time. */
int lfs_cache_attach_drives(struct lfs_cache *cache, bool writable);

/* Before a clean close: writes to the cache drives what the next mount should know. */
void lfs_cache_save(struct lfs_cache *cache);

/* As lfs_heads_would_learn(). */
bool lfs_cache_would_learn(struct lfs_cache *cache, lfs_ino_t ino, uint64_t file_bytes);

/* Takes NULL. */
void lfs_cache_destroy(struct lfs_cache *cache);

void lfs_cache_resize(struct lfs_cache *cache, uint64_t limit_bytes);
void lfs_cache_stats(struct lfs_cache *cache, struct lfs_cache_stats *stats);

/* Part of a chunk; the caller has checked that it lies within, and that the disk is a member. */
struct lfs_piece {
    struct lfs_placed_chunk source;
    uint32_t skip_bytes, size_bytes;
    size_t at_bytes; /* where it belongs in the read */
    /* Set by lfs_cache_read() if it lends the bytes, where it would otherwise copy them. */
    const uint8_t *lent;
    struct lfs_page *page;
};

struct lfs_cache_read {
    lfs_ino_t ino;
    uint32_t pid;
    uint64_t offset_bytes, size_bytes;
    uint64_t file_bytes;
    struct lfs_piece *pieces;
    size_t piece_count;
    uint8_t *copy; /* size_bytes of room for the pieces that are not lent */
};

/*
 * Lends or copies every piece. -LFS_EWAIT comes only after all the disks that it needs have been
 * demanded; -EIO means that a chunk is lost. Call lfs_cache_end_read() whatever the result.
 */
int lfs_cache_read(struct lfs_cache *cache, const struct lfs_cache_read *read);
void lfs_cache_end_read(struct lfs_cache *cache, const struct lfs_cache_read *read);

#endif
