/* A disk can become kept at any time, so each has its own queues and a victim is sought by disk. */
#include "fs/cache/policy.h"

#include <errno.h>
#include <stdlib.h>

enum tier {
    PROBATION,
    PROTECTED,
    TIERS,
};

TAILQ_HEAD(item_queue, lfs_cache_policy_item);

struct disk_items {
    struct item_queue queues[TIERS]; /* oldest first */
    bool kept;
};

struct lfs_cache_policy {
    uint64_t limit_bytes;
    uint64_t tier_bytes[TIERS];
    uint64_t admitted_bytes;
    uint32_t disk_count;
    uint64_t
        *occupied; /* a bit for each disk with items, so that a search skips the many without */
    struct disk_items disks[];
};

int lfs_cache_policy_create(uint32_t disk_count, uint64_t limit_bytes,
                            struct lfs_cache_policy **policy)
{
    struct lfs_cache_policy *made = calloc(1, sizeof *made + disk_count * sizeof made->disks[0] +
                                                  (disk_count / 64 + 1) * sizeof *made->occupied);

    if (!made)
        return -ENOMEM;
    made->limit_bytes = limit_bytes;
    made->disk_count = disk_count;
    made->occupied = (uint64_t *)&made->disks[disk_count];
    for (uint32_t disk = 0; disk < disk_count; disk++)
        for (uint32_t tier = 0; tier < TIERS; tier++)
            TAILQ_INIT(&made->disks[disk].queues[tier]);
    *policy = made;
    return 0;
}

void lfs_cache_policy_destroy(struct lfs_cache_policy *policy)
{
    free(policy);
}

void lfs_cache_policy_set_limit(struct lfs_cache_policy *policy, uint64_t limit_bytes)
{
    policy->limit_bytes = limit_bytes;
}

void lfs_cache_policy_set_kept(struct lfs_cache_policy *policy, lfs_disk_id_t disk, bool kept)
{
    policy->disks[disk].kept = kept;
}

uint64_t lfs_cache_policy_used_bytes(const struct lfs_cache_policy *policy)
{
    return policy->tier_bytes[PROBATION] + policy->tier_bytes[PROTECTED];
}

lfs_disk_id_t lfs_cache_policy_next_disk(const struct lfs_cache_policy *policy, lfs_disk_id_t from)
{
    for (; from < policy->disk_count; from = (from | 63) + 1) {
        const uint64_t bits = policy->occupied[from / 64] >> from % 64;

        if (bits)
            return from + (lfs_disk_id_t)__builtin_ctzll(bits);
    }
    return LFS_NO_DISK;
}

static void enqueue(struct lfs_cache_policy *policy, struct lfs_cache_policy_item *item,
                    enum tier tier)
{
    item->tier = tier;
    item->stamp_bytes = policy->admitted_bytes;
    TAILQ_INSERT_TAIL(&policy->disks[item->disk].queues[tier], item, link);
    policy->tier_bytes[tier] += item->charge_bytes;
    policy->occupied[item->disk / 64] |= UINT64_C(1) << item->disk % 64;
}

void lfs_cache_policy_remove(struct lfs_cache_policy *policy, struct lfs_cache_policy_item *item)
{
    struct item_queue *queues = policy->disks[item->disk].queues;

    TAILQ_REMOVE(&queues[item->tier], item, link);
    policy->tier_bytes[item->tier] -= item->charge_bytes;
    if (TAILQ_EMPTY(&queues[PROBATION]) && TAILQ_EMPTY(&queues[PROTECTED]))
        policy->occupied[item->disk / 64] &= ~(UINT64_C(1) << item->disk % 64);
}

void lfs_cache_policy_admit(struct lfs_cache_policy *policy, struct lfs_cache_policy_item *item)
{
    policy->admitted_bytes += item->charge_bytes;
    enqueue(policy, item, PROBATION);
}

/* One pass reads an item in pieces, in any order; only overlap shows that somebody came back. */
static bool is_repeat(const struct lfs_cache_policy_item *item, uint64_t offset_bytes,
                      uint64_t size_bytes)
{
    if (!item->served_bytes)
        return false;
    return item->tier == PROTECTED || offset_bytes == item->first_offset_bytes ||
           item->served_bytes + size_bytes > item->size_bytes;
}

bool lfs_cache_policy_use(struct lfs_cache_policy *policy, struct lfs_cache_policy_item *item,
                          lfs_disk_id_t disk, uint64_t offset_bytes, uint64_t size_bytes)
{
    const bool repeat = is_repeat(item, offset_bytes, size_bytes);

    if (!item->served_bytes)
        item->first_offset_bytes = offset_bytes;
    item->served_bytes += size_bytes;
    lfs_cache_policy_remove(policy, item);
    item->disk = disk;
    enqueue(policy, item, repeat ? PROTECTED : PROBATION);
    return repeat;
}

static struct lfs_cache_policy_item *older(struct lfs_cache_policy_item *a,
                                           struct lfs_cache_policy_item *b)
{
    return !a || (b && b->stamp_bytes < a->stamp_bytes) ? b : a;
}

/* NULL if the tier is empty. */
static struct lfs_cache_policy_item *take_least_valuable(struct lfs_cache_policy *policy,
                                                         enum tier tier)
{
    struct lfs_cache_policy_item *cheap = NULL, *costly = NULL;

    for (lfs_disk_id_t disk = 0; (disk = lfs_cache_policy_next_disk(policy, disk)) != LFS_NO_DISK;
         disk++) {
        struct lfs_cache_policy_item *first = TAILQ_FIRST(&policy->disks[disk].queues[tier]);

        if (policy->disks[disk].kept)
            cheap = older(cheap, first);
        else
            costly = older(costly, first);
    }

    const bool had_its_chance =
        cheap && policy->admitted_bytes - cheap->stamp_bytes >= policy->limit_bytes / 2;
    struct lfs_cache_policy_item *item = had_its_chance ? cheap : older(cheap, costly);

    if (item)
        lfs_cache_policy_remove(policy, item);
    return item;
}

struct lfs_cache_policy_item *lfs_cache_policy_evict(struct lfs_cache_policy *policy)
{
    if (lfs_cache_policy_used_bytes(policy) <= policy->limit_bytes)
        return NULL;
    while (policy->tier_bytes[PROTECTED] > policy->limit_bytes / 2) {
        struct lfs_cache_policy_item *item = take_least_valuable(policy, PROTECTED);

        if (!item)
            break;
        enqueue(policy, item, PROBATION);
    }
    return take_least_valuable(policy, PROBATION);
}
