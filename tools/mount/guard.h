/*
 * Checks on the mount point. A mount that covered the pool's directory or one of its disks would
 * make the daemon wait for itself.
 */
#ifndef TOOLS_MOUNT_GUARD_H
#define TOOLS_MOUNT_GUARD_H

#include <coldlfs/pool.h>

#include <limits.h>

/* Both absolute, with no link in them. */
struct mount_places {
    char directory[PATH_MAX];
    char mountpoint[PATH_MAX];
};

int mount_resolve_places(const char *directory, const char *mountpoint, struct mount_places *places,
                         struct lfs_error *error);

int mount_check_disks(struct lfs_pool *pool, const char *mountpoint, struct lfs_error *error);

#endif
