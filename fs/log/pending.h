/*
 * The segments that wait for parity: their list, when it is due, and what it leaves unprotected.
 * The list changes only under both of the parity's locks, so either is enough to read it.
 */
#ifndef LFS_LOG_PENDING_H
#define LFS_LOG_PENDING_H

#include "fs/log/group.h"

/* NULL if the place's segment is not on the list. */
struct lfs_pending *lfs_pending_find(struct lfs_parity *parity, const struct lfs_place *place);

/* With parity->work. NULL without memory: a rescan then finds the segment. */
struct lfs_pending *lfs_pending_note(struct lfs_log *log, const struct lfs_place *from,
                                     uint32_t end_bytes, bool known_new);

/* With parity->work. */
void lfs_pending_forget(struct lfs_log *log, struct lfs_pending *pending);

/* Makes live parity due at once. */
void lfs_pending_hasten(struct lfs_log *log);

/* With or without the log's lock. How long until lfs_protect_all() is due. */
lfs_ns_t lfs_pending_due_ns(struct lfs_log *log);

/* With the log's lock. Whether every segment is known to be covered by all its parity disks. */
bool lfs_parity_is_complete(struct lfs_log *log);

/* With the log's lock and a code. Whether the segment's parity may simply be yet to come. */
bool lfs_parity_is_owed(struct lfs_log *log, lfs_disk_id_t disk, lfs_slot_t slot);

/* With the log's lock. The bytes that the loss of their disk would lose. */
uint64_t lfs_unprotected_bytes(struct lfs_log *log);

#endif
