/*
 * Loading: turns a miss into one disk read.
 *
 * A chunk that a cache drive has whole comes from there. Of the others, a large one is read by
 * itself, straight into the buffer that then caches it. A small one is read together with the small
 * chunks that follow it on the disk, since the seek costs more than they do; that span grows while
 * a disk's misses ascend. No lock may be held.
 */
#ifndef LFS_CACHE_LOAD_H
#define LFS_CACHE_LOAD_H

#include "fs/cache/second.h"

struct lfs_loader;

int lfs_loader_create(struct lfs_log *log, struct lfs_buffers *buffers, struct lfs_pages *pages,
                      struct lfs_second *second, struct lfs_loader **loader);

/* Takes NULL. */
void lfs_loader_destroy(struct lfs_loader *loader);

/* Ends the caller's claim, unless it fails: -LFS_ECORRUPT if the chunk is not where it was. */
int lfs_load_chunk(struct lfs_loader *loader, const struct lfs_placed_chunk *chunk,
                   const struct lfs_cause *cause, struct lfs_page *claim);

/* Whether loading it would need no data disk. */
bool lfs_load_is_cached(struct lfs_loader *loader, const struct lfs_placed_chunk *chunk);

/* Loads a chunk that nobody has asked for yet. False, doing nothing, if that would take a wake. */
bool lfs_load_ahead(struct lfs_loader *loader, const struct lfs_placed_chunk *chunk,
                    const struct lfs_cause *cause);

/* Likewise the small chunks in about size_bytes around a place, within its segment. */
void lfs_load_around(struct lfs_loader *loader, const struct lfs_place *place, uint64_t size_bytes,
                     const struct lfs_cause *cause);

#endif
