/*
 * Reading segments. With parity, a disk that is lost, fails a read or merely sleeps is an erasure.
 *
 * Going round a sleeping disk is renting, and waking it is buying: reads are rebuilt until together
 * they have cost as much as the wake, and then it is woken.
 */
#include "fs/log/read.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/log/decode.h"

#include <stdlib.h>
#include <string.h>

/* After this long without one, a read of a sleeping disk would have needed a wake of its own. */
#define DETOUR_NS (60 * LFS_SECOND)

enum route {
    ROUTE_DIRECT,
    ROUTE_DETOUR,  /* it sleeps, and those that spin will do */
    ROUTE_WAIT,    /* it sleeps, and those that are waking will do */
    ROUTE_REBUILD, /* it is lost */
};

struct range {
    struct lfs_place from;
    size_t size_bytes;
    uint32_t skip_bytes; /* to the chunk that it was made for */
};

static struct range range_of(const struct lfs_chunk *chunk)
{
    struct range range = {chunk->place, 0, chunk->place.offset_bytes % LFS_BLOCK_BYTES};

    range.from.offset_bytes -= range.skip_bytes;
    range.size_bytes = lfs_round_up(range.skip_bytes + chunk->size_bytes, LFS_BLOCK_BYTES);
    return range;
}

bool lfs_log_can_read(struct lfs_log *log, const struct lfs_place *place)
{
    if (place->disk >= log->disk_count || place->slot >= log->disks[place->disk]->slots)
        return false;

    const struct lfs_group *group = lfs_group_of(log, place->disk);
    return lfs_shelf_is_usable(log->shelf, place->disk) ||
           (group && lfs_group_guards(log, group, lfs_position_of(log, place->disk)));
}

static bool is_inside(struct lfs_log *log, const struct range *range)
{
    return lfs_log_can_read(log, &range->from) &&
           range->from.offset_bytes + range->size_bytes <= log->pool.segment_bytes;
}

/* What the present detour round the disk has read; with `more`, counts that in. */
static uint64_t detour_bytes(struct lfs_log *log, lfs_disk_id_t disk, uint64_t more_bytes)
{
    struct lfs_detour *detour = &log->parity->detours[disk];
    const lfs_ns_t now_ns = lfs_monotonic_ns(log->env);

    pthread_mutex_lock(&log->parity->lock);
    if (now_ns - detour->last_ns > DETOUR_NS)
        detour->bytes = 0;
    if (more_bytes) {
        log->parity->wakes_avoided += !detour->bytes;
        detour->bytes += more_bytes;
        detour->last_ns = now_ns;
    }

    const uint64_t bytes = detour->bytes;
    pthread_mutex_unlock(&log->parity->lock);
    return bytes;
}

static bool is_worth_a_detour(struct lfs_log *log, const struct range *range, uint64_t positions)
{
    const lfs_disk_id_t disk = range->from.disk;
    uint32_t sources;

    return lfs_decode_is_possible(log, &range->from, range->size_bytes, positions, &sources) &&
           lfs_code_beats_wake(&log->disks[disk]->profile, sources,
                               detour_bytes(log, disk, 0) + range->size_bytes);
}

static enum route route_for(struct lfs_log *log, const struct range *range)
{
    const lfs_disk_id_t disk = range->from.disk;
    const struct lfs_group *group = lfs_group_of(log, disk);

    if (!group || lfs_shelf_is_awake(log->shelf, disk) || lfs_shelf_is_waking(log->shelf, disk))
        return !group || lfs_shelf_is_usable(log->shelf, disk) ? ROUTE_DIRECT : ROUTE_REBUILD;
    if (!lfs_shelf_is_usable(log->shelf, disk))
        return ROUTE_REBUILD;

    const uint64_t usable = lfs_group_usable(log, group);
    const uint64_t awake = lfs_group_awake(log, group, usable);
    uint64_t waking = 0;
    if (is_worth_a_detour(log, range, awake))
        return ROUTE_DETOUR;
    LFS_EACH_BIT(position, usable & ~awake)
    waking |= (uint64_t)lfs_shelf_is_waking(log->shelf, group->disks[position]) << position;
    return waking && is_worth_a_detour(log, range, awake | waking) ? ROUTE_WAIT : ROUTE_DIRECT;
}

bool lfs_log_is_ready(struct lfs_log *log, const struct lfs_chunk *chunk)
{
    const struct range range = range_of(chunk);
    uint32_t sources;

    if (!is_inside(log, &range))
        return false;

    const enum route route = route_for(log, &range);
    const struct lfs_group *group = lfs_group_of(log, chunk->place.disk);
    if (route == ROUTE_REBUILD)
        return lfs_decode_is_possible(log, &range.from, range.size_bytes,
                                      lfs_group_awake(log, group, lfs_group_usable(log, group)),
                                      &sources);
    return route == ROUTE_DETOUR || lfs_shelf_is_awake(log->shelf, chunk->place.disk);
}

int lfs_log_demand(struct lfs_log *log, const struct lfs_chunk *chunk,
                   const struct lfs_cause *cause)
{
    const struct range range = range_of(chunk);
    const enum route route = is_inside(log, &range) ? route_for(log, &range) : ROUTE_DIRECT;

    if (route != ROUTE_DIRECT) /* a rebuild wakes its sources together, when it is tried */
        return route == ROUTE_WAIT ? -LFS_EWAIT : 0;

    const int err = lfs_shelf_demand(log->shelf, chunk->place.disk, cause);
    return err == -EIO && lfs_group_of(log, chunk->place.disk) ? 0 : err;
}

bool lfs_log_is_lost(struct lfs_log *log, const struct lfs_chunk *chunk)
{
    const struct range range = range_of(chunk);
    struct lfs_group *group = lfs_group_of(log, chunk->place.disk);
    uint32_t sources;

    if (!is_inside(log, &range) || lfs_shelf_is_usable(log->shelf, chunk->place.disk))
        return !is_inside(log, &range);
    return !lfs_decode_is_possible(log, &range.from, range.size_bytes, lfs_group_usable(log, group),
                                   &sources);
}

static int read_direct(struct lfs_log *log, const struct range *range,
                       const struct lfs_cause *cause, uint8_t *buffer)
{
    const int err = lfs_shelf_read(log->shelf, range->from.disk, cause, buffer, range->size_bytes,
                                   lfs_place_offset(&range->from, log->pool.segment_bytes));

    if (err == -EIO && log->parity)
        lfs_group_suspect(log, range->from.disk);
    return err;
}

static int read_round_sleeper(struct lfs_log *log, const struct range *range,
                              const struct lfs_cause *cause, uint8_t *buffer)
{
    struct lfs_decoding decoding = {.cause = cause, .only_awake = true};
    const int err = lfs_decode(log, &range->from, range->size_bytes, &decoding, buffer);

    if (!err)
        detour_bytes(log, range->from.disk, range->size_bytes);
    return err;
}

int lfs_log_read(struct lfs_log *log, const struct lfs_place *from, size_t size_bytes,
                 const struct lfs_cause *cause, void *buffer)
{
    const struct range range = {*from, size_bytes, 0};
    const bool ahead = cause->reason == LFS_WAKE_READ_AHEAD;
    const bool foreground = ahead || cause->reason == LFS_WAKE_READ;

    if (!is_inside(log, &range))
        return -EIO;
    log->foreground_reads += foreground;

    const enum route route = route_for(log, &range);
    if (foreground && route == ROUTE_DETOUR && !read_round_sleeper(log, &range, cause, buffer))
        return 0;
    if (route == ROUTE_WAIT && foreground && !cause->may_block)
        return -LFS_EWAIT;
    if (ahead && route == ROUTE_DETOUR)
        return -LFS_EWAIT;

    const int err = route == ROUTE_REBUILD ? -EIO : read_direct(log, &range, cause, buffer);
    if (err != -EIO || !log->parity || lfs_shelf_is_usable(log->shelf, from->disk))
        return err;

    /* As far as anyone can know now, a lost disk ends where its parity does. */
    struct lfs_decoding decoding = {.cause = cause, .only_awake = ahead, .zeros = true};
    return lfs_decode(log, from, size_bytes, &decoding, buffer);
}

int lfs_log_read_rebuilt(struct lfs_log *log, const struct lfs_place *from, size_t size_bytes,
                         const struct lfs_cause *cause, void *buffer)
{
    struct lfs_decoding decoding = {.cause = cause, .zeros = true};

    return is_inside(log, &(const struct range){*from, size_bytes, 0})
               ? lfs_decode(log, from, size_bytes, &decoding, buffer)
               : -EIO;
}

struct recovery {
    struct lfs_log *log;
    const struct lfs_chunk *chunk;
    struct range range;
    uint8_t *blocks;
};

static int check(const struct recovery *recovery, int err)
{
    const struct lfs_chunk *chunk = recovery->chunk;

    if (err)
        return err == -ENODATA ? -EIO : err;
    return lfs_hash(recovery->blocks + recovery->range.skip_bytes, chunk->size_bytes) ==
                   chunk->checksum
               ? 0
               : -LFS_ECORRUPT;
}

static int try_rebuilding(void *context, struct lfs_decoding *decoding)
{
    const struct recovery *recovery = context;

    return check(recovery, lfs_decode(recovery->log, &recovery->range.from,
                                      recovery->range.size_bytes, decoding, recovery->blocks));
}

int lfs_log_rebuild_blocks(struct lfs_log *log, const struct lfs_chunk *chunk,
                           const struct lfs_cause *cause, uint8_t *blocks)
{
    struct recovery recovery = {log, chunk, range_of(chunk), blocks};
    struct lfs_decoding decoding = {.cause = cause};

    return is_inside(log, &recovery.range) ? lfs_decode_search(&decoding, try_rebuilding, &recovery)
                                           : -EIO;
}

static void ask_for_healing(struct lfs_log *log, const struct lfs_placed_chunk *placed)
{
    struct lfs_parity *parity = log->parity;

    pthread_mutex_lock(&parity->lock);
    if (parity->heal_count < LFS_HEALS_MAX) /* else the next read or a scrub finds it again */
        parity->heals[parity->heal_count++] = *placed;
    lfs_worker_kick(parity->worker);
    pthread_mutex_unlock(&parity->lock);
}

int lfs_log_read_chunk(struct lfs_log *log, const struct lfs_placed_chunk *placed,
                       const struct lfs_cause *cause, uint8_t *data)
{
    const struct lfs_chunk *chunk = &placed->chunk;
    struct recovery recovery = {log, chunk, range_of(chunk), NULL};

    recovery.blocks = lfs_blocks_alloc(recovery.range.size_bytes);
    if (!recovery.blocks)
        return -ENOMEM;

    const int direct =
        is_inside(log, &recovery.range)
            ? check(&recovery, read_direct(log, &recovery.range, cause, recovery.blocks))
            : -EIO;
    int err = direct;
    if ((direct == -EIO || direct == -LFS_ECORRUPT) && lfs_group_of(log, chunk->place.disk)) {
        err = lfs_log_rebuild_blocks(log, chunk, cause, recovery.blocks);
        if (!err && lfs_shelf_is_usable(log->shelf, chunk->place.disk))
            ask_for_healing(log, placed);
    }
    if (!err)
        memcpy(data, recovery.blocks + recovery.range.skip_bytes, chunk->size_bytes);
    free(recovery.blocks);
    return err;
}
