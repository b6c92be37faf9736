/* Restarting the log: a new chain, on any disk that works, which begins with a snapshot. */
#ifndef LFS_LOG_RESTART_H
#define LFS_LOG_RESTART_H

#include "fs/log/state.h"

/*
 * With the lock, which it drops meanwhile; one thread at a time. For a log that is adrift: a new
 * pool's, one whose head disk is missing or failed, or one that an index has diverged from. If no
 * disk can take it, the pool turns read-only.
 */
int lfs_restart(struct lfs_log *log);

#endif
