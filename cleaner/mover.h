/*
 * The mover: copies what is live out of a segment, and frees segments that hold nothing.
 * One thread uses it, with the log's lock, which the calls drop during I/O.
 */
#ifndef LFS_CLEANER_MOVER_H
#define LFS_CLEANER_MOVER_H

#include "fs/log/state.h"

#include <coldlfs/cleaner.h>

struct lfs_mover;

struct lfs_move_style {
    bool sorts;  /* old data goes to the stable stream; else everything goes to the head */
    bool stable; /* all the segment's data counts as old */
    bool names;  /* see lfs_stable_add() */
};

struct lfs_mover *lfs_mover_create(struct lfs_log *log);
void lfs_mover_destroy(struct lfs_mover *mover);

/*
 * Moves the next few MiB of a segment's chunks, and advances *at past them; *finished says that
 * there were no more. Counts into the report. A chunk that cannot be read stays where it is.
 */
int lfs_mover_advance(struct lfs_mover *mover, struct lfs_place *at,
                      const struct lfs_move_style *style, struct lfs_clean_report *report,
                      bool *finished);

/* Makes the moves durable, then frees every segment that nothing needs any more. */
int lfs_mover_settle(struct lfs_mover *mover);

/* Settles, and has both streams leave their segments if those are on this disk. */
int lfs_mover_vacate(struct lfs_mover *mover, lfs_disk_id_t disk);

/* Gives back its buffers until they are needed again. */
void lfs_mover_rest(struct lfs_mover *mover);

#endif
