/*
 * Keeping parity in step with the segments. All of it does nothing in a pool without a code, and
 * is called without the log's lock unless it says otherwise.
 *
 * Live parity is computed from each batch as it is written, and committed when the segment is full
 * or the writes pause. Deferred parity only notes what was written, and reads it back later.
 */
#ifndef LFS_LOG_PROTECT_H
#define LFS_LOG_PROTECT_H

#include "fs/log/state.h"

struct lfs_group;

/* With or without the lock. The disk and the parity disks that a write to it would wake. */
size_t lfs_write_group(struct lfs_log *log, lfs_disk_id_t disk, lfs_disk_id_t disks[LFS_GROUP_MAX]);

/* With or without the lock. Starts waking all of those. */
void lfs_write_group_wake(struct lfs_log *log, lfs_disk_id_t disk, enum lfs_wake_reason reason);

/* With the lock. Has the shelf keep the head's write group. */
void lfs_write_group_keep(struct lfs_log *log);

/* Before a write at this place: takes whatever was there out of its stripe. */
int lfs_protect_prepare(struct lfs_log *log, const struct lfs_place *place,
                        const struct lfs_link *base);

/* After it. With `urgent` its parity is not deferred, and is durable before the next checkpoint. */
void lfs_protect_wrote(struct lfs_log *log, const struct lfs_place *place, struct lfs_bytes bytes,
                       bool closes, bool urgent);

/* Makes parity durable for all that has been written. */
int lfs_protect_all(struct lfs_log *log);

/* As lfs_protect_all(), unless all that is pending may be deferred. */
int lfs_protect_urgent(struct lfs_log *log);

/* With parity->work. */
int lfs_protect_locked(struct lfs_log *log);

/*
 * Stamps the disks at these parity positions; only -ENOMEM is an error. All that is written must be
 * protected first, since a rebuild will start from that base.
 */
int lfs_protect_stamp(struct lfs_log *log, const struct lfs_group *group, uint64_t guards,
                      const struct lfs_link *base, enum lfs_wake_reason reason);

/* Compares the index's segments with the maps, to find what is not covered. Wakes parity disks. */
int lfs_protect_rescan(struct lfs_log *log);

/* Before any worker runs, if the pool was not closed with everything protected. */
int lfs_protect_resume(struct lfs_log *log);

/* With or without the lock. Asks for a rescan if something could not be covered earlier. */
void lfs_protect_retry(struct lfs_log *log);

/* With or without the lock. How long until lfs_protect_all() is due. */
lfs_ns_t lfs_protect_due_ns(struct lfs_log *log);

/* With the lock. Whether every segment is known to be covered by all its parity disks. */
bool lfs_protect_is_complete(struct lfs_log *log);

/* With the lock. How much of the segment parity must cover. */
uint32_t lfs_protect_needed_bytes(const struct lfs_log *log, const struct lfs_segment *segment);

/* With the lock, in a pool with a code. Whether the segment's parity may simply be yet to come. */
bool lfs_protect_is_owed(struct lfs_log *log, lfs_disk_id_t disk, lfs_slot_t slot);

/* With the lock. The bytes that the loss of their disk would lose. */
uint64_t lfs_unprotected_bytes(struct lfs_log *log);

#endif
