/*
 * A duty: an order being carried out, as a series of phases. Each can be repeated after a crash, so
 * a job resumes by looking at the pool, and only a copy keeps a cursor. Only the steward's thread
 * uses a running duty, and without the log's lock unless a call says otherwise.
 */
#ifndef LFS_CLEANER_DUTY_H
#define LFS_CLEANER_DUTY_H

#include "cleaner/order.h"
#include "fs/log/handle.h"
#include "fs/pool/amend.h"

struct lfs_duty;

/* Does a bounded piece, and names the next phase when it is through. -LFS_EWAIT: look again soon.
 */
typedef int (*lfs_phase_fn)(struct lfs_duty *duty);

struct lfs_duty {
    struct lfs_pool *pool;
    struct lfs_log *log;
    struct lfs_cleaner *cleaner;
    struct lfs_order order;
    struct lfs_steward_status status;
    lfs_phase_fn phase; /* NULL when it is done */
    lfs_phase_fn after; /* what follows the emptying */
    lfs_slot_t slot;    /* of the present phase */
    uint32_t round;
    bool asked; /* the cleaner, to empty the present source */
    bool barred[LFS_DISKS_MAX], shunned[LFS_DISKS_MAX];

    /* The disk that takes another's place. */
    struct lfs_change change;
    struct lfs_handle handle;
    struct lfs_device *target; /* the change's device, or the handle's */
    uint8_t *buffer;           /* a piece */
    lfs_slot_t trusted;        /* the cursor that the job resumed with */
    bool incomplete;           /* the copy of a parity disk lacks stripes */
};

extern const struct lfs_cause lfs_duty_cause;

/* Returns 0. */
int lfs_duty_go(struct lfs_duty *duty, lfs_phase_fn phase);

/* Stops new segments on the disk, and takes its space out of the capacity, until the duty ends. */
void lfs_duty_bar(struct lfs_duty *duty, lfs_disk_id_t disk);

/* Bars the order's sources, has the cleaner empty them, and then goes on with `after`. */
int lfs_duty_empty(struct lfs_duty *duty, lfs_phase_fn after);

/* Makes the members' rows durable and protected. */
int lfs_duty_record(struct lfs_duty *duty);

/* Has parity cover whatever it could not while the old disk was in place. */
int lfs_duty_rescan(struct lfs_duty *duty);

/* Whether a copy has come far enough since the order's cursor to save another. */
bool lfs_duty_is_due(const struct lfs_duty *duty, lfs_slot_t slots);
int lfs_duty_save(struct lfs_duty *duty, lfs_slot_t cursor);

int lfs_duty_write(struct lfs_duty *duty, lfs_slot_t slot, uint32_t offset_bytes,
                   struct lfs_bytes piece);

/* Stamps a target from outside with the log's base, as any disk is before it holds segments. */
int lfs_duty_stamp(struct lfs_duty *duty);

/* The change that takes a disk's seat and its slots, and leaves it with these flags. */
struct lfs_change lfs_duty_unseating(struct lfs_duty *duty, lfs_disk_id_t disk, uint32_t flags);

/* Says that the target has failed, and returns err. */
int lfs_duty_blame(struct lfs_duty *duty, int err);

/* Undoes the bars, and frees what it holds. */
void lfs_duty_release(struct lfs_duty *duty);

/* With the log's lock. Present, and neither failed, stale nor sealed. */
bool lfs_disk_is_sound(struct lfs_log *log, lfs_disk_id_t disk);

/* Gone, and with more of its group than the code can make up for. */
bool lfs_disk_is_cut_off(struct lfs_log *log, lfs_disk_id_t disk);

/* Refuses a disk with files that can be read neither from it nor from parity, and names some. */
int lfs_check_no_file_is_lost(struct lfs_pool *pool, lfs_disk_id_t disk, struct lfs_error *error);

#endif
