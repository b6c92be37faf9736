/*
 * Finding the segments that parity does not cover, after a crash or a failure has left the list of
 * pending ones incomplete. Called without the log's lock unless it says otherwise.
 */
#ifndef LFS_LOG_RESCAN_H
#define LFS_LOG_RESCAN_H

#include "fs/log/state.h"

/* Compares the index's segments with the maps, to find what is not covered. Wakes parity disks. */
int lfs_rescan(struct lfs_log *log);

/* Before any worker runs, if the pool was not closed with everything protected. */
int lfs_rescan_resume(struct lfs_log *log);

/* With or without the lock. Asks for a rescan if something could not be covered earlier. */
void lfs_rescan_retry(struct lfs_log *log);

/* With the lock. How much of the segment parity must cover. */
uint32_t lfs_rescan_needed_bytes(const struct lfs_log *log, const struct lfs_segment *segment);

#endif
