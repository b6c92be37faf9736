/*
 * A sweep carries out one round of the policy, a piece at a time. It keeps nothing durable: every
 * move is an ordinary transaction, so after a crash the next round starts from what is left.
 * With the log's lock, which the calls drop during I/O.
 */
#ifndef LFS_CLEANER_SWEEP_H
#define LFS_CLEANER_SWEEP_H

#include "cleaner/inventory.h"
#include "cleaner/mover.h"

struct lfs_sweep {
    struct lfs_log *log;
    struct lfs_inventory *inventory;
    struct lfs_mover *mover;
    struct lfs_clean_report *report;
    struct lfs_round round; /* LFS_ROUND_NONE when it has ended */
    bool listed;            /* the victims have been listed at least once */
    struct lfs_victims victims;
    size_t next;
    struct lfs_place at; /* within the next victim */
    bool spoiled;        /* a chunk of it could not be read */
    uint32_t unsettled;  /* victims that are moved but not freed */
    lfs_disk_id_t held;  /* kept spinning for the burst */
    uint64_t segments;   /* taken by this round */
};

void lfs_sweep_begin(struct lfs_sweep *sweep, const struct lfs_round *round,
                     struct lfs_clean_report *report);

/* One piece. Any error ends the round. */
int lfs_sweep_step(struct lfs_sweep *sweep);

/* Ends it where it is. */
void lfs_sweep_end(struct lfs_sweep *sweep);

#endif
