/* What the index says there is to clean. With the log's lock; touches no disk. */
#ifndef LFS_CLEANER_INVENTORY_H
#define LFS_CLEANER_INVENTORY_H

#include "cleaner/policy.h"
#include "fs/log/state.h"

#define LFS_VICTIMS_MAX 256u
#define LFS_SHUNNED_MAX 1024u

struct lfs_victim {
    lfs_disk_id_t disk;
    lfs_slot_t slot;
    uint32_t live_bytes, gain_bytes;
    bool stable;
    bool pinned; /* its records are needed until the next snapshot */
    double merit;
};

struct lfs_victims {
    size_t count;
    struct lfs_victim list[LFS_VICTIMS_MAX];
};

struct lfs_inventory {
    struct lfs_clean_view view;
    struct lfs_clean_disk disks[LFS_DISKS_MAX];
    /* Segments that hold an unreadable chunk, and so cannot be freed. The oldest are forgotten. */
    struct lfs_place shunned[LFS_SHUNNED_MAX];
    uint64_t shunned_count;
};

/* Fills in the view, but for its `policy` and `writing`. */
int lfs_inventory_take(struct lfs_inventory *inventory, struct lfs_log *log);

void lfs_inventory_shun(struct lfs_inventory *inventory, const struct lfs_victim *victim);

/*
 * The next segments for a round: of a disk, in order from a slot on, or for a greedy round the
 * best. Segments that are being filled are left out.
 */
int lfs_inventory_victims(const struct lfs_inventory *inventory, struct lfs_log *log,
                          const struct lfs_round *round, lfs_slot_t from,
                          struct lfs_victims *victims);

/* Adds what the round would do to the report. */
int lfs_inventory_forecast(const struct lfs_inventory *inventory, struct lfs_log *log,
                           const struct lfs_round *round, struct lfs_clean_report *report);

#endif
