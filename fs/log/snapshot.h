/* Writing the whole index into the log. Everything needs the log's lock, and may drop it. */
#ifndef LFS_LOG_SNAPSHOT_H
#define LFS_LOG_SNAPSHOT_H

#include "fs/log/state.h"

/* Whether there is room to finish one, and to go on cleaning after it. */
bool lfs_snapshot_fits(struct lfs_log *log);

/* Appends the next range of the snapshot that is under way, or the first of a new one. */
int lfs_snapshot_step(struct lfs_log *log);

/* Finishes the snapshot that is under way, or takes a new one, and makes it the base. */
int lfs_snapshot_take(struct lfs_log *log);

/* lfs_log_run(), which waits for a buffer by flushing the log. */
int lfs_log_run_flushing(struct lfs_log *log, enum lfs_tier tier, lfs_txn_fn body, void *context);

#endif
