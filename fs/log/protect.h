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
struct lfs_pending;

/* After a write. With `urgent` its parity is not deferred, and precedes the next checkpoint. */
void lfs_protect_wrote(struct lfs_log *log, const struct lfs_place *place, struct lfs_bytes bytes,
                       bool closes, bool urgent);

/* Makes parity durable for all that has been written. */
int lfs_protect_all(struct lfs_log *log);

/* As lfs_protect_all(), unless all that is pending may be deferred. */
int lfs_protect_urgent(struct lfs_log *log);

/* With parity->work, as are the next three. */
int lfs_protect_locked(struct lfs_log *log);

/* Extends parity to the segment's end. `known` is its last bytes, or empty. */
int lfs_protect_cover(struct lfs_log *log, const struct lfs_pending *pending,
                      struct lfs_bytes known);

/* Makes what has been covered durable. */
int lfs_protect_commit(struct lfs_log *log);

/* Once nothing is pending: stamps each group's owed_base on its parity disks. */
int lfs_protect_stamp_owed(struct lfs_log *log);

/*
 * Stamps the disks at these parity positions; only -ENOMEM is an error. All that is written must be
 * protected first, since a rebuild will start from that base.
 */
int lfs_protect_stamp(struct lfs_log *log, const struct lfs_group *group, uint64_t guards,
                      const struct lfs_link *base, enum lfs_wake_reason reason);

#endif
