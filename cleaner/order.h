/* An order: what the steward was asked to do. A file in the pool's directory keeps it. */
#ifndef LFS_CLEANER_ORDER_H
#define LFS_CLEANER_ORDER_H

#include "fs/index/rows.h"

#include <coldlfs/members.h>

#include <limits.h>

struct lfs_order {
    enum lfs_task task;
    lfs_disk_id_t disk;
    bool sources[LFS_DISKS_MAX]; /* to be emptied */
    enum lfs_placement policy;   /* of a migration */
    lfs_disk_id_t heir;          /* of a parity disk that retires; or LFS_NO_DISK */
    bool in_place;               /* a data disk is replaced by itself */
    struct lfs_member successor; /* of a disk that is replaced */
    char path[PATH_MAX];         /* of that */
    lfs_slot_t cursor;           /* the copy of what lies before this slot is durable */
};

int lfs_order_save(const struct lfs_order *order, const char *directory);

/* -ENOENT if there is none. */
int lfs_order_load(struct lfs_order *order, const char *directory);

void lfs_order_forget(const char *directory);

#endif
