/*
 * A job: cleaning that somebody asked for, as a series of rounds. A file in the pool's directory
 * lets it outlive the mount. With the log's lock, unless a call says otherwise.
 */
#ifndef LFS_CLEANER_JOB_H
#define LFS_CLEANER_JOB_H

#include "cleaner/inventory.h"

struct lfs_job {
    struct lfs_clean_status status;
    lfs_disk_id_t disk; /* to be emptied; LFS_NO_DISK for the whole pool */
    lfs_disk_id_t next; /* for the whole pool: the disk whose turn it is */
    uint64_t least_used_slots;
    uint64_t free_slots; /* before the last round that cleaned the other disks */
    uint32_t futile_rounds;
    bool draining[LFS_DISKS_MAX];
};

/* Says why not, or fills in the report. Takes the inventory afresh. */
int lfs_job_plan(struct lfs_inventory *inventory, struct lfs_log *log, lfs_disk_id_t disk,
                 struct lfs_clean_report *report, struct lfs_error *error);

void lfs_job_begin(struct lfs_job *job, const struct lfs_inventory *inventory, struct lfs_log *log,
                   lfs_disk_id_t disk, uint64_t planned_segments);

/* The next round, by a fresh inventory; or none, and then *result says how the job went. */
struct lfs_round lfs_job_next(struct lfs_job *job, const struct lfs_inventory *inventory,
                              struct lfs_log *log, int *result);

void lfs_job_end(struct lfs_job *job, struct lfs_log *log, int result);

/* Without the lock. */
int lfs_job_remember(const char *directory, lfs_disk_id_t disk);
bool lfs_job_recall(const char *directory, lfs_disk_id_t *disk);
void lfs_job_forget(const char *directory);

#endif
