/*
 * The wear budget. A drive is stopped only while it has a start left for the last 24 hours, so no
 * reader can push it past the budget; and before that its idle time stretches, so that the starts
 * are not all spent in the morning.
 */
#ifndef LFS_POWER_WEAR_H
#define LFS_POWER_WEAR_H

#include <coldlfs/types.h>

#define LFS_DAY_NS (86400 * LFS_SECOND)
/* Starts within a quarter of an hour share a mark, which bounds the marks of a day. */
#define LFS_WEAR_MARKS 98u

struct lfs_wear_mark {
    lfs_ns_t last_ns;
    uint32_t starts;
};

struct lfs_wear {
    uint64_t total;
    lfs_ns_t opened_ns; /* the first start of the newest mark */
    uint32_t count;
    struct lfs_wear_mark marks[LFS_WEAR_MARKS]; /* oldest first */
};

void lfs_wear_record(struct lfs_wear *wear, lfs_ns_t now_ns);
uint32_t lfs_wear_today(const struct lfs_wear *wear, lfs_ns_t now_ns);

/* The least idle time for a drive that has used this much of its budget; 0 is no budget. */
lfs_ns_t lfs_wear_idle_ns(uint32_t used, uint32_t budget);

/* The first moment from now_ns on at which the budget lets an idle drive stop. */
lfs_ns_t lfs_wear_stop_ns(const struct lfs_wear *wear, uint32_t budget, lfs_ns_t idle_since_ns,
                          lfs_ns_t now_ns);

#endif
