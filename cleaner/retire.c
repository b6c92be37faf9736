#include "cleaner/retire.h"

#include "cleaner/copy_parity.h"
#include "cleaner/forecast.h"
#include "fs/base/env.h"
#include "fs/log/checkpoint.h"
#include "fs/log/group.h"
#include "fs/log/io.h"
#include "fs/log/members.h"
#include "fs/log/protect.h"
#include "fs/log/reuse.h"

#include <inttypes.h>
#include <stdlib.h>

static int close_disk(struct lfs_duty *duty)
{
    const lfs_disk_id_t disk = duty->order.disk;
    const uint64_t size_bytes = lfs_pool_member(duty->pool, disk).size_bytes;
    struct lfs_handle handle;
    int err = lfs_duty_record(duty);

    if (err)
        return err;
    if (lfs_shelf_is_usable(duty->log->shelf, disk) &&
        lfs_label_wipe(lfs_handle_open(&handle, duty->log, disk, size_bytes)))
        lfs_say(duty->log->env, LFS_LEVEL_WARNING,
                "disk %" PRIu32 " is retired, but its labels could not be wiped", disk);
    pthread_mutex_lock(&duty->pool->change_lock);
    err = lfs_pool_unshelve(duty->pool, disk);
    pthread_mutex_unlock(&duty->pool->change_lock);
    return err ? err : lfs_duty_go(duty, NULL);
}

static int refill(struct lfs_duty *duty)
{
    const lfs_disk_id_t heir = duty->order.heir;

    return heir == LFS_NO_DISK ? lfs_duty_go(duty, close_disk)
                               : lfs_refill_parity(duty, heir, close_disk);
}

/* Data disks first: a crash must leave none in a group that has lost its parity. */
static size_t unseat_the_rest(struct lfs_duty *duty, struct lfs_change *changes)
{
    const struct lfs_group *group = lfs_group_of(duty->log, duty->order.disk);
    size_t count = 0;

    for (uint32_t position = 0; position < LFS_GROUP_MAX; position++) {
        const lfs_disk_id_t id = group->disks[position];

        if (id != LFS_NO_DISK && id != duty->order.disk)
            changes[count++] = lfs_duty_unseating(duty, id, 0);
    }
    return count;
}

static int amend(struct lfs_duty *duty)
{
    struct lfs_pool *pool = duty->pool;
    struct lfs_change changes[LFS_GROUP_MAX];

    /* Its identity can be checked, for the wipe, only while it is a member. */
    lfs_shelf_demand(pool->shelf, duty->order.disk, &lfs_duty_cause);
    pthread_mutex_lock(&pool->change_lock);

    const bool dissolves = lfs_pool_member(pool, duty->order.disk).role == LFS_ROLE_PARITY;
    size_t count = dissolves ? unseat_the_rest(duty, changes) : 0;
    changes[count++] = lfs_duty_unseating(duty, duty->order.disk, LFS_MEMBER_RETIRED);
    lfs_pool_rouse(pool, changes, count); /* so that they wake together */
    lfs_pool_hold_parity(pool);
    int err = lfs_pool_amend(pool, changes, count, &duty->status.error);
    lfs_pool_release_parity(pool);
    if (!err)
        err = lfs_pool_enlist(pool);
    pthread_mutex_unlock(&pool->change_lock);
    return err ? err : lfs_duty_go(duty, close_disk);
}

/* Just as if the slot were to be written again. */
static int detach(struct lfs_duty *duty)
{
    struct lfs_log *log = duty->log;
    const struct lfs_place place = {duty->order.disk, duty->slot, 0};

    if (!lfs_group_of(log, place.disk) || place.slot >= log->disks[place.disk]->slots)
        return lfs_duty_go(duty, amend);
    lfs_log_lock(log);
    const struct lfs_link base = log->base;
    lfs_log_unlock(log);
    duty->slot++;
    duty->status.done++;
    return lfs_reuse_prepare(log, &place, &base);
}

/* Whichever disks are lost, one of these is left to tell the base, if the code survives at all. */
static int stamp_base(struct lfs_log *log, const struct lfs_link *base)
{
    const struct lfs_group *group = lfs_group_of(log, base->disk);
    const int err = lfs_shelf_is_usable(log->shelf, base->disk)
                        ? lfs_io_stamp(log, base->disk, base, UINT64_MAX, LFS_WAKE_CLEANER)
                        : 0;

    if (err || !group)
        return err;

    const uint64_t guards = lfs_group_guards(log, group, lfs_position_of(log, base->disk));
    return lfs_protect_stamp(log, group, guards, base, LFS_WAKE_CLEANER);
}

static int unhook(struct lfs_duty *duty)
{
    struct lfs_log *log = duty->log;

    lfs_log_lock(log);
    int err = lfs_checkpoint(log);
    const struct lfs_link base = log->base;
    lfs_log_unlock(log);
    if (!err)
        err = lfs_protect_all(log);
    if (!err)
        err = stamp_base(log, &base);
    return err ? err : lfs_duty_go(duty, detach);
}

static int begin_handover(struct lfs_duty *duty, const struct lfs_member *old)
{
    struct lfs_change *change = &duty->change;

    change->id = duty->order.heir;
    change->member = lfs_pool_member(duty->pool, change->id);
    if (!lfs_member_is_spare(&duty->log->pool, &change->member))
        return lfs_fail(&duty->status.error, -ESTALE, "disk %" PRIu32 " is no longer a spare",
                        change->id);
    lfs_duty_bar(duty, change->id);
    change->member.role = LFS_ROLE_PARITY;
    change->member.grouped = true;
    change->member.group = old->group;
    change->member.position = old->position;
    duty->target = lfs_handle_open(&duty->handle, duty->log, change->id, change->member.size_bytes);
    return lfs_copy_parity(duty, refill);
}

int lfs_retire_begin(struct lfs_duty *duty)
{
    const lfs_disk_id_t disk = duty->order.disk;
    const struct lfs_member member = lfs_pool_member(duty->pool, disk);
    const struct lfs_group *group = lfs_group_of(duty->log, disk);

    if (member.flags & LFS_MEMBER_RETIRED)
        return lfs_duty_go(duty, refill);
    if (duty->order.heir != LFS_NO_DISK)
        return begin_handover(duty, &member);
    for (uint32_t i = 0; member.role == LFS_ROLE_PARITY && i < LFS_GROUP_MAX; i++) {
        const lfs_disk_id_t id = group->disks[i];

        if (id != LFS_NO_DISK) {
            duty->order.sources[id] = true;
            lfs_duty_bar(duty, id);
        }
    }
    duty->order.sources[disk] = true;
    duty->status.total += group ? member.slots : 0;
    return lfs_duty_empty(duty, member.slots || group ? unhook : amend);
}

static int end_migration(struct lfs_duty *duty)
{
    const int err = lfs_duty_record(duty);

    return err ? err : lfs_duty_go(duty, NULL);
}

/* The disks that the policy did not choose become the last resort for new segments. */
int lfs_migrate_begin(struct lfs_duty *duty)
{
    struct lfs_log *log = duty->log;
    struct lfs_forecast forecast;
    const int err = lfs_forecast_move(duty->pool, &duty->order, &forecast, &duty->status.error);

    if (err)
        return err;
    lfs_log_lock(log);
    for (lfs_disk_id_t id = 0; id < log->disk_count && forecast.bytes; id++) {
        duty->shunned[id] = !forecast.targets[id] && log->disks[id]->writable;
        log->disks[id]->draining += duty->shunned[id];
    }
    lfs_log_unlock(log);
    return lfs_duty_empty(duty, end_migration);
}
