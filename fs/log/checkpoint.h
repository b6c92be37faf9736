/* Checkpoints: storing the index as of a durable point in the log. */
#ifndef LFS_LOG_CHECKPOINT_H
#define LFS_LOG_CHECKPOINT_H

#include "fs/log/state.h"

/*
 * With the lock, which it drops meanwhile. Flushes the log, stores every change so far, and lets a
 * completed snapshot become the base. -LFS_EWAIT as from lfs_commit_flush().
 */
int lfs_checkpoint(struct lfs_log *log);

/*
 * With the lock, which it drops meanwhile. Reads all that checkpoints have stored, and holds the
 * next one back for that long. Damage turns the pool read-only, and has the index rebuilt.
 */
int lfs_checkpoint_verify(struct lfs_log *log);

/* As lfs_checkpoint(), but only if many changes wait in memory. */
int lfs_checkpoint_if_large(struct lfs_log *log);

#endif
