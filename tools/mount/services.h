/* What the daemon's commands work with. */
#ifndef TOOLS_MOUNT_SERVICES_H
#define TOOLS_MOUNT_SERVICES_H

#include "fs/fuse/command.h"

#include <coldlfs/cleaner.h>
#include <coldlfs/members.h>
#include <coldlfs/scrub.h>

struct mount_services {
    struct lfs_pool *pool;
    struct lfs_cleaner *cleaner; /* NULL on a read-only mount */
    struct lfs_steward *steward; /* likewise */
    struct lfs_scrubber *scrubber;
    int verdict_fd;
};

/* The request's "disk", or LFS_NO_DISK if it has none. */
int mount_chosen_disk(const json_t *request, lfs_disk_id_t *disk, struct lfs_error *error);

json_t *mount_list_disks(const bool chosen[LFS_DISKS_MAX]);

#endif
