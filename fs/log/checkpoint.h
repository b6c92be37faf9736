/* Checkpoints: storing the index as of a durable point in the log. */
#ifndef LFS_LOG_CHECKPOINT_H
#define LFS_LOG_CHECKPOINT_H

#include "fs/log/state.h"

/*
 * With the lock, which it drops meanwhile. Flushes the log, stores every change so far, and lets a
 * completed snapshot become the base. -LFS_EWAIT as from lfs_commit_flush().
 */
int lfs_checkpoint(struct lfs_log *log);

/* As lfs_checkpoint(), but only if many changes wait in memory. */
int lfs_checkpoint_if_large(struct lfs_log *log);

#endif
