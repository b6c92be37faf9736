#include "fs/pool/seating.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/log/growth.h"
#include "fs/log/handle.h"
#include "fs/log/io.h"
#include "fs/log/members.h"
#include "fs/log/space.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

int lfs_seating_take(struct lfs_pool *pool, struct lfs_seating **seating)
{
    struct lfs_log *log = pool->log;
    struct lfs_seating *made = calloc(1, sizeof *made);
    int err = 0;

    *seating = made;
    if (!made)
        return -ENOMEM;
    made->pool = pool;
    made->count = log->disk_count;
    lfs_log_lock(log);
    for (lfs_disk_id_t id = 0; id < made->count; id++) {
        const struct lfs_log_disk *disk = log->disks[id];

        made->disks[id].member = disk->member;
        made->disks[id].sound = lfs_shelf_is_usable(log->shelf, id) && !disk->write_error &&
                                !disk->stale && !disk->barred;
    }
    lfs_log_unlock(log);
    for (lfs_disk_id_t id = 0; id < made->count && log->parity && !err; id++)
        if (lfs_shelf_is_usable(log->shelf, id))
            err = lfs_drive_find(pool->env, lfs_roster_path(pool->roster, id),
                                 &made->disks[id].drive);
    return err;
}

static bool is_in(const struct lfs_sitter *disk, uint32_t group)
{
    return disk->member.grouped && disk->member.group == group;
}

lfs_disk_id_t lfs_seating_at(const struct lfs_seating *seating, uint32_t group, uint32_t position)
{
    for (lfs_disk_id_t id = 0; id < seating->count; id++)
        if (is_in(&seating->disks[id], group) && seating->disks[id].member.position == position)
            return id;
    return LFS_NO_DISK;
}

lfs_disk_id_t lfs_seating_clash(const struct lfs_seating *seating, uint32_t group,
                                const struct lfs_drive_name *drive, lfs_disk_id_t except)
{
    for (lfs_disk_id_t id = 0; id < seating->count; id++)
        if (id != except && is_in(&seating->disks[id], group) &&
            lfs_drive_is_same(&seating->disks[id].drive, drive))
            return id;
    return LFS_NO_DISK;
}

static lfs_slot_t stripes_of(const struct lfs_identity *pool, uint64_t size_bytes)
{
    return lfs_parity_stripes(pool, lfs_disk_slots(size_bytes, pool->segment_bytes));
}

lfs_slot_t lfs_seating_slots(const struct lfs_seating *seating, uint32_t group, uint64_t size_bytes)
{
    const struct lfs_identity *pool = &seating->pool->log->pool;
    uint64_t slots = lfs_disk_slots(size_bytes, pool->segment_bytes);

    for (const struct lfs_sitter *disk = seating->disks; disk < seating->disks + seating->count;
         disk++)
        if (is_in(disk, group) && disk->member.role == LFS_ROLE_PARITY)
            slots = lfs_min(slots, stripes_of(pool, disk->member.size_bytes));
    return (lfs_slot_t)slots;
}

bool lfs_seating_covers(const struct lfs_seating *seating, uint32_t group, uint64_t size_bytes)
{
    const lfs_slot_t stripes = stripes_of(&seating->pool->log->pool, size_bytes);

    for (lfs_disk_id_t id = 0; id < seating->count; id++)
        if (is_in(&seating->disks[id], group) && seating->disks[id].member.slots > stripes)
            return false;
    return true;
}

/* The first vacant data position, if the group has all its parity; else LFS_NO_POSITION. */
static uint32_t vacancy(const struct lfs_seating *seating, uint32_t group)
{
    const struct lfs_code *code = &seating->pool->log->pool.code;

    for (uint32_t position = code->data; position < code->data + code->parity; position++) {
        const lfs_disk_id_t id = lfs_seating_at(seating, group, position);

        if (id == LFS_NO_DISK || !seating->disks[id].sound)
            return LFS_NO_POSITION;
    }
    for (uint32_t position = 0; position < code->data; position++)
        if (lfs_seating_at(seating, group, position) == LFS_NO_DISK)
            return position;
    return LFS_NO_POSITION;
}

bool lfs_seating_fill(struct lfs_seating *seating, lfs_disk_id_t id)
{
    const uint32_t first_parity = seating->pool->log->pool.code.data;
    struct lfs_sitter *disk = &seating->disks[id];
    struct lfs_member best = disk->member;

    for (lfs_disk_id_t other = 0; other < seating->count; other++) {
        const struct lfs_member *guard = &seating->disks[other].member;

        if (!guard->grouped || guard->position != first_parity)
            continue;

        const uint32_t position = vacancy(seating, guard->group);
        const lfs_slot_t slots = lfs_seating_slots(seating, guard->group, best.size_bytes);
        if (position == LFS_NO_POSITION || slots <= best.slots ||
            lfs_seating_clash(seating, guard->group, &disk->drive, id) != LFS_NO_DISK)
            continue;
        best.grouped = true;
        best.group = guard->group;
        best.position = position;
        best.slots = slots;
    }
    disk->member = best;
    return best.grouped;
}

struct spares {
    size_t count;
    struct lfs_prospect list[LFS_DISKS_MAX];
    struct lfs_profile profiles[LFS_DISKS_MAX];
};

static uint32_t drive_number(const struct lfs_seating *seating, lfs_disk_id_t id)
{
    for (lfs_disk_id_t other = 0; other < id; other++)
        if (lfs_drive_is_same(&seating->disks[other].drive, &seating->disks[id].drive))
            return other;
    return id;
}

static void list_spares(const struct lfs_seating *seating, struct spares *spares)
{
    spares->count = 0;
    for (lfs_disk_id_t id = 0; id < seating->count; id++) {
        const struct lfs_member *member = &seating->disks[id].member;

        if (!lfs_member_is_spare(&seating->pool->log->pool, member))
            continue;
        lfs_member_profile(member, &spares->profiles[id]);
        spares->list[spares->count++] = (struct lfs_prospect){
            .disk = {.id = id,
                     .profile = &spares->profiles[id],
                     .size_bytes = member->size_bytes,
                     .free_bytes = member->size_bytes,
                     .draining = !seating->disks[id].sound},
            .drive = drive_number(seating, id),
        };
    }
    spares->count = lfs_growth_filter(&(struct lfs_growth_filter){0}, spares->list, spares->count);
}

static uint32_t unused_group(const struct lfs_seating *seating)
{
    bool used[LFS_DISKS_MAX] = {false};
    uint32_t group = 0;

    for (lfs_disk_id_t id = 0; id < seating->count; id++)
        used[seating->disks[id].member.group] |= seating->disks[id].member.grouped;
    while (used[group])
        group++;
    return group;
}

/* The largest come last, and take the parity; they are seated first, to bound the others. */
static void form_group(struct lfs_seating *seating, const struct lfs_prospect *chosen,
                       uint32_t width, struct lfs_change *changes)
{
    const struct lfs_code *code = &seating->pool->log->pool.code;
    const uint32_t group = unused_group(seating), data_count = width - code->parity;

    for (uint32_t i = width; i--;) {
        struct lfs_member *member = &seating->disks[chosen[i].disk.id].member;
        const bool holds_data = i < data_count;

        member->slots = holds_data ? lfs_seating_slots(seating, group, member->size_bytes) : 0;
        member->role = holds_data ? LFS_ROLE_DATA : LFS_ROLE_PARITY;
        member->grouped = true;
        member->group = group;
        member->position = holds_data ? i : code->data + i - data_count;
        changes[i] = (struct lfs_change){.id = chosen[i].disk.id, .member = *member};
    }
}

static size_t propose(struct lfs_seating *seating, struct spares *spares,
                      struct lfs_change *changes)
{
    struct lfs_log *log = seating->pool->log;
    const struct lfs_code *code = &log->pool.code;

    lfs_log_lock(log);
    const struct lfs_placer placer = lfs_space_placer(log);
    lfs_log_unlock(log);
    lfs_growth_rank(&placer, spares->list, spares->count);
    for (size_t i = 0; i < spares->count; i++) {
        const lfs_disk_id_t id = spares->list[i].disk.id;

        if (lfs_seating_fill(seating, id)) {
            changes[0] = (struct lfs_change){.id = id, .member = seating->disks[id].member};
            return 1;
        }
    }
    for (uint32_t width = code->data + code->parity; width > code->parity; width--) {
        if (lfs_growth_propose(&placer, spares->list, spares->count, width)) {
            form_group(seating, spares->list, width, changes);
            return width;
        }
    }
    return 0;
}

int lfs_seating_propose(struct lfs_seating *seating, struct lfs_change changes[LFS_GROUP_MAX],
                        size_t *count)
{
    struct spares *spares = malloc(sizeof *spares);

    *count = 0;
    if (!spares)
        return -ENOMEM;
    list_spares(seating, spares);
    *count = propose(seating, spares, changes);
    free(spares);
    return 0;
}

int lfs_pool_clear_map(struct lfs_pool *pool, const struct lfs_member *member,
                       struct lfs_device *device)
{
    struct lfs_stripe_map *map = lfs_map_create(&pool->log->pool, member);
    uint8_t *zeros = lfs_blocks_alloc(LFS_MIB);
    int err = map && zeros ? 0 : -ENOMEM;
    const uint64_t end_bytes = err ? 0 : lfs_map_page_offset(map, lfs_map_pages(map), 1);

    if (!err)
        memset(zeros, 0, LFS_MIB);
    for (uint64_t at = err ? 0 : lfs_map_page_offset(map, 0, 0); !err && at < end_bytes;
         at += LFS_MIB)
        err = device->ops->write(
            device, &(const struct lfs_write){zeros, lfs_min(LFS_MIB, end_bytes - at), at}, 1);
    free(zeros);
    lfs_map_destroy(map);
    return err ? err : device->ops->flush(device);
}

static int carry_out(struct lfs_pool *pool, struct lfs_change *changes, size_t count,
                     struct lfs_error *error)
{
    struct lfs_handle handle;
    int err = 0;

    lfs_pool_rouse(pool, changes, count); /* so that they wake together */
    for (const struct lfs_change *change = changes; change < changes + count && !err; change++) {
        err = lfs_shelf_demand(pool->shelf, change->id, LFS_CAUSE_CHECK);
        if (!err && change->member.role == LFS_ROLE_PARITY)
            err = lfs_pool_clear_map(
                pool, &change->member,
                lfs_handle_open(&handle, pool->log, change->id, change->member.size_bytes));
        if (err)
            return lfs_fail(error, err, "the spare disk %" PRIu32 " cannot be used: %s", change->id,
                            lfs_strerror(err));
    }
    lfs_pool_hold_parity(pool);
    err = lfs_pool_amend(pool, changes, count, error);
    lfs_pool_release_parity(pool);
    if (!err)
        lfs_say(pool->env, LFS_LEVEL_NOTICE, "the pool grows: %zu spare%s joined group %" PRIu32,
                count, count == 1 ? "" : "s", changes->member.group);
    return err ? err : lfs_pool_enlist(pool);
}

int lfs_pool_grow(struct lfs_pool *pool, struct lfs_error *error)
{
    struct lfs_change changes[LFS_GROUP_MAX];
    struct lfs_seating *seating;
    size_t count = 0;

    pthread_mutex_lock(&pool->change_lock);
    int err = lfs_seating_take(pool, &seating);
    if (!err)
        err = lfs_seating_propose(seating, changes, &count);
    free(seating);
    if (!err)
        err = count ? carry_out(pool, changes, count, error) : -ENOSPC;
    if (err) { /* under change_lock, so that a disk added meanwhile is not overlooked */
        lfs_log_lock(pool->log);
        pool->log->may_grow = false;
        lfs_log_unlock(pool->log);
    }
    pthread_mutex_unlock(&pool->change_lock);
    return err;
}
