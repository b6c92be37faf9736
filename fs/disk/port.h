/* The real port: SG_IO to the drive under a block device. */
#ifndef LFS_DISK_PORT_H
#define LFS_DISK_PORT_H

#include <coldlfs/env.h>

/* Sets *port to NULL for an image or a loop device. Sends nothing. */
int lfs_port_open(const char *path, struct lfs_port **port);

/* The same, by the environment's means. */
int lfs_port_find(const struct lfs_env *env, const char *path, struct lfs_port **port);

#endif
