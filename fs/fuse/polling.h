/*
 * Whether to poll for the next request, or to sleep. Polling saves a wake-up, but only while the
 * caller has another processor: on a crowded machine it loses the head start that the scheduler
 * gives to a thread that wakes, and is then several times slower than sleeping.
 */
#ifndef LFS_FUSE_POLLING_H
#define LFS_FUSE_POLLING_H

#include <coldlfs/types.h>

/* For one thread at a time. */
struct lfs_polling {
    int load_fd; /* -1: never poll */
    long processors;
    bool crowded;
    lfs_ns_t recheck_ns;
};

void lfs_polling_init(struct lfs_polling *polling);
void lfs_polling_destroy(struct lfs_polling *polling);

/* How long to poll, now that a request has been answered; may be 0. */
lfs_ns_t lfs_polling_allowance_ns(struct lfs_polling *polling, lfs_ns_t now_ns);

#endif
