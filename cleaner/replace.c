#include "cleaner/replace.h"

#include "cleaner/copy_data.h"
#include "cleaner/copy_parity.h"
#include "fs/base/text.h"
#include "fs/log/members.h"
#include "fs/pool/newcomer.h"
#include "fs/pool/seating.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <uuid/uuid.h>

struct plan {
    struct lfs_pool *pool;
    const struct lfs_replace_request *request;
    struct lfs_member old;
    bool sound; /* the old disk */
    struct lfs_change change;
    struct lfs_super super; /* of the new one */
    struct lfs_error *error;
};

static bool is_same_storage(const char *a, const char *b)
{
    struct stat first, second;

    if (!strcmp(a, b))
        return true;
    if (stat(a, &first) || stat(b, &second))
        return false;
    return S_ISBLK(first.st_mode) ? S_ISBLK(second.st_mode) && first.st_rdev == second.st_rdev
                                  : first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

/* -EALREADY if the pool has the device open as the old disk, and `release` is off. */
static int open_successor(struct lfs_pool *pool, lfs_disk_id_t disk, bool release,
                          struct lfs_change *change, struct lfs_super *super,
                          struct lfs_error *error)
{
    int err = lfs_pool_open_newcomer(pool, change->path, disk, LFS_ROLE_DATA, &change->device,
                                     super, error);

    if (err != -EBUSY || !is_same_storage(change->path, lfs_roster_path(pool->roster, disk)))
        return err;
    if (!release)
        return -EALREADY;
    err = lfs_pool_unshelve(pool, disk);
    return err ? err
               : lfs_pool_open_newcomer(pool, change->path, disk, LFS_ROLE_DATA, &change->device,
                                        super, error);
}

static bool is_old_disk(const struct plan *plan)
{
    return lfs_member_is_named(&plan->old) &&
           lfs_uuid_equal(&plan->super.member.uuid, &plan->old.uuid);
}

static int refuse_small(const struct plan *plan)
{
    char size[LFS_SIZE_TEXT_BYTES];

    lfs_fail(plan->error, -ENOSPC,
             "%s is too small to take the place of disk %" PRIu32 ": it has %s", plan->change.path,
             plan->change.id, lfs_size_text(plan->change.member.size_bytes, size));
    lfs_advise(plan->error, "Use one that is as large as the old disk. Or add this one, and retire "
                            "the old.");
    return -ENOSPC;
}

static int fit_seat(struct plan *plan, struct lfs_seating *seating)
{
    struct lfs_member *member = &plan->change.member;
    struct lfs_drive_name drive;
    const int err = lfs_drive_find(plan->pool->env, plan->change.path, &drive);

    if (err)
        return err;

    const lfs_disk_id_t clash = lfs_seating_clash(seating, member->group, &drive, plan->change.id);
    if (clash != LFS_NO_DISK) {
        lfs_fail(plan->error, -EINVAL,
                 "%s is on one drive with disk %" PRIu32 ", and would fail with it",
                 plan->change.path, clash);
        lfs_advise(plan->error, "Give each disk of a group a drive of its own.");
        return -EINVAL;
    }
    if (member->role == LFS_ROLE_PARITY)
        return lfs_seating_covers(seating, member->group, member->size_bytes) ? 0
                                                                              : refuse_small(plan);

    /* An absent parity disk may be of unknown size; the old disk's slots are covered anyway. */
    const lfs_slot_t covered = lfs_seating_slots(seating, member->group, member->size_bytes);
    member->slots = covered > plan->old.slots ? covered : plan->old.slots;
    return 0;
}

static int describe_successor(struct plan *plan, bool in_place)
{
    struct lfs_member *member = &plan->change.member;
    const struct lfs_identity *identity = &plan->pool->log->pool;
    struct lfs_seating *seating = NULL;

    *member = plan->old;
    member->flags = 0;
    if (plan->request->profile)
        lfs_profile_format(plan->request->profile, member->profile, sizeof member->profile);
    member->size_bytes = in_place ? plan->super.member.size_bytes : plan->change.device->size_bytes;
    if (!in_place)
        uuid_generate_random(member->uuid.bytes);

    const lfs_slot_t slots = lfs_disk_slots(member->size_bytes, identity->segment_bytes);
    if (slots < plan->old.slots || plan->change.device->size_bytes < member->size_bytes)
        return refuse_small(plan);
    if (!member->grouped) {
        member->slots = plan->pool->log->parity ? 0 : slots;
        return 0;
    }

    int err = lfs_seating_take(plan->pool, &seating);
    if (!err)
        err = fit_seat(plan, seating);
    free(seating);
    return err;
}

/* Without parity the end of the log may be on it, and only a mount replays that. */
static int check_return(const struct plan *plan)
{
    if (plan->pool->log->parity || plan->old.flags & LFS_MEMBER_SEALED)
        return 0;
    lfs_fail(plan->error, -EINVAL, "%s is disk %" PRIu32 " itself, and has missed nothing",
             plan->change.path, plan->change.id);
    lfs_advise(plan->error, "To take it back, unmount the pool and mount it again.");
    return -EINVAL;
}

static int check_held(const struct plan *plan)
{
    if (!plan->sound)
        return plan->old.role == LFS_ROLE_DATA ? check_return(plan) : 0;
    lfs_fail(plan->error, -EINVAL, "%s is disk %" PRIu32 " itself, which works", plan->change.path,
             plan->change.id);
    lfs_advise(plan->error, "Give another disk.");
    return -EINVAL;
}

static int fill_order(struct plan *plan, struct lfs_order *order, bool *ours)
{
    const lfs_disk_id_t disk = plan->change.id;
    const bool returns = is_old_disk(plan) && !plan->sound;
    int err = 0;

    *ours = returns || plan->super.member.flags & LFS_MEMBER_UNFINISHED;
    order->in_place = returns && plan->old.role == LFS_ROLE_DATA;
    if (plan->old.role == LFS_ROLE_DATA)
        err = order->in_place ? check_return(plan)
                              : lfs_check_no_file_is_lost(plan->pool, disk, plan->error);
    if (!err)
        err = describe_successor(plan, order->in_place);
    order->successor = plan->change.member;
    /* None of its files is left, but the log may still lead through it. */
    order->sources[disk] = plan->old.role == LFS_ROLE_DATA && !order->in_place &&
                           !plan->old.grouped && lfs_disk_is_cut_off(plan->pool->log, disk);
    if (err || plan->request->dry_run || order->in_place)
        return err;
    return lfs_pool_brand(plan->pool, &plan->change, plan->error);
}

int lfs_replace_plan(struct lfs_pool *pool, const struct lfs_replace_request *request,
                     struct lfs_order *order, bool *ours, struct lfs_error *error)
{
    struct plan plan = {.pool = pool,
                        .request = request,
                        .old = lfs_pool_member(pool, request->disk),
                        .change = {.id = request->disk, .path = request->path},
                        .error = error};

    if (plan.old.role == LFS_ROLE_CACHE) {
        lfs_fail(error, -EINVAL, "disk %" PRIu32 " is a cache drive, and has no seat to pass on",
                 request->disk);
        lfs_advise(error, "Retire it, and add the new one with lfsctl add --cache.");
        return -EINVAL;
    }
    if (!memccpy(order->path, request->path, '\0', sizeof order->path))
        return lfs_fail(error, -ENAMETOOLONG, "the disk's path is too long");
    lfs_log_lock(pool->log);
    plan.sound = lfs_disk_is_sound(pool->log, request->disk);
    lfs_log_unlock(pool->log);

    int err = open_successor(pool, request->disk, false, &plan.change, &plan.super, error);
    if (err == -EALREADY) {
        err = check_held(&plan);
        *ours = true;
        if (err || request->dry_run)
            return err;
        err = open_successor(pool, request->disk, true, &plan.change, &plan.super, error);
    }
    if (err)
        return err;
    err = fill_order(&plan, order, ours);
    plan.change.device->ops->close(plan.change.device);
    return err;
}

static int finish(struct lfs_duty *duty)
{
    const int err = lfs_duty_record(duty);

    return err ? err : lfs_duty_go(duty, NULL);
}

static int rescan(struct lfs_duty *duty)
{
    const int err = lfs_duty_rescan(duty);

    return err ? err : lfs_duty_go(duty, finish);
}

static int refill(struct lfs_duty *duty)
{
    return lfs_refill_parity(duty, duty->order.disk, finish);
}

/* It is written only if it still bears the label that the request gave it. */
static int take_successor(struct lfs_duty *duty)
{
    const struct lfs_order *order = &duty->order;
    struct lfs_super super;

    duty->change = (struct lfs_change){order->disk, order->successor, order->path, NULL, NULL};
    pthread_mutex_lock(&duty->pool->change_lock);
    const int err = open_successor(duty->pool, order->disk, order->in_place, &duty->change, &super,
                                   &duty->status.error);
    pthread_mutex_unlock(&duty->pool->change_lock);
    if (err || !lfs_uuid_equal(&super.member.uuid, &order->successor.uuid)) {
        if (!err)
            lfs_fail(&duty->status.error, 0, "%s is not the disk that was given", order->path);
        lfs_advise(&duty->status.error, "Run lfsctl replace again, with the new disk's path.");
        return err ? err : -ENODEV;
    }
    duty->target = duty->change.device;
    return order->successor.role == LFS_ROLE_PARITY ? lfs_copy_parity(duty, refill)
                                                    : lfs_copy_data(duty, rescan);
}

int lfs_replace_begin(struct lfs_duty *duty)
{
    const struct lfs_member member = lfs_pool_member(duty->pool, duty->order.disk);
    const struct lfs_member *successor = &duty->order.successor;

    if (!duty->order.in_place && lfs_uuid_equal(&member.uuid, &successor->uuid))
        return lfs_duty_go(duty, refill);
    if (member.grouped != successor->grouped || member.flags & LFS_MEMBER_RETIRED)
        return lfs_fail(&duty->status.error, -ESTALE, "the disk has changed its seat");
    if (lfs_member_is_spare(&duty->log->pool, &member))
        lfs_duty_bar(duty, duty->order.disk);
    return lfs_duty_empty(duty, take_successor);
}
