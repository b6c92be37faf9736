/* Freeing the segments that hold nothing live, and no record that a rebuild would need. */
#ifndef LFS_LOG_DEAD_H
#define LFS_LOG_DEAD_H

#include "fs/log/state.h"

/*
 * With the lock, and no stable copy waiting to be recorded. Unless all is durable already, `flush`
 * must be set, and the lock may then be dropped.
 */
int lfs_dead_release(struct lfs_log *log, bool flush);

#endif
