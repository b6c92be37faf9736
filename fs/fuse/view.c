#include "fs/fuse/view.h"

struct lfs_energy lfs_total_energy(const struct lfs_stats *stats)
{
    struct lfs_energy total = {0};

    for (uint32_t i = 0; i < stats->disk_count; i++) {
        total.watts += stats->disks[i].power.watts;
        total.joules += stats->disks[i].power.joules;
        total.always_on_joules += stats->disks[i].power.always_on_joules;
    }
    return total;
}

const char *lfs_pool_health_name(enum lfs_pool_health health)
{
    static const char *const names[] = {
        [LFS_POOL_OK] = "ok", [LFS_POOL_DEGRADED] = "degraded", [LFS_POOL_DAMAGED] = "damaged"};

    return names[health];
}

const char *lfs_loss_name(enum lfs_loss_kind kind)
{
    return kind == LFS_LOSS_DAMAGED ? "damaged" : "unavailable";
}

const char *lfs_role_name(enum lfs_role role)
{
    static const char *const names[] = {
        [LFS_ROLE_DATA] = "data", [LFS_ROLE_PARITY] = "parity", [LFS_ROLE_CACHE] = "cache"};

    return names[role];
}

const char *lfs_class_name(enum lfs_class segment_class)
{
    static const char *const names[] = {[LFS_CLASS_FREE] = "free",
                                        [LFS_CLASS_VOLATILE] = "volatile",
                                        [LFS_CLASS_STABLE] = "stable"};

    return names[segment_class];
}
