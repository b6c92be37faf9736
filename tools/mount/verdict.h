/* Tells lfsctl umount, which is not our parent, how the mount ended. See fs/fuse/protocol.h. */
#ifndef TOOLS_MOUNT_VERDICT_H
#define TOOLS_MOUNT_VERDICT_H

#include <coldlfs/error.h>

/* A descriptor, or a negative errno. */
int verdict_create(void);

void verdict_closing(int fd);

/* failure is NULL if all was committed. */
void verdict_final(int fd, const struct lfs_error *failure);

#endif
