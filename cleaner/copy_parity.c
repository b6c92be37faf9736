#include "cleaner/copy_parity.h"

#include "fs/base/arith.h"
#include "fs/log/revise.h"
#include "fs/pool/seating.h"

/* Passes that writers do not wait for. */
#define ROUNDS 3u

static struct lfs_group *group_of(const struct lfs_duty *duty)
{
    return lfs_group_of(duty->log, duty->order.disk);
}

static bool old_disk_works(struct lfs_duty *duty)
{
    return lfs_group_usable(duty->log, group_of(duty)) & lfs_bit(duty->change.member.position);
}

static lfs_slot_t stripe_count(const struct lfs_duty *duty)
{
    const struct lfs_identity *pool = &duty->log->pool;

    return lfs_parity_stripes(pool,
                              lfs_disk_slots(duty->change.member.size_bytes, pool->segment_bytes));
}

static int load_map(struct lfs_duty *duty)
{
    struct lfs_stripe_map *map = duty->change.map;
    int err = 0;

    for (uint32_t copy = 0; copy < 2; copy++) {
        for (uint32_t page = 0; page < lfs_map_pages(map) && !err; page++) {
            err = duty->target->ops->read(duty->target, duty->buffer, LFS_BLOCK_BYTES,
                                          lfs_map_page_offset(map, page, copy));
            if (!err)
                err = lfs_map_offer(map, page, copy, duty->buffer);
        }
    }

    const uint64_t highest = lfs_map_loaded(map);
    pthread_mutex_lock(&duty->log->parity->lock);
    duty->log->parity->next_id = lfs_max(duty->log->parity->next_id, highest + 1);
    pthread_mutex_unlock(&duty->log->parity->lock);
    return lfs_duty_blame(duty, err);
}

static int commit_map(struct lfs_duty *duty)
{
    struct lfs_parity *parity = duty->log->parity;
    struct lfs_device *target = duty->target;
    struct lfs_write write = {duty->buffer, LFS_BLOCK_BYTES, 0};
    int err = target->ops->flush(target);

    pthread_mutex_lock(&parity->lock);
    const uint64_t version = parity->next_id++;
    pthread_mutex_unlock(&parity->lock);
    for (uint32_t page = 0; !err && lfs_map_pack_changed(duty->change.map, &page, version,
                                                         duty->buffer, &write.offset_bytes);
         page++)
        err = target->ops->write(target, &write, 1);
    if (!err)
        err = target->ops->flush(target);
    if (!err)
        lfs_map_committed(duty->change.map);
    return lfs_duty_blame(duty, err);
}

static int find_slot(struct lfs_duty *duty, lfs_slot_t *slot)
{
    if (lfs_map_free_slot(duty->change.map, slot))
        return 0;

    const int err = commit_map(duty);
    return err ? err : lfs_map_free_slot(duty->change.map, slot) ? 0 : -ENOSPC;
}

/* One that cannot be read is left out, to be computed afresh. */
static int copy_version(struct lfs_duty *duty, struct lfs_version *version)
{
    struct lfs_log *log = duty->log;
    struct lfs_place from = {duty->order.disk, version->slot, 0};
    int err = find_slot(duty, &version->slot);

    for (; !err && from.offset_bytes < version->extent_bytes;
         from.offset_bytes += LFS_PIECE_BYTES) {
        const size_t size_bytes =
            lfs_min(LFS_PIECE_BYTES, version->extent_bytes - from.offset_bytes);

        err = lfs_shelf_read(log->shelf, from.disk, &lfs_duty_cause, duty->buffer, size_bytes,
                             lfs_place_offset(&from, log->pool.segment_bytes));
        if (err == -EIO) {
            lfs_group_suspect(log, from.disk);
            duty->incomplete = true;
            *version = (struct lfs_version){0};
            return 0;
        }
        if (!err)
            err = lfs_duty_write(duty, version->slot, from.offset_bytes,
                                 (struct lfs_bytes){duty->buffer, size_bytes});
    }
    return err;
}

/* With parity->work. */
static int copy_stripe(struct lfs_duty *duty, lfs_slot_t number)
{
    struct lfs_stripe theirs, ours;
    int err = lfs_group_ready(duty->log, group_of(duty), &lfs_duty_cause);

    if (err || !old_disk_works(duty))
        return err;
    lfs_group_get(duty->log, group_of(duty), duty->change.member.position, number, &theirs);
    lfs_map_get(duty->change.map, number, &ours);
    if (ours.settled.id == theirs.settled.id)
        return 0;
    ours.settled = theirs.settled;
    if (ours.settled.id)
        err = copy_version(duty, &ours.settled);
    return err ? err : lfs_map_set(duty->change.map, number, &ours);
}

/* With parity->work. Leaves every stripe of the group with a settled version alone. */
static int settle_group(struct lfs_duty *duty)
{
    struct lfs_log *log = duty->log;
    struct lfs_group *group = group_of(duty);
    struct lfs_revision revision;
    int err = lfs_group_ready(log, group, &lfs_duty_cause);

    LFS_EACH_BIT(position, err ? 0 : lfs_usable_parity(log, group))
    {
        const struct lfs_stripe_map *map = group->maps[position - log->pool.code.data];

        for (lfs_slot_t number = 0; !err && lfs_map_find_open(map, &number); number++) {
            lfs_revision_load(&revision, log, group, number, &lfs_duty_cause);
            err = lfs_revision_finish(&revision);
        }
    }
    return err ? err : lfs_group_commit(log, group);
}

/* What was copied from a disk that has failed since may have missed the reuse of a slot. */
static int start_empty(struct lfs_duty *duty)
{
    lfs_map_destroy(duty->change.map);
    duty->change.map = lfs_map_create(&duty->log->pool, &duty->change.member);
    duty->incomplete = true;
    if (!duty->change.map)
        return -ENOMEM;
    return lfs_duty_blame(duty, lfs_pool_clear_map(duty->pool, &duty->change.member, duty->target));
}

/* With parity->work. */
static int finish_copy(struct lfs_duty *duty)
{
    int err = settle_group(duty);

    duty->incomplete = duty->log->disks[duty->order.disk]->filling;
    for (lfs_slot_t number = 0; !err && old_disk_works(duty) && number < stripe_count(duty);
         number++)
        err = copy_stripe(duty, number);
    if (!err)
        err = old_disk_works(duty) ? commit_map(duty) : start_empty(duty);
    return err || !duty->change.device ? err : lfs_duty_stamp(duty);
}

/* With change_lock and parity->work. */
static int hand_over(struct lfs_duty *duty)
{
    struct lfs_change changes[2] = {duty->change,
                                    lfs_duty_unseating(duty, duty->order.disk, LFS_MEMBER_RETIRED)};

    changes[0].member.flags = duty->incomplete ? LFS_MEMBER_FILLING : 0;

    const int err = lfs_pool_amend(duty->pool, changes, changes[0].id == changes[1].id ? 1 : 2,
                                   &duty->status.error);
    duty->change = changes[0];
    return err;
}

static int exchange(struct lfs_duty *duty)
{
    struct lfs_pool *pool = duty->pool;

    pthread_mutex_lock(&pool->change_lock);
    lfs_pool_hold_parity(pool);
    int err = finish_copy(duty);
    if (!err)
        err = hand_over(duty);
    lfs_pool_release_parity(pool);
    if (!err)
        err = lfs_pool_enlist(pool);
    pthread_mutex_unlock(&pool->change_lock);
    return err ? err : lfs_duty_go(duty, duty->after);
}

static int sweep(struct lfs_duty *duty)
{
    const lfs_slot_t stripes = stripe_count(duty);

    if (!old_disk_works(duty))
        return lfs_duty_go(duty, exchange);
    if (duty->slot == stripes) {
        const int err = commit_map(duty);

        return err ? err : lfs_duty_go(duty, ++duty->round < ROUNDS ? sweep : exchange);
    }
    lfs_pool_hold_parity(duty->pool);
    int err = copy_stripe(duty, duty->slot++);
    lfs_pool_release_parity(duty->pool);
    duty->status.done += !duty->round;
    if (err || !lfs_duty_is_due(duty, stripes))
        return err;
    err = commit_map(duty);
    return err ? err : lfs_duty_save(duty, duty->slot);
}

static int open_map(struct lfs_duty *duty)
{
    int err = 0;

    duty->buffer = lfs_blocks_alloc(LFS_PIECE_BYTES);
    duty->change.map = lfs_map_create(&duty->log->pool, &duty->change.member);
    if (!duty->buffer || !duty->change.map)
        return -ENOMEM;
    if (old_disk_works(duty)) {
        duty->status.total += stripe_count(duty);
        err = duty->order.cursor ? load_map(duty) : start_empty(duty);
    }
    return err ? err : lfs_duty_go(duty, sweep);
}

/* Barred, the group takes no new data disk, which might need more stripes than the target has. */
int lfs_copy_parity(struct lfs_duty *duty, lfs_phase_fn after)
{
    lfs_duty_bar(duty, duty->order.disk);
    duty->after = after;
    return lfs_duty_go(duty, open_map);
}
