/*
 * Which drives lie under a block device, and what else they hold, from /sys and /proc. Touches no
 * drive. `root` goes before those paths and /dev: empty, but for tests.
 */
#ifndef LFS_DISK_TOPOLOGY_H
#define LFS_DISK_TOPOLOGY_H

#include "fs/disk/sysfs.h"

#include <coldlfs/device.h>
#include <coldlfs/port.h>

struct lfs_footing {
    /* In sysfs: the drive, or the device itself if it spans several. */
    char node[PATH_MAX];
    bool single;
    bool loop;        /* files all the way down */
    bool solid_state; /* any of its drives */
};

/* Through partitions and device-mapper. False if sysfs does not know the device. */
bool lfs_topology_find(const char *root, dev_t number, struct lfs_footing *footing);

/* The drive's own name for itself, with the partition if the device is one. May be empty. */
void lfs_topology_serial(const char *root, dev_t number, char serial[LFS_SERIAL_BYTES]);

/* As lfs_port_ops.check_tenants, for the drives under this sysfs node. */
int lfs_topology_check_tenants(const char *root, const char *node,
                               const struct lfs_tenancy *tenancy, struct lfs_error *error);

#endif
