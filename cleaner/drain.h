/*
 * Draining: emptying the stage (fs/log/stage.h) onto the data disks in one burst, and deciding
 * when.
 *
 * Order: move the head to a data disk, move the chunks, snapshot, protect, stamp, free the slots.
 * Each move is an ordinary transaction, so after a crash the next drain goes on from what is left.
 * From the stamp on, a rebuild does not need the cache drive. One thread uses it, with the log's
 * lock, which the calls drop during I/O.
 */
#ifndef LFS_CLEANER_DRAIN_H
#define LFS_CLEANER_DRAIN_H

#include "cleaner/mover.h"

struct lfs_drain {
    struct lfs_log *log;
    struct lfs_mover *mover;
    bool running;
    bool owed;           /* the stage has been written since the last drain */
    struct lfs_place at; /* how far the moves have come */
    lfs_disk_id_t held;  /* kept spinning for the burst */
    struct lfs_clean_report report;

    struct lfs_position clean; /* the head, when nothing was staged */
    lfs_ns_t staged_ns;        /* when something first was, or LFS_NEVER */
    lfs_ns_t drained_ns, retry_ns;
    bool inherited; /* from an earlier mount, at an unknown age: it takes the first chance */
    struct lfs_disk_power power[LFS_DISKS_MAX];

    /* Writes that overran the stage go straight to a data disk until they calm down. */
    lfs_ns_t calm_ns;
    uint64_t calm_user_bytes;
};

/* On a zeroed drain. */
void lfs_drain_init(struct lfs_drain *drain, struct lfs_log *log, struct lfs_mover *mover);

/* One piece of a drain, if one is under way or due; `urgent` makes it due. False if none was. */
bool lfs_drain_step(struct lfs_drain *drain, bool urgent);

/* When the cleaner has no other work: takes the head back to the stage. Returns whether. */
bool lfs_drain_resume(struct lfs_drain *drain);

/* How long until one of those two may have work that nobody announces. */
lfs_ns_t lfs_drain_due_ns(const struct lfs_drain *drain);

/* Ends it where it is. */
void lfs_drain_end(struct lfs_drain *drain);

#endif
