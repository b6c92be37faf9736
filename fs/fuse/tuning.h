/* How far the kernel reads ahead, which depends on whether the pool has a cache drive. */
#ifndef LFS_FUSE_TUNING_H
#define LFS_FUSE_TUNING_H

#include "fs/fuse/call.h"

/* Once mounted. */
void lfs_tuning_begin(struct lfs_server *server, dev_t device);

/* After a command, which may have added or retired a cache drive. */
void lfs_tuning_review(struct lfs_server *server);

#endif
