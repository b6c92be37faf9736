/*
 * What the cache keeps. Pure: no I/O, lock or clock, so a simulator can run the same code.
 *
 * An item starts on probation and is protected once some of it is read a second time. Only items on
 * probation are evicted, so a scan cannot flush the protected ones; those may fill half the cache,
 * and the excess goes back on probation.
 *
 * In either tier the oldest item on a kept disk goes first, since fetching it again costs no wake.
 * It is spared while less than half a cache has been admitted after it, or a full cache would never
 * hold a file from a kept disk. Age is counted in admitted bytes.
 */
#ifndef LFS_CACHE_POLICY_H
#define LFS_CACHE_POLICY_H

#include <coldlfs/types.h>

#include <bsd/sys/queue.h>

struct lfs_cache_policy;

/* Embedded in what is cached. The owner zeroes it and sets the first three fields. */
struct lfs_cache_policy_item {
    uint64_t size_bytes;   /* of its data */
    uint64_t charge_bytes; /* of the memory that it takes */
    lfs_disk_id_t disk;    /* below the policy's disk_count */
    uint32_t tier;
    uint64_t stamp_bytes;
    uint64_t served_bytes;
    uint64_t first_offset_bytes;
    TAILQ_ENTRY(lfs_cache_policy_item) link;
};

int lfs_cache_policy_create(uint32_t disk_count, uint64_t limit_bytes,
                            struct lfs_cache_policy **policy);

/* The items are their owner's to free. Takes NULL. */
void lfs_cache_policy_destroy(struct lfs_cache_policy *policy);

void lfs_cache_policy_set_limit(struct lfs_cache_policy *policy, uint64_t limit_bytes);
void lfs_cache_policy_set_kept(struct lfs_cache_policy *policy, lfs_disk_id_t disk, bool kept);
uint64_t lfs_cache_policy_used_bytes(const struct lfs_cache_policy *policy);

/* The first disk from this one on that has any item, or LFS_NO_DISK. */
lfs_disk_id_t lfs_cache_policy_next_disk(const struct lfs_cache_policy *policy, lfs_disk_id_t from);

/* Admitting is not a use: what is read ahead and then read once stays on probation. */
void lfs_cache_policy_admit(struct lfs_cache_policy *policy, struct lfs_cache_policy_item *item);

/* Part of an admitted item, now on `disk`, was read. Returns whether that was a repeat. */
bool lfs_cache_policy_use(struct lfs_cache_policy *policy, struct lfs_cache_policy_item *item,
                          lfs_disk_id_t disk, uint64_t offset_bytes, uint64_t size_bytes);

void lfs_cache_policy_remove(struct lfs_cache_policy *policy, struct lfs_cache_policy_item *item);

/* Removes and returns an item while over the limit, then NULL. Call it after admit or set_limit. */
struct lfs_cache_policy_item *lfs_cache_policy_evict(struct lfs_cache_policy *policy);

#endif
