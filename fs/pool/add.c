/* Adding disks to an open pool. */
#include "fs/base/env.h"
#include "fs/log/members.h"
#include "fs/log/stage.h"
#include "fs/pool/layout.h"
#include "fs/pool/newcomer.h"
#include "fs/pool/seating.h"
#include "fs/tree/lifecycle.h"

#include <coldlfs/members.h>

#include <inttypes.h>
#include <stdlib.h>
#include <uuid/uuid.h>

static int check_cache_drives(struct lfs_log *log, uint32_t more, struct lfs_error *error)
{
    struct lfs_stage_stats stats;

    lfs_log_lock(log);
    lfs_stage_stats(log, &stats);
    lfs_log_unlock(log);
    return lfs_layout_check_cache_drives(stats.drives + more, error);
}

static int check_request(struct lfs_pool *pool, const struct lfs_add_request *request,
                         struct lfs_error *error)
{
    const uint32_t left = LFS_DISKS_MAX - pool->log->disk_count;

    if (!request->disk_count)
        return lfs_fail(error, -EINVAL, "no disk is given");
    if (request->disk_count > left)
        return lfs_fail(error, -E2BIG,
                        "a pool has numbers for %u disks, retired ones too, and %" PRIu32
                        " are left",
                        LFS_DISKS_MAX, left);

    const int err = request->cache ? check_cache_drives(pool->log, request->disk_count, error) : 0;
    return err ? err : lfs_pool_check_writable(pool, error);
}

static int welcome(struct lfs_seating *seating, const struct lfs_add_request *request,
                   struct lfs_change *change, struct lfs_error *error)
{
    struct lfs_pool *pool = seating->pool;
    const uint32_t segment_bytes = pool->log->pool.segment_bytes;
    struct lfs_sitter *disk = &seating->disks[seating->count];
    struct lfs_super super;
    int err = lfs_pool_open_newcomer(pool, change->path, LFS_NO_DISK,
                                     request->cache ? LFS_ROLE_CACHE : LFS_ROLE_DATA,
                                     &change->device, &super, error);

    if (!err)
        err = lfs_drive_find(pool->env, change->path, &disk->drive);
    if (err)
        return err;
    change->id = seating->count++;
    disk->sound = true;
    disk->member.size_bytes = change->device->size_bytes;
    uuid_generate_random(disk->member.uuid.bytes);
    lfs_profile_format(request->profile, disk->member.profile, sizeof disk->member.profile);
    if (request->cache)
        lfs_layout_cache_drive(segment_bytes, disk->member.size_bytes, &disk->member);
    else if (pool->log->parity)
        lfs_seating_fill(seating, change->id);
    else
        disk->member.slots = lfs_disk_slots(disk->member.size_bytes, segment_bytes);
    change->member = disk->member;
    return 0;
}

static int plan(struct lfs_pool *pool, const struct lfs_add_request *request,
                struct lfs_change *changes, struct lfs_error *error)
{
    struct lfs_seating *seating;
    int err = lfs_seating_take(pool, &seating);

    for (uint32_t i = 0; i < request->disk_count && !err; i++) {
        changes[i].path = request->paths[i];
        err = welcome(seating, request, &changes[i], error);
    }
    free(seating);
    return err;
}

static int carry_out(struct lfs_pool *pool, struct lfs_change *changes, uint32_t count,
                     struct lfs_error *error)
{
    int err = lfs_pool_rouse(pool, changes, count);

    for (uint32_t i = 0; i < count && !err; i++)
        err = lfs_pool_brand(pool, &changes[i], error);
    if (err)
        return err;
    lfs_pool_hold_parity(pool);
    err = lfs_pool_amend(pool, changes, count, error);
    lfs_pool_release_parity(pool);
    return err ? err : lfs_pool_enlist(pool);
}

static struct lfs_added describe(const struct lfs_pool *pool, const struct lfs_change *change)
{
    const struct lfs_member *member = &change->member;

    return (struct lfs_added){
        .id = change->id,
        .size_bytes = member->size_bytes,
        .usable_bytes = member->role == LFS_ROLE_CACHE
                            ? 0
                            : (uint64_t)member->slots * pool->log->pool.segment_bytes,
        .spare = lfs_member_is_spare(&pool->log->pool, member),
        .grouped = member->grouped,
        .group = member->group,
    };
}

static int add(struct lfs_pool *pool, const struct lfs_add_request *request,
               struct lfs_added *added, struct lfs_error *error)
{
    struct lfs_change *changes = calloc(request->disk_count, sizeof *changes);

    if (!changes)
        return -ENOMEM;

    int err = plan(pool, request, changes, error);
    if (!err && !request->dry_run)
        err = carry_out(pool, changes, request->disk_count, error);
    if (!err && !request->dry_run && request->cache && lfs_tree_attach_drives(pool->tree))
        lfs_say(pool->env, LFS_LEVEL_WARNING,
                "out of memory: the new drive caches from the next mount");
    for (uint32_t i = 0; i < request->disk_count; i++) {
        added[i] = describe(pool, &changes[i]);
        if (changes[i].device)
            changes[i].device->ops->close(changes[i].device);
    }
    free(changes);
    return err;
}

int lfs_pool_add(struct lfs_pool *pool, const struct lfs_add_request *request,
                 struct lfs_added *added, struct lfs_error *error)
{
    struct lfs_error why = {0};

    pthread_mutex_lock(&pool->change_lock);
    int err = check_request(pool, request, &why);
    if (!err)
        err = add(pool, request, added, &why);
    pthread_mutex_unlock(&pool->change_lock);
    if (err && !*why.cause)
        lfs_fail(&why, err, "cannot add the disks: %s", lfs_strerror(err));
    if (err && error)
        *error = why;
    return err;
}
