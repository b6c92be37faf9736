#include "fs/log/write_group.h"

#include "fs/log/group.h"

size_t lfs_write_group(struct lfs_log *log, lfs_disk_id_t disk, lfs_disk_id_t disks[LFS_GROUP_MAX])
{
    const struct lfs_group *group = lfs_group_of(log, disk);
    size_t count = 1;

    disks[0] = disk;
    if (group && !lfs_parity_is_deferred(log->parity))
        LFS_EACH_BIT(guard, lfs_group_guards(log, group, lfs_position_of(log, disk)))
    disks[count++] = group->disks[guard];
    return count;
}

void lfs_write_group_wake(struct lfs_log *log, lfs_disk_id_t disk, enum lfs_wake_reason reason)
{
    lfs_disk_id_t disks[LFS_GROUP_MAX];
    const size_t count = lfs_write_group(log, disk, disks);

    for (size_t i = 0; i < count; i++)
        if (!lfs_shelf_is_awake(log->shelf, disks[i]))
            lfs_shelf_demand(log->shelf, disks[i], &(const struct lfs_cause){.reason = reason});
}

void lfs_write_group_keep(struct lfs_log *log)
{
    lfs_disk_id_t disks[LFS_GROUP_MAX];
    const bool headless = log->head_state == LFS_HEAD_ADRIFT;

    lfs_shelf_set_heads(log->shelf, disks,
                        headless ? 0 : lfs_write_group(log, log->mark.next.place.disk, disks));
}
