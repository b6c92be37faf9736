/* The warden: parity's background job. It protects, heals, and takes note of failed disks. */
#ifndef LFS_LOG_WARDEN_H
#define LFS_LOG_WARDEN_H

#include "fs/log/state.h"

/* These do nothing in a pool without a code, and are called without any lock. */

/* After recovery: loads the maps of disks that spin, and finds what a crash left uncovered. */
int lfs_warden_open(struct lfs_log *log);

/* Starts its thread, unless env->manual. */
int lfs_warden_start(struct lfs_log *log);
void lfs_warden_stop(struct lfs_log *log);

/* Returns how long until it has more to do. */
lfs_ns_t lfs_warden_step(struct lfs_log *log);

/* With the log's lock: takes its options. */
void lfs_warden_configure(struct lfs_log *log);

#endif
