/* The keeper: the log's slower background jobs, which are restarts, snapshots and checkpoints. */
#ifndef LFS_LOG_KEEPER_H
#define LFS_LOG_KEEPER_H

#include "fs/log/state.h"

/* With the lock, which it may drop. One piece of work; returns how long until there is more. */
lfs_ns_t lfs_keeper_step(struct lfs_log *log);

#endif
