/*
 * Unmounting, and waiting for the last commit.
 *
 * umount(2) does not wait for a FUSE daemon, and the daemon is not our child. So before the
 * unmount, we take hold of the daemon's process and of the file that will hold its verdict.
 */
#ifndef TOOLS_LFSCTL_ENDING_H
#define TOOLS_LFSCTL_ENDING_H

#include "tools/lfsctl/locate.h"

struct ending {
    int process_fd, verdict_fd;
    int presence_fd; /* in sysfs; reads fail once no mount of the pool is left anywhere */
};

/* -ENOTCONN if the daemon has died. Call ending_close() whatever it returns. */
int ending_watch(const struct location *location, struct ending *ending, struct lfs_error *error);

/* flags are those of umount2(). Without privilege, goes through fusermount3. */
int ending_unmount(const char *mountpoint, int flags, struct lfs_error *error);

/* After the unmount: true if a bind mount or another namespace is known to keep the pool. */
bool ending_is_postponed(const struct ending *ending);

/* 0 if all was committed, -EIO if not or if the daemon had died, -EBUSY if it goes on serving. */
int ending_await(const char *mountpoint, const struct ending *ending, struct lfs_error *error);

void ending_close(const struct ending *ending);

#endif
