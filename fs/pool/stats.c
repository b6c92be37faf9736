/* The state of a pool, from memory and the index. */
#include "fs/log/group.h"
#include "fs/log/members.h"
#include "fs/log/pending.h"
#include "fs/log/space.h"
#include "fs/log/stage.h"
#include "fs/log/write_group.h"
#include "fs/pool/assembly.h"
#include "fs/tree/lifecycle.h"

#include <stdlib.h>
#include <string.h>

void lfs_pool_space(struct lfs_pool *pool, struct lfs_space *space)
{
    lfs_log_lock(pool->log);
    lfs_log_space(pool->log, space);
    lfs_log_unlock(pool->log);
}

size_t lfs_pool_wakes(struct lfs_pool *pool, struct lfs_wake *wakes, size_t capacity)
{
    return lfs_shelf_wakes(pool->shelf, wakes, capacity);
}

static int describe_disk(struct lfs_pool *pool, lfs_disk_id_t id,
                         const struct lfs_disk_power *power, struct lfs_disk_stats *stats)
{
    struct lfs_log *log = pool->log;
    const struct lfs_log_disk *disk = log->disks[id];
    const bool head = log->head_state != LFS_HEAD_ADRIFT && log->mark.next.place.disk == id;
    const struct lfs_census *census;
    const int err = lfs_space_census(log, id, &census);

    *stats = (struct lfs_disk_stats){
        .id = id,
        .path = lfs_roster_path(pool->roster, id),
        .role = disk->member.role,
        .disk_class = lfs_disk_class(census->segments, head),
        .head = head,
        .grouped = disk->member.grouped,
        .spare = lfs_member_is_spare(&log->pool, &disk->member),
        .group = disk->member.group,
        .stale = disk->stale,
        .covered = lfs_group_survives(log, id, 0),
        .scrubbed = disk->scrubbed,
        .size_bytes = disk->member.size_bytes,
        .live_bytes = census->live_bytes[LFS_CLASS_VOLATILE] + census->live_bytes[LFS_CLASS_STABLE],
        .power = *power,
    };
    memcpy(stats->segments, census->segments, sizeof stats->segments);
    if ((disk->write_error || disk->stale) && power->health == LFS_DISK_OK)
        stats->power.health = LFS_DISK_FAILED;
    return err;
}

static void mark_write_groups(struct lfs_log *log, struct lfs_stats *stats)
{
    const lfs_disk_id_t head =
        log->head_state == LFS_HEAD_ADRIFT ? LFS_NO_DISK : log->mark.next.place.disk;
    lfs_disk_id_t disks[LFS_GROUP_MAX];
    lfs_disk_id_t next;

    for (size_t i = head < stats->disk_count ? lfs_write_group(log, head, disks) : 0; i--;)
        if (disks[i] < stats->disk_count)
            stats->disks[disks[i]].writes = true;
    for (size_t i = lfs_space_rank(log, LFS_STREAM_LOG, head, &next)
                        ? 0
                        : lfs_write_group(log, next, disks);
         i--;)
        if (disks[i] < stats->disk_count)
            stats->disks[disks[i]].writes_next = true;
}

static bool is_retired(const struct lfs_log *log, lfs_disk_id_t id)
{
    return log->disks[id]->member.flags & LFS_MEMBER_RETIRED;
}

static void drop_retired(const struct lfs_log *log, struct lfs_stats *stats)
{
    uint32_t kept = 0;

    for (lfs_disk_id_t id = 0; id < stats->disk_count; id++)
        if (!is_retired(log, id))
            stats->disks[kept++] = stats->disks[id];
    stats->disk_count = kept;
}

static void describe_losses(struct lfs_log *log, struct lfs_stats *stats)
{
    const struct lfs_losses *losses = &log->losses;
    bool flawed = false;

    lfs_losses_review(log);
    stats->lost_files = losses->list ? losses->list->count : 0;
    stats->lost_files_complete = !losses->list_wanted && !losses->listing;
    for (lfs_disk_id_t id = 0; id < stats->disk_count; id++)
        flawed |= stats->disks[id].scrubbed.flaws && stats->disks[id].power.health == LFS_DISK_OK;
    if (flawed || lfs_losses_are_final(log) || log->failure)
        stats->health = LFS_POOL_DAMAGED;
}

static int describe_pool(struct lfs_pool *pool, const struct lfs_disk_power *power,
                         struct lfs_stats *stats)
{
    struct lfs_log *log = pool->log;
    int err = 0;

    stats->uuid = log->pool.uuid;
    memcpy(stats->label, log->pool.label, sizeof stats->label);
    memcpy(stats->failure, log->failure_text, sizeof stats->failure);
    stats->read_only = log->failure || log->mode != LFS_LOG_WRITE;
    stats->segment_bytes = log->pool.segment_bytes;
    stats->unprotected_bytes = lfs_unprotected_bytes(log);
    stats->code = log->pool.code;
    stats->wakes_avoided = log->parity ? log->parity->wakes_avoided : 0;
    stats->healed = log->parity ? log->parity->healed : 0;
    stats->traffic = log->traffic;
    lfs_log_space(log, &stats->space);
    lfs_stage_stats(log, &stats->stage);
    for (lfs_disk_id_t id = 0; id < stats->disk_count && !err; id++) {
        err = describe_disk(pool, id, &power[id], &stats->disks[id]);
        if (stats->disks[id].power.health != LFS_DISK_OK && !is_retired(log, id))
            stats->health = LFS_POOL_DEGRADED;
    }
    mark_write_groups(log, stats);
    describe_losses(log, stats);
    drop_retired(log, stats);
    return err;
}

int lfs_pool_stats(struct lfs_pool *pool, struct lfs_stats **stats)
{
    const uint32_t count = lfs_log_disk_count(pool->log);
    struct lfs_stats *made = calloc(1, sizeof *made + count * sizeof made->disks[0]);
    struct lfs_disk_power *power = calloc(count, sizeof *power);
    int err = -ENOMEM;

    if (made && power) {
        made->disk_count = count;
        lfs_tree_cache_stats(pool->tree, &made->cache);
        lfs_log_lock(pool->log);
        lfs_shelf_status(pool->shelf, power, count);
        err = describe_pool(pool, power, made);
        lfs_log_unlock(pool->log);
    }
    free(power);
    if (err)
        free(made);
    else
        *stats = made;
    return err;
}
