/* mount -o remount: the daemon takes the pool's options, and the kernel takes its own flags. */
#ifndef TOOLS_MOUNT_REMOUNT_H
#define TOOLS_MOUNT_REMOUNT_H

#include "tools/mount/arguments.h"

int mount_again(const struct mount_arguments *arguments, struct lfs_error *error);

#endif
