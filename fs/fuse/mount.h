/* An open pool, served to the kernel. This and command.h are all that a program needs. */
#ifndef LFS_FUSE_MOUNT_H
#define LFS_FUSE_MOUNT_H

#include "fs/fuse/command.h"

struct lfs_mount;

/* All that it points to must outlive the mount. */
struct lfs_mount_config {
    struct lfs_pool *pool;
    const char *directory;      /* POOL, absolute */
    const char *mountpoint;     /* absolute, with no link in it */
    const char *kernel_options; /* for libfuse, such as "ro,allow_other"; may be empty */
    bool sync_names;            /* a change to a directory is durable before it is answered */
    struct lfs_commands commands;
};

/* Mounts, and returns once requests are being served. */
int lfs_mount_start(const struct lfs_mount_config *config, struct lfs_mount **mount,
                    struct lfs_error *error);

/* Returns 0 when it has been unmounted or stop_fd is readable; an error if the connection broke. */
int lfs_mount_wait(struct lfs_mount *mount, int stop_fd);

/* Fails the requests that still wait, unmounts if nobody has, and frees it. Commits nothing. */
void lfs_mount_stop(struct lfs_mount *mount);

#endif
