/* Which disks lie on one physical drive, and so would fail together. Wakes no drive. */
#ifndef LFS_POOL_DRIVES_H
#define LFS_POOL_DRIVES_H

#include <coldlfs/pool.h>

/* Empty for an image or a loop device, each of which counts as a drive of its own. */
struct lfs_drive_name {
    char text[sizeof((struct lfs_port *)NULL)->drive];
};

int lfs_drive_find(const struct lfs_env *env, const char *path, struct lfs_drive_name *name);
bool lfs_drive_is_same(const struct lfs_drive_name *a, const struct lfs_drive_name *b);

/* Refuses a new pool in which a group would have two members on one drive. */
int lfs_drives_check(const struct lfs_env *env, const struct lfs_format_request *request,
                     struct lfs_error *error);

#endif
