/*
 * Retiring a disk, and migrating.
 *
 * Order: bar, empty, checkpoint and stamp, detach, amend, record, wipe. The stamps see to it that
 * no rebuild starts from a base on the disk. A parity disk gives its seat to an heir instead;
 * without one, the data disks of its group are emptied, and all the rest of it become spares.
 */
#ifndef LFS_CLEANER_RETIRE_H
#define LFS_CLEANER_RETIRE_H

#include "cleaner/duty.h"

/* These set the first phase, and touch no disk. */
int lfs_retire_begin(struct lfs_duty *duty);
int lfs_migrate_begin(struct lfs_duty *duty);

#endif
