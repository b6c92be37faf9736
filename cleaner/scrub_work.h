/* The scrubber's state, and its work on the stripe in hand: waking disks, and counting faults. */
#ifndef LFS_CLEANER_SCRUB_WORK_H
#define LFS_CLEANER_SCRUB_WORK_H

#include "cleaner/scrub_names.h"
#include "cleaner/scrub_plan.h"
#include "cleaner/scrub_stripe.h"

#define LFS_SCRUB_RETRY_NS (10 * LFS_SECOND)

struct lfs_scrubber {
    struct lfs_log *log;
    const char *directory;
    pthread_mutex_t file_lock; /* taken before the log's */
    struct lfs_scrub_plan plan;
    bool replanned;
    bool named; /* the job has asked for its list of lost files */
    lfs_ns_t saved_ns;
    struct lfs_naming naming;

    struct lfs_stripe_scrub *stripe; /* NULL while there is nothing to do */
    struct lfs_subject subject;      /* no positions between stripes */
    uint64_t reads;
    bool for_job;
    bool held[LFS_DISKS_MAX];
    uint64_t foreground;
};

/*
 * With the log's lock, which it drops meanwhile. Takes the subject one piece further, and returns
 * how long to sleep.
 */
lfs_ns_t lfs_scrubber_work(struct lfs_scrubber *scrubber, bool begun);

/* Lets go of the disks and the buffers. */
void lfs_scrubber_put_down(struct lfs_scrubber *scrubber);

#endif
