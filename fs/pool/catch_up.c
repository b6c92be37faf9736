#include "fs/pool/catch_up.h"

#include "fs/base/env.h"

#include <inttypes.h>

int lfs_catch_up_roster(struct lfs_pool *pool, bool *learned)
{
    *learned = false;
    for (lfs_disk_id_t id = 0; id < LFS_DISKS_MAX; id++) {
        struct lfs_member member;
        int err = lfs_index_member(pool->index, id, &member);

        if (err == -ENOMEM)
            return err;
        if (err) /* a damaged index is the replay's to find */
            continue;
        err = lfs_roster_extend(pool->roster, id + 1);
        if (err)
            return err;
        if (lfs_roster_learn(pool->roster, id, &member))
            *learned = pool->gathering.changed = true;
    }
    return 0;
}

/* A sleeping disk is left alone unless an amendment was cut short: the newest view wins anyway. */
static int relabel(struct lfs_pool *pool, lfs_disk_id_t id)
{
    struct lfs_gathering *gathering = &pool->gathering;
    struct lfs_device *device = gathering->devices[id];
    const bool urgent = pool->roster->disks[id]->member.flags & LFS_MEMBER_RELABEL;
    struct lfs_super super;

    lfs_roster_super(pool->roster, id, &super);
    if (!urgent && (gathering->unverified[id] || gathering->views[id] == lfs_super_view(&super)))
        return 0;

    const int err =
        gathering->unverified[id] ? lfs_verify_member(pool->roster, id, device, NULL) : 0;
    return err ? err : lfs_label_rewrite(device, &super);
}

int lfs_catch_up_labels(struct lfs_pool *pool)
{
    struct lfs_roster *roster = pool->roster;
    bool any = false, all_done = true;

    for (lfs_disk_id_t id = 0; id < roster->count; id++) {
        const int err = pool->gathering.devices[id] ? relabel(pool, id) : 0;

        if (err == -ENOMEM)
            return err;
        if (err)
            lfs_say(pool->env, LFS_LEVEL_WARNING,
                    "cannot update the superblocks of disk %" PRIu32 ": %s", id, lfs_strerror(err));
        any |= roster->disks[id]->member.flags & LFS_MEMBER_RELABEL;
        all_done &= !err;
    }
    if (!any || !all_done)
        return 0;
    for (lfs_disk_id_t id = 0; id < roster->count; id++)
        roster->disks[id]->member.flags &= ~LFS_MEMBER_RELABEL;
    lfs_roster_save(roster, pool->directory, NULL); /* if not, the next mount does it again */
    return 0;
}
