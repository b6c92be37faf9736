/* What /proc says about the process behind a request. */
#ifndef LFS_FUSE_PROCESS_H
#define LFS_FUSE_PROCESS_H

#include <coldlfs/types.h>

#include <stdio.h>

/* Whether a signal is about to end the thread. Also true if it cannot be found. */
bool lfs_process_is_dying(uint32_t pid);

/* The same, from the text of /proc/PID/status. */
bool lfs_status_is_dying(FILE *status);

#endif
