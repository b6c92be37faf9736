/*
 * The stable stream: where the cleaner copies old data, away from the head.
 *
 * Order: write, flush, then record the moves at the head. A crash in between leaves copies that
 * nothing refers to. One thread uses it, with the log's lock, which the calls may drop.
 */
#ifndef LFS_LOG_STABLE_H
#define LFS_LOG_STABLE_H

#include "fs/log/state.h"

struct lfs_stable;

struct lfs_stable *lfs_stable_create(struct lfs_log *log);

/* Copies that were not settled are forgotten. */
void lfs_stable_destroy(struct lfs_stable *stable);

/*
 * Copies a chunk, whose verified data this is. With `names`, the rows that lead to it from the root
 * go beside it, so that the disk can tell whose it is even if the log is lost.
 */
int lfs_stable_add(struct lfs_stable *stable, const struct lfs_placed_chunk *placed,
                   const uint8_t *data, bool names);

/* Makes the copies durable, and points each chunk that is still where it was at its copy. */
int lfs_stable_settle(struct lfs_stable *stable);

/* Once settled: leaves the segment that it was filling. */
void lfs_stable_leave(struct lfs_stable *stable);

#endif
