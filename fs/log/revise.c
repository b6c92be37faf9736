#include "fs/log/revise.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/code/matrix.h"
#include "fs/log/decode.h"
#include "fs/log/io.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define BUFFERS (2u + LFS_CODE_PARITY_MAX)

/* Only a lack of memory is an error here: anything else costs just this one disk. */
static int drop_out_on(struct lfs_log *log, lfs_disk_id_t disk, int err)
{
    if (!err || err == -ENOMEM)
        return err;
    lfs_io_fail(log, disk, err);
    lfs_say(log->env, LFS_LEVEL_ERROR, "parity disk %" PRIu32 " has failed: %s", disk,
            lfs_strerror(err));
    lfs_group_alert(log);
    return 0;
}

static uint64_t take_id(struct lfs_parity *parity)
{
    pthread_mutex_lock(&parity->lock);
    const uint64_t id = parity->next_id++;
    pthread_mutex_unlock(&parity->lock);
    return id;
}

static int write_pages(struct lfs_log *log, lfs_disk_id_t disk, struct lfs_stripe_map *map,
                       uint8_t *block, bool *any)
{
    const uint64_t version = take_id(log->parity);
    struct lfs_write write = {block, LFS_BLOCK_BYTES, 0};
    int err = 0;

    /* Only the holder of `work` changes a map, so it can read one without the lock. */
    for (uint32_t page = 0;
         !err && lfs_map_pack_changed(map, &page, version, block, &write.offset_bytes); page++) {
        err = lfs_io_write_blocks(log, disk, LFS_CAUSE_WRITE, &write);
        *any = true;
    }
    return err;
}

int lfs_group_commit(struct lfs_log *log, struct lfs_group *group)
{
    const uint32_t data_count = log->pool.code.data;
    uint8_t *block = lfs_blocks_alloc(LFS_BLOCK_BYTES);
    uint64_t written = 0;
    int err = block ? 0 : -ENOMEM;

    /* If a data disk fails here, the parity has what it should hold, and the log moves on. */
    LFS_EACH_BIT(position, group->unflushed & lfs_group_usable(log, group))
    {
        const int flushed = lfs_io_flush(log, group->disks[position]);

        if (position >= data_count)
            drop_out_on(log, group->disks[position], flushed);
    }
    group->unflushed = 0;
    LFS_EACH_BIT(position, lfs_usable_parity(log, group))
    {
        const lfs_disk_id_t disk = group->disks[position];
        struct lfs_stripe_map *map = group->maps[position - data_count];
        bool any = false;

        if (!err && map)
            err = drop_out_on(log, disk, write_pages(log, disk, map, block, &any));
        written |= (uint64_t)any << position;
    }
    free(block);
    LFS_EACH_BIT(position, written & lfs_usable_parity(log, group))
    {
        drop_out_on(log, group->disks[position], lfs_io_flush(log, group->disks[position]));
        pthread_mutex_lock(&log->parity->lock);
        if (!err)
            lfs_map_committed(group->maps[position - data_count]);
        pthread_mutex_unlock(&log->parity->lock);
    }
    if (err) /* the maps are still owed, and this is what has them tried again */
        group->unflushed = lfs_usable_parity(log, group);
    return err;
}

struct lfs_stripe *lfs_revision_at(struct lfs_revision *revision, uint64_t position)
{
    return &revision->stripes[position - revision->log->pool.code.data];
}

void lfs_revision_load(struct lfs_revision *revision, struct lfs_log *log, struct lfs_group *group,
                       lfs_slot_t number, const struct lfs_cause *cause)
{
    *revision = (struct lfs_revision){.log = log, .group = group, .number = number, .cause = cause};
    LFS_EACH_BIT(position, lfs_usable_parity(log, group))
    {
        struct lfs_stripe *stripe = lfs_revision_at(revision, position);

        lfs_group_get(log, group, position, number, stripe);
        revision->involved |= (uint64_t)(stripe->next.id != 0) << position;
    }
}

static int publish(struct lfs_revision *revision, uint64_t positions)
{
    int err = 0;

    LFS_EACH_BIT(position, positions)
    {
        const int set = lfs_group_set(revision->log, revision->group, position, revision->number,
                                      lfs_revision_at(revision, position));
        err = err ? err : set;
    }
    return err;
}

/* Ends the next versions of these positions: they take over, or are dropped. */
static int conclude(struct lfs_revision *revision, uint64_t positions, bool take_over)
{
    LFS_EACH_BIT(position, positions)
    {
        struct lfs_stripe *stripe = lfs_revision_at(revision, position);

        if (take_over)
            stripe->settled = stripe->next;
        stripe->next = (struct lfs_version){0};
    }
    revision->involved &= ~positions;
    return publish(revision, positions);
}

int lfs_revision_publish(struct lfs_revision *revision)
{
    return publish(revision, revision->involved);
}

int lfs_revision_cancel(struct lfs_revision *revision)
{
    return conclude(revision, revision->involved, false);
}

/* Cuts all back to the one that got least far, which is as far as any was ever relied on. */
static int level(struct lfs_revision *revision, uint64_t holders)
{
    struct lfs_version least = lfs_revision_at(revision, (uint64_t)__builtin_ctzll(holders))->next;
    uint64_t ahead = 0;

    LFS_EACH_BIT(position, holders)
    if (lfs_revision_at(revision, position)->next.extent_bytes < least.extent_bytes)
        least = lfs_revision_at(revision, position)->next;
    /* It was still copying what it had before, so none of them has anything that was relied on. */
    if (least.covers[least.growing].size_bytes > least.extent_bytes)
        return conclude(revision, holders, false);
    LFS_EACH_BIT(position, holders)
    {
        struct lfs_stripe *stripe = lfs_revision_at(revision, position);

        if (stripe->next.extent_bytes == least.extent_bytes)
            continue;
        ahead |= lfs_bit((uint32_t)position);
        stripe->next.extent_bytes = least.extent_bytes;
        stripe->next.covers[least.growing] =
            stripe->settled.covers[least.growing].size_bytes >= least.extent_bytes
                ? stripe->settled.covers[least.growing]
                : least.covers[least.growing];
    }
    return publish(revision, ahead);
}

/* Deals with the oldest next version among `open`, and takes its holders out of that set. */
static int reconcile_oldest(struct lfs_revision *revision, uint64_t *open)
{
    const struct lfs_log *log = revision->log;
    struct lfs_version oldest = {.id = UINT64_MAX};
    uint64_t holders = 0;
    bool taken_over = false;
    bool whole = true;

    LFS_EACH_BIT(position, *open)
    if (lfs_revision_at(revision, position)->next.id <= oldest.id)
        oldest = lfs_revision_at(revision, position)->next;

    const uint64_t peers = ((uint64_t)oldest.involved << log->pool.code.data) &
                           lfs_usable_parity(revision->log, revision->group);
    LFS_EACH_BIT(position, peers | *open)
    {
        const struct lfs_stripe *stripe = lfs_revision_at(revision, position);
        const bool holds = stripe->next.id == oldest.id;

        holders |= (uint64_t)holds << position;
        taken_over |= stripe->settled.id == oldest.id;
        whole &= !holds ||
                 stripe->next.extent_bytes >= lfs_version_bytes(&stripe->next, log->pool.code.data);
    }
    *open &= ~holders;
    if (!taken_over && !(peers & ~holders) && oldest.growing != LFS_NO_POSITION)
        return level(revision, holders);
    return conclude(revision, holders, whole && (taken_over || !(peers & ~holders)));
}

static int reconcile(struct lfs_log *log, struct lfs_group *group, const struct lfs_cause *cause)
{
    struct lfs_revision revision;
    int err = 0;

    LFS_EACH_BIT(position, lfs_usable_parity(log, group))
    {
        const struct lfs_stripe_map *map = group->maps[position - log->pool.code.data];

        for (lfs_slot_t number = 0; !err && lfs_map_find_open(map, &number); number++) {
            lfs_revision_load(&revision, log, group, number, cause);
            for (uint64_t open = revision.involved; open && !err;)
                err = reconcile_oldest(&revision, &open);
        }
    }
    return err;
}

int lfs_groups_agree(struct lfs_log *log)
{
    int err = 0;

    for (lfs_disk_id_t disk = 0; disk < log->disk_count && err != -ENOMEM; disk++) {
        struct lfs_group *group = lfs_group_of(log, disk);

        if (!group || lfs_position_of(log, disk) >= log->pool.code.data ||
            lfs_shelf_is_usable(log->shelf, disk))
            continue;
        err = lfs_group_load(log, group, lfs_usable_parity(log, group), LFS_CAUSE_CHECK);
        if (!err)
            err = reconcile(log, group, LFS_CAUSE_CHECK);
    }
    return err == -ENOMEM ? err : 0;
}

int lfs_group_ready(struct lfs_log *log, struct lfs_group *group, const struct lfs_cause *cause)
{
    struct lfs_parity *parity = log->parity;

    if (!parity->buffers)
        parity->buffers = lfs_blocks_alloc(BUFFERS * LFS_PIECE_BYTES);
    if (!parity->buffers)
        return -ENOMEM;

    int err = lfs_group_load(log, group, lfs_usable_parity(log, group), cause);
    LFS_EACH_BIT(position, err ? lfs_usable_parity(log, group) : 0)
    {
        err = drop_out_on(log, group->disks[position],
                          lfs_group_load(log, group, lfs_bit((uint32_t)position), cause));
        if (err)
            return err;
    }
    if (group->reconciled)
        return 0;
    /* After a kill, what the maps say may be only in the drives' caches. */
    group->unflushed |= lfs_usable_parity(log, group);
    err = reconcile(log, group, cause);
    if (!err)
        err = lfs_group_commit(log, group);
    group->reconciled = !err;
    return err;
}

uint8_t *lfs_revision_buffer(const struct lfs_revision *revision, uint64_t index)
{
    return revision->log->parity->buffers + index * LFS_PIECE_BYTES;
}

uint8_t *lfs_revision_sum(const struct lfs_revision *revision, uint64_t position)
{
    return lfs_revision_buffer(revision, 2 + position - revision->log->pool.code.data);
}

uint32_t lfs_revision_extent(struct lfs_revision *revision)
{
    return lfs_revision_at(revision, (uint64_t)__builtin_ctzll(revision->involved))
        ->next.extent_bytes;
}

int lfs_revision_read(const struct lfs_revision *revision, uint32_t position, uint32_t offset_bytes,
                      size_t size_bytes, uint8_t *buffer)
{
    struct lfs_log *log = revision->log;
    const struct lfs_place place = {revision->group->disks[position], revision->number,
                                    offset_bytes};
    struct lfs_decoding decoding = {.cause = revision->cause};

    if (place.disk == LFS_NO_DISK)
        return -EIO;

    int err = lfs_shelf_read(log->shelf, place.disk, revision->cause, buffer, size_bytes,
                             lfs_place_offset(&place, log->pool.segment_bytes));
    if (err == -EIO) {
        lfs_group_suspect(log, place.disk);
        err = lfs_decode(log, &place, size_bytes, &decoding, buffer);
    }
    return err == -ENODATA ? -EIO : err;
}

/* What a piece of settled parity should be, for when it cannot be read. */
static int resum_settled(struct lfs_revision *revision, uint64_t position, uint32_t offset_bytes,
                         size_t size_bytes)
{
    const struct lfs_code *code = &revision->log->pool.code;
    const struct lfs_version *settled = &lfs_revision_at(revision, position)->settled;
    uint8_t *sum = lfs_revision_sum(revision, position);
    uint8_t *scratch = lfs_revision_buffer(revision, 1);
    int err = 0;

    memset(sum, 0, size_bytes);
    for (uint32_t i = 0; i < code->data && !err; i++) {
        const size_t part_bytes =
            lfs_min(size_bytes, lfs_excess(settled->covers[i].size_bytes, offset_bytes));

        if (part_bytes)
            err = lfs_revision_read(revision, i, offset_bytes, part_bytes, scratch);
        if (part_bytes && !err)
            lfs_code_add(sum, scratch, part_bytes,
                         lfs_code_factor(code, (uint32_t)position - code->data, i));
    }
    return err;
}

int lfs_revision_read_settled(struct lfs_revision *revision, size_t size_bytes)
{
    struct lfs_log *log = revision->log;
    const uint32_t offset_bytes = lfs_revision_extent(revision);

    LFS_EACH_BIT(position, revision->involved)
    {
        const struct lfs_version *settled = &lfs_revision_at(revision, position)->settled;
        const struct lfs_place place = {revision->group->disks[position], settled->slot,
                                        offset_bytes};
        const size_t part_bytes =
            lfs_min(size_bytes, lfs_excess(settled->extent_bytes, offset_bytes));
        uint8_t *sum = lfs_revision_sum(revision, position);
        int err = part_bytes
                      ? lfs_shelf_read(log->shelf, place.disk, revision->cause, sum, part_bytes,
                                       lfs_place_offset(&place, log->pool.segment_bytes))
                      : 0;

        if (err == -EIO) {
            lfs_group_suspect(log, place.disk);
            if (lfs_shelf_is_usable(log->shelf, place.disk))
                err = resum_settled(revision, position, offset_bytes, part_bytes);
        }
        if (drop_out_on(log, place.disk, err))
            return err;
        memset(sum + part_bytes, 0, size_bytes - part_bytes);
    }
    revision->involved &= lfs_usable_parity(log, revision->group);
    return 0;
}

int lfs_revision_write(struct lfs_revision *revision, size_t size_bytes)
{
    struct lfs_log *log = revision->log;

    LFS_EACH_BIT(position, revision->involved)
    {
        struct lfs_version *next = &lfs_revision_at(revision, position)->next;
        const struct lfs_place place = {revision->group->disks[position], next->slot,
                                        next->extent_bytes};
        const uint8_t *borrowed = revision->borrowed[position - log->pool.code.data];
        const struct lfs_write write = {borrowed ? borrowed : lfs_revision_sum(revision, position),
                                        size_bytes,
                                        lfs_place_offset(&place, log->pool.segment_bytes)};
        const int err = drop_out_on(log, place.disk,
                                    lfs_io_write_blocks(log, place.disk, revision->cause, &write));

        if (err)
            return err;
        next->extent_bytes += (uint32_t)size_bytes;
    }
    revision->group->unflushed |= revision->involved;
    revision->involved &= lfs_usable_parity(log, revision->group);
    return publish(revision, revision->involved);
}

int lfs_revision_finish(struct lfs_revision *revision)
{
    uint32_t end_bytes = 0;
    int err = 0;

    if (!revision->involved)
        return 0;
    LFS_EACH_BIT(position, revision->involved)
    end_bytes =
        (uint32_t)lfs_max(end_bytes, lfs_version_bytes(&lfs_revision_at(revision, position)->next,
                                                       revision->log->pool.code.data));
    while (!err && revision->involved && lfs_revision_extent(revision) < end_bytes) {
        const size_t size_bytes =
            lfs_min(LFS_PIECE_BYTES, end_bytes - lfs_revision_extent(revision));

        err = lfs_revision_read_settled(revision, size_bytes);
        if (!err)
            err = lfs_revision_write(revision, size_bytes);
    }
    if (!err)
        err = lfs_group_commit(revision->log, revision->group);
    return err ? err : conclude(revision, revision->involved, true);
}

static bool take_slot(struct lfs_revision *revision, uint64_t position, lfs_slot_t *slot)
{
    struct lfs_parity *parity = revision->log->parity;

    pthread_mutex_lock(&parity->lock);
    const bool found =
        lfs_map_free_slot(revision->group->maps[position - revision->log->pool.code.data], slot);
    pthread_mutex_unlock(&parity->lock);
    return found;
}

/* Slots come free when a commit follows their version's end, so end one if need be. */
static int find_slot(struct lfs_revision *revision, uint64_t position, lfs_slot_t *slot)
{
    const struct lfs_stripe_map *map =
        revision->group->maps[position - revision->log->pool.code.data];
    struct lfs_revision other;
    lfs_slot_t number = 0;

    while (!take_slot(revision, position, slot)) {
        int err = lfs_group_commit(revision->log, revision->group);

        if (err || take_slot(revision, position, slot))
            return err;
        if (!lfs_map_find_open(map, &number))
            return -ENOSPC;
        lfs_revision_load(&other, revision->log, revision->group, number++, revision->cause);
        err = lfs_revision_finish(&other);
        if (err)
            return err;
    }
    return 0;
}

int lfs_revision_begin(struct lfs_revision *revision, uint64_t involved, uint32_t growing)
{
    struct lfs_log *log = revision->log;
    const uint64_t id = take_id(log->parity);

    LFS_EACH_BIT(position, involved)
    {
        struct lfs_stripe *stripe = lfs_revision_at(revision, position);
        lfs_slot_t slot = 0;
        const int err = drop_out_on(log, revision->group->disks[position],
                                    find_slot(revision, position, &slot));

        if (err)
            return err;
        stripe->next = stripe->settled;
        stripe->next.id = id;
        stripe->next.slot = slot;
        stripe->next.extent_bytes = 0;
        stripe->next.involved = (uint8_t)(involved >> log->pool.code.data);
        stripe->next.growing = (uint8_t)growing;
    }
    revision->involved = involved & lfs_usable_parity(log, revision->group);

    const int err = publish(revision, revision->involved);
    if (err)
        lfs_revision_cancel(revision);
    return err;
}
