/* The pool's lock, which is a lock on its directory: one process has a pool at a time. */
#ifndef LFS_POOL_LOCK_H
#define LFS_POOL_LOCK_H

#include <coldlfs/env.h>

/*
 * Returns a descriptor to close when done. Waits for a daemon that is still committing after its
 * unmount; -EBUSY if the pool is mounted, or stays locked.
 */
int lfs_pool_lock(const struct lfs_env *env, const char *directory, struct lfs_error *error);

#endif
