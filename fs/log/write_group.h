/* A write group: a data disk, and the parity disks that must spin for a write to it. */
#ifndef LFS_LOG_WRITE_GROUP_H
#define LFS_LOG_WRITE_GROUP_H

#include "fs/log/state.h"

/* With or without the lock. The disk and the parity disks that a write to it would wake. */
size_t lfs_write_group(struct lfs_log *log, lfs_disk_id_t disk, lfs_disk_id_t disks[LFS_GROUP_MAX]);

/* With or without the lock. Starts waking all of those. */
void lfs_write_group_wake(struct lfs_log *log, lfs_disk_id_t disk, enum lfs_wake_reason reason);

/* With the lock. Has the shelf keep the head's write group. */
void lfs_write_group_keep(struct lfs_log *log);

#endif
