/*
 * Stopping a real drive, and keeping track of what it really does. Each is an errand: called with
 * the shelf's lock, which it drops while it waits for the drive.
 */
#ifndef LFS_DISK_WATCH_H
#define LFS_DISK_WATCH_H

#include "fs/disk/bay.h"

/* Finds out whether the drive may be stopped at all, and says so if not. */
void lfs_watch_survey(struct lfs_bay *bay);

void lfs_watch_poll(struct lfs_bay *bay);

/* Leaves the bay in the phase it was in. */
void lfs_watch_stop(struct lfs_bay *bay);

/* No errand: weighs what the drive said, at a moment when it was known to spin. */
void lfs_watch_calibrate(struct lfs_bay *bay, enum lfs_power_state said);

#endif
