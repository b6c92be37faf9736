/* Opening a member whose drive the user has given instructions for. */
#ifndef LFS_DISK_DEVICE_H
#define LFS_DISK_DEVICE_H

#include <coldlfs/device.h>
#include <coldlfs/options.h>

/* The disk's entries in the options `control` and `poll`. */
struct lfs_manners {
    enum lfs_method method;
    bool may_ask;
};

/* As lfs_device_open(), which asks a drive for its state by whatever method works. */
int lfs_device_open_with(const char *path, enum lfs_access access, struct lfs_manners manners,
                         struct lfs_device **device, struct lfs_error *error);

#endif
