/* Freeing the segments that hold nothing live, and no record that a rebuild would need. */
#ifndef LFS_LOG_DEAD_H
#define LFS_LOG_DEAD_H

#include "fs/log/state.h"

/* Makes every change so far durable. It may drop the log's lock. */
typedef int (*lfs_flush_fn)(struct lfs_log *log);

/*
 * With the lock, and no stable copy waiting to be recorded. `flush` is NULL if all is durable
 * already.
 */
int lfs_dead_release(struct lfs_log *log, lfs_flush_fn flush);

#endif
