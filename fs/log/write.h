/* Writing sealed batches, with all that must come before and after. */
#ifndef LFS_LOG_WRITE_H
#define LFS_LOG_WRITE_H

#include "fs/log/state.h"

/*
 * With the lock, which it drops meanwhile. The batches are for one disk, and go in flight together.
 * -LFS_EINDEX: the disk's stamp shows that the index is stale, and nothing was written.
 */
int lfs_write_batches(struct lfs_log *log, struct lfs_batch *const *batches, size_t count,
                      enum lfs_wake_reason reason);

#endif
