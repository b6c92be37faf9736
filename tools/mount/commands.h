/* The commands of lfsctl that need the cleaner or the process, which the FUSE layer cannot see. */
#ifndef TOOLS_MOUNT_COMMANDS_H
#define TOOLS_MOUNT_COMMANDS_H

#include "tools/mount/services.h"

struct lfs_commands mount_commands(struct mount_services *services);

#endif
