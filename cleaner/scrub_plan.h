/*
 * Which stripe of which disks is scrubbed next. With the log's lock; touches no disk.
 *
 * Each disk has a cursor. Of a group's disks that are wanted, those furthest behind go first, so
 * they fall into step and a stripe is read once for all of them.
 */
#ifndef LFS_CLEANER_SCRUB_PLAN_H
#define LFS_CLEANER_SCRUB_PLAN_H

#include "cleaner/scrub_inspect.h"
#include "cleaner/scrub_state.h"

/* Start it zeroed. */
struct lfs_scrub_plan {
    struct lfs_scrub_state state;
    bool overdue[LFS_DISKS_MAX];
    lfs_ns_t rests_until_ns[LFS_DISKS_MAX]; /* monotonic; unless it is in the job */
    bool unsaved;
};

/* Takes note of new disks. Returns how long until one may be wanted, if none is now. */
lfs_ns_t lfs_scrub_review(struct lfs_scrub_plan *plan, struct lfs_log *log);

/* False if there is nothing to do. The subject is read in passing unless it must be done now. */
bool lfs_scrub_choose(const struct lfs_scrub_plan *plan, struct lfs_log *log,
                      struct lfs_subject *subject);

/* The subject is done. `reads` are the positions that had something in it. */
void lfs_scrub_advance(struct lfs_scrub_plan *plan, struct lfs_log *log,
                       const struct lfs_subject *subject, uint64_t reads);

/* Leaves these disks of the subject alone for a while, unless they are asked for. */
void lfs_scrub_rest(struct lfs_scrub_plan *plan, struct lfs_log *log,
                    const struct lfs_subject *subject, uint64_t positions, lfs_ns_t duration_ns);

void lfs_scrub_begin_job(struct lfs_scrub_plan *plan, struct lfs_log *log, lfs_disk_id_t request);
void lfs_scrub_end_job(struct lfs_scrub_plan *plan, int result);

#endif
