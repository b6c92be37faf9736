/*
 * Makes umount(8) find the helper that waits for the last commit.
 *
 * Given an absolute path, it asks statfs() for the type, hears only "fuse", and runs no helper;
 * unless the path is in libmount's table of user-space options. So we put it there.
 */
#ifndef TOOLS_MOUNT_UTAB_H
#define TOOLS_MOUNT_UTAB_H

/* 0 or a negative errno. Does nothing without the helper, nor for a user, who needs no entry. */
int utab_announce(const char *mountpoint);

#endif
