/*
 * Amending an open pool's membership: the one way in which a disk joins, changes seat or leaves.
 *
 * Order: roster, superblocks, shelf and log, member rows. Saving the roster commits the change. It
 * marks the disks concerned, so that after a crash the next mount rewrites their superblocks before
 * anything is written. A disk from outside bears an unfinished label until then, which a rebuild
 * passes over. Each description has an edition, and wherever two differ the later one wins.
 *
 * Locks, outermost first: change_lock, parity->work, a disk's flush_lock, the log's, roster_lock.
 */
#ifndef LFS_POOL_AMEND_H
#define LFS_POOL_AMEND_H

#include "fs/log/stripe_map.h"
#include "fs/pool/assembly.h"

struct lfs_change {
    lfs_disk_id_t id; /* a member's, or the next free one */
    struct lfs_member member;
    const char *path;           /* with a device */
    struct lfs_device *device;  /* a disk from outside; NULL once the pool has taken it */
    struct lfs_stripe_map *map; /* what a parity disk holds already; NULL once taken */
};

/* The description that the log has of a member. */
struct lfs_member lfs_pool_member(struct lfs_pool *pool, lfs_disk_id_t id);

int lfs_pool_check_writable(struct lfs_pool *pool, struct lfs_error *error);

/* Take and drop parity->work, if the pool has a code. */
void lfs_pool_hold_parity(struct lfs_pool *pool);
void lfs_pool_release_parity(struct lfs_pool *pool);

/* With change_lock. Closes a member's device, which leaves it missing, or gone if it is retired. */
int lfs_pool_unshelve(struct lfs_pool *pool, lfs_disk_id_t id);

/* With change_lock. Starts waking the disks that the changes would relabel: 0 or -LFS_EWAIT. */
int lfs_pool_rouse(struct lfs_pool *pool, const struct lfs_change *changes, size_t count);

/*
 * With change_lock and parity->work; waits for disks. All of the changes, or none. New ids must
 * ascend. A disk that is retired stays on the shelf. Follow it with lfs_pool_enlist().
 */
int lfs_pool_amend(struct lfs_pool *pool, struct lfs_change *changes, size_t count,
                   struct lfs_error *error);

/* Without parity->work. Records the members' rows if the log goes on, and has it use their space.
 */
int lfs_pool_enlist(struct lfs_pool *pool);

/* Notes that a new parity disk has all its stripes. */
int lfs_pool_note_filled(struct lfs_pool *pool, lfs_disk_id_t id);

#endif
