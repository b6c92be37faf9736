/*
 * What the scrubber remembers, in POOL/scrub.state: how far each disk has got and when, the job,
 * and the lost chunks. Losing the file only starts the deadlines afresh. With the log's lock.
 */
#ifndef LFS_CLEANER_SCRUB_STATE_H
#define LFS_CLEANER_SCRUB_STATE_H

#include "fs/log/state.h"

#include <coldlfs/scrub.h>

#define LFS_SCRUB_FILE "scrub.state"
#define LFS_SCRUB_FILE_MAX_BYTES (2 * LFS_MIB)

struct lfs_scrub_disk {
    struct lfs_uuid uuid;
    lfs_ns_t since_ns; /* by the wall clock: its last scrub, or when it was first seen */
    lfs_slot_t cursor; /* the next stripe */
    uint64_t flaws;    /* left so far in this pass */
    bool in_job;
};

struct lfs_scrub_state {
    struct lfs_scrub_status job;
    lfs_disk_id_t request;
    struct lfs_scrub_disk disks[LFS_DISKS_MAX];
};

/* For free(); NULL if memory runs out. */
uint8_t *lfs_scrub_state_pack(const struct lfs_scrub_state *state, struct lfs_log *log,
                              size_t *size_bytes);

/* Into a zeroed state, and the log. -LFS_ECORRUPT, with nothing taken, if it is damaged. */
int lfs_scrub_state_unpack(struct lfs_scrub_state *state, struct lfs_log *log,
                           struct lfs_bytes packed);

#endif
