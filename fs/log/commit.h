/* Commit: making sealed batches durable. Everything needs the log's lock, and may drop it. */
#ifndef LFS_LOG_COMMIT_H
#define LFS_LOG_COMMIT_H

#include "fs/log/state.h"

/* Never drops the lock: as lfs_pool_sync(). */
int lfs_commit_request(struct lfs_log *log, lfs_seq_t *target);

/*
 * Flushes all that is in the log now, doing the writer's job or waiting for whoever is.
 * -LFS_EWAIT: the head's disk failed, and the log must be restarted.
 */
int lfs_commit_flush(struct lfs_log *log);

/* Writes an empty batch that vouches for the last flush, if that needs it. */
int lfs_commit_vouch(struct lfs_log *log);

/* The writer's job, once. Returns how long until it has more to do. */
lfs_ns_t lfs_commit_step(struct lfs_log *log);

#endif
