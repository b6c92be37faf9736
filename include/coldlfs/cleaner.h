/* The cleaner: turns dead bytes back into free segments. Without one, a pool fills up for good. */
#ifndef COLDLFS_CLEANER_H
#define COLDLFS_CLEANER_H

#include <coldlfs/format.h>
#include <coldlfs/pool.h>

struct lfs_cleaner;

enum lfs_clean_policy {
    LFS_CLEAN_CLASSIFY,
    LFS_CLEAN_GREEDY, /* the baseline for benchmarks: emptiest segment first, all to the head */
};

/* What a job would do, or has done so far. */
struct lfs_clean_report {
    uint64_t segments;
    uint64_t stable_bytes;   /* moved to a stable disk */
    uint64_t volatile_bytes; /* moved to the head */
    uint64_t freed_bytes;    /* net */
    uint64_t damaged_chunks; /* unreadable, and left in place */
    bool cleans[LFS_DISKS_MAX];
    bool wakes[LFS_DISKS_MAX];
};

struct lfs_clean_status {
    bool running;
    int result; /* once it has ended */
    uint64_t planned_segments;
    struct lfs_clean_report done;
};

/* Starts its thread, unless env->manual. Stop it before closing the pool. */
int lfs_cleaner_start(struct lfs_pool *pool, enum lfs_clean_policy policy,
                      struct lfs_cleaner **cleaner);
void lfs_cleaner_stop(struct lfs_cleaner *cleaner);

/* With env->manual: does a bounded piece of work. False if there was none to do. */
bool lfs_cleaner_step(struct lfs_cleaner *cleaner);

/* What lfs_cleaner_request() would do now. Touches no disk. */
int lfs_cleaner_plan(struct lfs_cleaner *cleaner, lfs_disk_id_t disk,
                     struct lfs_clean_report *report, struct lfs_error *error);

/*
 * Asks for one disk to be emptied, or with LFS_NO_DISK for all cleaning that gains space. Returns
 * at once; the job outlives a remount. Asking for the running job again joins it; another is
 * -EBUSY.
 */
int lfs_cleaner_request(struct lfs_cleaner *cleaner, lfs_disk_id_t disk, struct lfs_error *error);

/* Of the job last asked for. */
void lfs_cleaner_status(struct lfs_cleaner *cleaner, struct lfs_clean_status *status);

#endif
