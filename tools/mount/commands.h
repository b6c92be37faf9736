/* The commands of lfsctl that need the cleaner or the process, which the FUSE layer cannot see. */
#ifndef TOOLS_MOUNT_COMMANDS_H
#define TOOLS_MOUNT_COMMANDS_H

#include "fs/fuse/command.h"

#include <coldlfs/cleaner.h>

struct mount_services {
    struct lfs_cleaner *cleaner; /* NULL on a read-only mount */
    int verdict_fd;
};

struct lfs_commands mount_commands(struct mount_services *services);

#endif
