/* A disk from outside the pool, before an amendment takes it in. */
#ifndef LFS_POOL_NEWCOMER_H
#define LFS_POOL_NEWCOMER_H

#include "fs/pool/amend.h"

/*
 * Opens a disk that is to join, and checks its size. -EEXIST if it is a member already, other than
 * `except`. *super is its superblock, or zeros if it has none of this pool.
 */
int lfs_pool_open_newcomer(struct lfs_pool *pool, const char *path, lfs_disk_id_t except,
                           enum lfs_role role, struct lfs_device **device, struct lfs_super *super,
                           struct lfs_error *error);

/* Gives the change's device an unfinished label, and no stamp. */
int lfs_pool_brand(struct lfs_pool *pool, const struct lfs_change *change, struct lfs_error *error);

#endif
