/* What can be told about a pool that is not open, from its directory alone. Opens no disk. */
#ifndef LFS_POOL_GLANCE_H
#define LFS_POOL_GLANCE_H

#include <coldlfs/env.h>

struct lfs_attendance {
    uint32_t disks;
    uint32_t absent; /* nothing is at the path where they were last seen; they may have moved */
};

/* Takes no lock. */
int lfs_pool_attendance(const char *directory, struct lfs_attendance *attendance,
                        struct lfs_error *error);

/* Takes the lock, and writes nothing. -LFS_EINDEX if only the index is unusable. */
int lfs_pool_glance(const struct lfs_env *env, const char *directory,
                    struct lfs_attendance *attendance, struct lfs_error *error);

#endif
