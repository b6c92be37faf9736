/*
 * The scrubber: reads what is stored to find damage while parity can still undo it, and names the
 * files that are lost. It works when asked, when a disk's deadline has come, and on disks that spin
 * anyway once half of that time has passed.
 */
#ifndef COLDLFS_SCRUB_H
#define COLDLFS_SCRUB_H

#include <coldlfs/pool.h>

/* In place of a disk's number: those that are past half of their deadline. */
#define LFS_SCRUB_DUE (LFS_NO_DISK - 1)

struct lfs_scrubber;

struct lfs_scrub_report {
    uint64_t disks; /* that are done */
    uint64_t segments;
    uint64_t read_bytes;
    uint64_t repaired;     /* chunks, stripes, pages of maps and superblocks */
    uint64_t unrepaired;   /* the same */
    uint64_t absent_disks; /* missing, failed or stale */
};

struct lfs_scrub_status {
    bool running;
    int result; /* once it has ended; -ECANCELED if it was stopped */
    uint64_t planned_segments;
    struct lfs_scrub_report done;
};

/*
 * Starts its thread, unless env->manual. Stop it before closing the pool. In a pool that is open
 * only for reading it repairs nothing.
 */
int lfs_scrubber_start(struct lfs_pool *pool, struct lfs_scrubber **scrubber);
void lfs_scrubber_stop(struct lfs_scrubber *scrubber);

/* With env->manual: does a bounded piece of work, and returns how long until there is more. */
lfs_ns_t lfs_scrubber_step(struct lfs_scrubber *scrubber);

/*
 * Asks for a scrub of one disk, of all with LFS_NO_DISK, or of LFS_SCRUB_DUE. Returns at once; the
 * job outlives a remount. Asking for the running job again joins it; another is -EBUSY.
 */
int lfs_scrubber_request(struct lfs_scrubber *scrubber, lfs_disk_id_t disk,
                         struct lfs_error *error);

/* Ends the job. A scrub that a deadline forced rests for a day. */
void lfs_scrubber_cancel(struct lfs_scrubber *scrubber);

/* Of the job last asked for. */
void lfs_scrubber_status(struct lfs_scrubber *scrubber, struct lfs_scrub_status *status);

#endif
