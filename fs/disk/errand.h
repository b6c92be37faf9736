/* Moves bays from phase to phase. All of these are called with the shelf's lock. */
#ifndef LFS_DISK_ERRAND_H
#define LFS_DISK_ERRAND_H

#include "fs/disk/bay.h"

/* Asks for the bay to become ready. */
void lfs_bay_want(struct lfs_bay *bay, const struct lfs_wake *wake, lfs_ns_t now_ns);

void lfs_bay_stop(struct lfs_bay *bay, lfs_ns_t now_ns);

/* Has the bay's thread look for errands. */
int lfs_bay_kick(struct lfs_bay *bay);

/*
 * Runs the errands that are due, dropping the lock meanwhile, and returns when the next one is.
 * `hurry` does not wait between the steps of a start: for a clock that nobody will advance.
 */
lfs_ns_t lfs_bay_run(struct lfs_bay *bay, bool hurry);

/* Starts queued bays, as far as max_waking allows. */
void lfs_shelf_admit(struct lfs_shelf *shelf, lfs_ns_t now_ns);

#endif
