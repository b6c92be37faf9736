#include "fs/log/group.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/code/matrix.h"

#include <inttypes.h>
#include <stdlib.h>

#define LOAD_PAGES 256u

int lfs_parity_create(struct lfs_log *log)
{
    struct lfs_parity *parity = calloc(1, sizeof *parity);

    if (!parity)
        return -ENOMEM;
    pthread_mutex_init(&parity->work, NULL);
    pthread_mutex_init(&parity->lock, NULL);
    TAILQ_INIT(&parity->pending);
    parity->next_id = (uint64_t)lfs_wall_ns(log->env) + 1;
    log->parity = parity;
    return 0;
}

void lfs_parity_destroy(struct lfs_log *log)
{
    struct lfs_parity *parity = log->parity;

    if (!parity)
        return;
    for (size_t i = 0; i < LFS_DISKS_MAX; i++) {
        for (size_t j = 0; parity->groups[i] && j < LFS_CODE_PARITY_MAX; j++)
            lfs_map_destroy(parity->groups[i]->maps[j]);
        free(parity->groups[i]);
    }
    for (struct lfs_pending *pending = TAILQ_FIRST(&parity->pending), *next; pending;
         pending = next) {
        next = TAILQ_NEXT(pending, link);
        free(pending);
    }
    pthread_mutex_destroy(&parity->work);
    pthread_mutex_destroy(&parity->lock);
    free(parity->buffers);
    free(parity);
}

static bool is_seated(const struct lfs_log *log, const struct lfs_member *member)
{
    return log->parity && member->grouped &&
           member->position < log->pool.code.data + log->pool.code.parity;
}

static void set_seat(struct lfs_log *log, const struct lfs_member *member, lfs_disk_id_t disk)
{
    struct lfs_group *group = log->parity->groups[member->group];

    pthread_mutex_lock(&log->parity->lock);
    if (group->disks[member->position] != disk && member->position >= log->pool.code.data) {
        lfs_map_destroy(group->maps[member->position - log->pool.code.data]);
        group->maps[member->position - log->pool.code.data] = NULL;
    }
    group->disks[member->position] = disk;
    pthread_mutex_unlock(&log->parity->lock);
}

int lfs_group_seat(struct lfs_log *log, lfs_disk_id_t disk, const struct lfs_member *member)
{
    if (!is_seated(log, member))
        return 0;
    if (!log->parity->groups[member->group]) {
        struct lfs_group *group = calloc(1, sizeof *group);

        if (!group)
            return -ENOMEM;
        for (size_t i = 0; i < LFS_GROUP_MAX; i++)
            group->disks[i] = LFS_NO_DISK;
        log->parity->groups[member->group] = group;
    }
    set_seat(log, member, disk);
    return 0;
}

void lfs_group_unseat(struct lfs_log *log, lfs_disk_id_t disk, const struct lfs_member *member)
{
    if (is_seated(log, member) && log->parity->groups[member->group] &&
        log->parity->groups[member->group]->disks[member->position] == disk)
        set_seat(log, member, LFS_NO_DISK);
}

struct lfs_group *lfs_group_of(const struct lfs_log *log, lfs_disk_id_t disk)
{
    if (disk >= log->disk_count || !is_seated(log, &log->disks[disk]->member))
        return NULL;
    return log->parity->groups[log->disks[disk]->member.group];
}

uint32_t lfs_position_of(const struct lfs_log *log, lfs_disk_id_t disk)
{
    return log->disks[disk]->member.position;
}

bool lfs_parity_is_deferred(struct lfs_parity *parity)
{
    pthread_mutex_lock(&parity->lock);
    const bool deferred = parity->deferred;
    pthread_mutex_unlock(&parity->lock);
    return deferred;
}

uint64_t lfs_parity_positions(const struct lfs_log *log)
{
    return (lfs_bit(log->pool.code.parity) - 1) << log->pool.code.data;
}

uint64_t lfs_usable_parity(struct lfs_log *log, const struct lfs_group *group)
{
    return lfs_group_usable(log, group) & lfs_parity_positions(log);
}

uint64_t lfs_group_filling(const struct lfs_log *log, const struct lfs_group *group)
{
    uint64_t filling = 0;

    LFS_EACH_BIT(position, lfs_parity_positions(log))
    {
        const lfs_disk_id_t id = group->disks[position];

        filling |= (uint64_t)(id < log->disk_count && log->disks[id]->filling) << position;
    }
    return filling;
}

static uint64_t usable_among(struct lfs_log *log, const struct lfs_group *group, uint64_t among)
{
    uint64_t usable = 0;

    LFS_EACH_BIT(position, among)
    {
        const lfs_disk_id_t id = group->disks[position];

        if (id >= log->disk_count || !lfs_shelf_is_usable(log->shelf, id))
            continue;
        /* A data disk that failed a write can still be read; parity that missed one is wrong. */
        if (position < log->pool.code.data ||
            (!log->disks[id]->write_error && !log->disks[id]->stale))
            usable |= lfs_bit((uint32_t)position);
    }
    return usable;
}

uint64_t lfs_group_usable(struct lfs_log *log, const struct lfs_group *group)
{
    return usable_among(log, group, lfs_bit(log->pool.code.data + log->pool.code.parity) - 1);
}

uint64_t lfs_group_guards(struct lfs_log *log, const struct lfs_group *group, uint32_t position)
{
    return usable_among(
        log, group, lfs_code_write_group(&log->pool.code, position) & lfs_parity_positions(log));
}

bool lfs_group_survives(struct lfs_log *log, lfs_disk_id_t disk, uint64_t positions)
{
    const struct lfs_group *group = lfs_group_of(log, disk);
    uint64_t seated = lfs_parity_positions(log);

    if (!group)
        return false;
    for (uint32_t position = 0; position < log->pool.code.data; position++)
        seated |= (uint64_t)(group->disks[position] != LFS_NO_DISK) << position;
    positions |= lfs_group_filling(log, group);
    return lfs_code_survives(&log->pool.code, (seated & ~lfs_group_usable(log, group)) | positions);
}

uint64_t lfs_group_awake(struct lfs_log *log, const struct lfs_group *group, uint64_t among)
{
    uint64_t awake = 0;

    LFS_EACH_BIT(position, among)
    awake |= (uint64_t)lfs_shelf_is_awake(log->shelf, group->disks[position]) << position;
    return awake;
}

int lfs_group_demand(struct lfs_log *log, const struct lfs_group *group, uint64_t positions,
                     const struct lfs_cause *cause)
{
    struct lfs_cause eager = *cause;
    int result = 0;

    for (uint32_t pass = 0; pass <= cause->may_block; pass++) {
        eager.may_block = pass;
        result = 0;
        LFS_EACH_BIT(position, positions)
        {
            const int err = lfs_shelf_demand(log->shelf, group->disks[position], &eager);

            result = err && (!result || result == -LFS_EWAIT) ? err : result;
        }
    }
    return result;
}

struct loading {
    struct lfs_log *log;
    lfs_disk_id_t disk;
    const struct lfs_cause *cause;
    struct lfs_stripe_map *map;
    uint8_t *blocks;
};

static int read_pages(const struct loading *loading, uint32_t first, uint32_t count, uint32_t copy,
                      uint8_t *blocks)
{
    return lfs_shelf_read(loading->log->shelf, loading->disk, loading->cause, blocks,
                          (size_t)count * LFS_BLOCK_BYTES,
                          lfs_map_page_offset(loading->map, first, copy));
}

static int load_copy(struct loading *loading, uint32_t first, uint32_t count, uint32_t copy)
{
    const int whole = read_pages(loading, first, count, copy, loading->blocks);

    for (uint32_t i = 0; i < count; i++) {
        uint8_t *block = loading->blocks + (size_t)i * LFS_BLOCK_BYTES;
        int err = whole == -EIO ? read_pages(loading, first + i, 1, copy, block) : whole;

        if (err == -EIO)
            lfs_group_suspect(loading->log, loading->disk);
        if (err == -EIO && lfs_shelf_is_usable(loading->log->shelf, loading->disk))
            err = lfs_map_forfeit(loading->map, first + i);
        else if (!err)
            err = lfs_map_offer(loading->map, first + i, copy, block);
        if (err)
            return err;
    }
    return 0;
}

static int load_map(struct lfs_log *log, struct lfs_group *group, uint64_t position,
                    const struct lfs_cause *cause)
{
    const lfs_disk_id_t disk = group->disks[position];
    struct loading loading = {log, disk, cause,
                              lfs_map_create(&log->pool, &log->disks[disk]->member),
                              lfs_blocks_alloc((size_t)LOAD_PAGES * LFS_BLOCK_BYTES)};
    struct lfs_stripe_map **seat = &group->maps[position - log->pool.code.data];
    int err = loading.map && loading.blocks ? 0 : -ENOMEM;
    const uint32_t pages = err ? 0 : lfs_map_pages(loading.map);

    for (uint32_t copy = 0; copy < 2; copy++)
        for (uint32_t first = 0; first < pages && !err; first += LOAD_PAGES)
            err = load_copy(&loading, first, (uint32_t)lfs_min(LOAD_PAGES, pages - first), copy);
    free(loading.blocks);

    const uint64_t highest = err ? 0 : lfs_map_loaded(loading.map);
    pthread_mutex_lock(&log->parity->lock);
    if (!err && !*seat && group->disks[position] == disk) { /* else another thread was first */
        *seat = loading.map;
        loading.map = NULL;
        log->parity->next_id = lfs_max(log->parity->next_id, highest + 1);
    }
    pthread_mutex_unlock(&log->parity->lock);
    lfs_map_destroy(loading.map);
    return err;
}

int lfs_group_load(struct lfs_log *log, struct lfs_group *group, uint64_t positions,
                   const struct lfs_cause *cause)
{
    uint64_t absent = 0;

    pthread_mutex_lock(&log->parity->lock);
    LFS_EACH_BIT(position, positions & lfs_parity_positions(log))
    absent |= (uint64_t)!group->maps[position - log->pool.code.data] << position;
    pthread_mutex_unlock(&log->parity->lock);

    int result = absent ? lfs_group_demand(log, group, absent, cause) : 0;
    if (result == -LFS_EWAIT)
        return result;
    LFS_EACH_BIT(position, absent)
    {
        const int err = load_map(log, group, position, cause);

        result = result ? result : err;
    }
    return result;
}

bool lfs_group_get(struct lfs_log *log, const struct lfs_group *group, uint64_t position,
                   lfs_slot_t number, struct lfs_stripe *stripe)
{
    pthread_mutex_lock(&log->parity->lock);
    const struct lfs_stripe_map *map = group->maps[position - log->pool.code.data];
    if (map)
        lfs_map_get(map, number, stripe);
    else
        *stripe = (struct lfs_stripe){0};
    pthread_mutex_unlock(&log->parity->lock);
    return map;
}

int lfs_group_set(struct lfs_log *log, struct lfs_group *group, uint64_t position,
                  lfs_slot_t number, const struct lfs_stripe *stripe)
{
    pthread_mutex_lock(&log->parity->lock);
    const int err = lfs_map_set(group->maps[position - log->pool.code.data], number, stripe);
    pthread_mutex_unlock(&log->parity->lock);
    return err;
}

struct lfs_coverage lfs_group_coverage(struct lfs_log *log, const struct lfs_group *group,
                                       uint64_t guards, uint32_t position, lfs_slot_t number)
{
    struct lfs_coverage coverage = {guards ? UINT32_MAX : 0, 0};
    struct lfs_stripe stripe;

    LFS_EACH_BIT(guard, guards)
    {
        lfs_group_get(log, group, guard, number, &stripe);

        const uint64_t size_bytes = lfs_max(stripe.settled.covers[position].size_bytes,
                                            stripe.next.covers[position].size_bytes);
        coverage.least_bytes = (uint32_t)lfs_min(coverage.least_bytes, size_bytes);
        coverage.most_bytes = (uint32_t)lfs_max(coverage.most_bytes, size_bytes);
    }
    return coverage;
}

void lfs_group_alert(struct lfs_log *log)
{
    pthread_mutex_lock(&log->parity->lock);
    log->parity->disks_changed = true;
    lfs_worker_kick(log->parity->worker);
    pthread_mutex_unlock(&log->parity->lock);
}

void lfs_group_suspect(struct lfs_log *log, lfs_disk_id_t disk)
{
    const struct lfs_cause cause = {.reason = LFS_WAKE_CHECK};
    uint8_t *block = lfs_blocks_alloc(LFS_BLOCK_BYTES);
    bool dead = block && lfs_shelf_is_usable(log->shelf, disk);

    for (uint32_t copy = 0; copy < LFS_LABEL_COPIES && dead; copy++)
        dead = lfs_shelf_read(log->shelf, disk, &cause, block, LFS_BLOCK_BYTES,
                              lfs_super_offset(log->disks[disk]->member.size_bytes, copy)) == -EIO;
    free(block);
    if (!dead)
        return;
    lfs_shelf_fail(log->shelf, disk);
    lfs_say(log->env, LFS_LEVEL_ERROR, "disk %" PRIu32 " has failed: nothing on it can be read",
            disk);
    lfs_group_alert(log);
}
