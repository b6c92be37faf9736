/*
 * Three things describe a member: the roster, the superblocks and the member table. A crash, or a
 * copy of the pool's directory put back, can leave one behind. For a pool that is being opened.
 */
#ifndef LFS_POOL_CATCH_UP_H
#define LFS_POOL_CATCH_UP_H

#include "fs/pool/assembly.h"

/* Has the roster learn from the member table. *learned: the gathered disks may be the wrong ones.
 */
int lfs_catch_up_roster(struct lfs_pool *pool, bool *learned);

/* Rewrites the superblocks that are behind the roster, on disks that are gathered for writing. */
int lfs_catch_up_labels(struct lfs_pool *pool);

#endif
