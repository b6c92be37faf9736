/* Making a pool. The roster is written last, so a pool that has one is complete. */
#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/base/text.h"
#include "fs/log/geometry.h"
#include "fs/pool/assembly.h"
#include "fs/pool/drives.h"
#include "fs/pool/layout.h"
#include "fs/pool/parts.h"
#include "fs/tree/lifecycle.h"

#include <dirent.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <uuid/uuid.h>

static int check_request(const struct lfs_format_request *request, struct lfs_error *error)
{
    const uint64_t segment_bytes = request->segment_bytes;

    if (!request->disk_count || request->disk_count > LFS_DISKS_MAX)
        return lfs_fail(error, -EINVAL, "a pool has 1 to %u disks, not %" PRIu32, LFS_DISKS_MAX,
                        request->disk_count);
    if (request->label && strlen(request->label) > LFS_LABEL_MAX_BYTES)
        return lfs_fail(error, -EINVAL, "the label is too long: it may have %u bytes",
                        LFS_LABEL_MAX_BYTES);
    if (segment_bytes % LFS_MIB || segment_bytes > LFS_SEGMENT_MAX_BYTES)
        return lfs_fail(error, -EINVAL,
                        "the segment size must be a whole number of MiB, from 1M to 1G");
    if (request->cache_count >= request->disk_count)
        return lfs_fail(error, -EINVAL, "a pool needs a disk beside its cache drives");

    const int err = lfs_layout_check_cache_drives(request->cache_count, error);
    return err ? err
               : lfs_layout_check(&request->code, request->disk_count - request->cache_count,
                                  error);
}

static void lay_out(const struct lfs_format_request *request, const struct lfs_identity *pool,
                    const uint64_t *sizes_bytes, lfs_disk_id_t id, struct lfs_member *member)
{
    const uint32_t count = request->disk_count - request->cache_count;

    if (id < count)
        lfs_layout_member(pool, sizes_bytes, count, id, member);
    else
        lfs_layout_cache_drive(pool->segment_bytes, sizes_bytes[id], member);
}

int lfs_pool_plan(const struct lfs_format_request *request, const uint64_t *sizes_bytes,
                  struct lfs_geometry *geometry, struct lfs_error *error)
{
    uint64_t smallest_bytes = UINT64_MAX;
    uint64_t slots = 0;
    int err = check_request(request, error);

    if (err)
        return err;
    for (uint32_t i = 0; i < request->disk_count - request->cache_count; i++)
        smallest_bytes = lfs_min(smallest_bytes, sizes_bytes[i]);

    const uint32_t segment_bytes = request->segment_bytes
                                       ? (uint32_t)request->segment_bytes
                                       : lfs_default_segment_bytes(smallest_bytes);
    const struct lfs_identity pool = {.segment_bytes = segment_bytes, .code = request->code};
    struct lfs_member member;

    *geometry = (struct lfs_geometry){.segment_bytes = segment_bytes};
    for (uint32_t i = 0; i < request->disk_count && !err; i++) {
        lay_out(request, &pool, sizes_bytes, i, &member);
        err = lfs_layout_check_size(request->paths[i], sizes_bytes[i], segment_bytes, member.role,
                                    error);
        geometry->roles[i] = (uint8_t)member.role;
        if (member.role == LFS_ROLE_CACHE)
            continue;
        geometry->raw_bytes += sizes_bytes[i];
        slots += member.slots;
        if (member.role == LFS_ROLE_DATA)
            geometry->idle_bytes +=
                (uint64_t)(lfs_disk_slots(sizes_bytes[i], segment_bytes) - member.slots) *
                segment_bytes;
    }
    geometry->capacity_bytes = lfs_capacity_bytes(slots, segment_bytes);
    return err;
}

static int check_empty(const char *directory, struct lfs_error *error)
{
    DIR *listing = opendir(directory);
    const struct dirent *entry = NULL;

    if (!listing)
        return lfs_fail(error, -errno, "cannot list %s: %s", directory, lfs_strerror(-errno));
    do
        entry = readdir(listing);
    while (entry && (!strcmp(entry->d_name, ".") || !strcmp(entry->d_name, "..")));

    const bool empty = !entry;
    closedir(listing);
    if (empty)
        return 0;
    lfs_fail(error, -EEXIST, "the pool directory %s is not empty", directory);
    lfs_advise(error, "Give a new or empty directory.");
    return -EEXIST;
}

static int open_disks(struct lfs_pool *pool, const struct lfs_format_request *request,
                      uint64_t *sizes_bytes, struct lfs_error *error)
{
    for (uint32_t i = 0; i < request->disk_count; i++) {
        struct lfs_device *device;
        const int err =
            lfs_open_device(pool->env, request->paths[i], LFS_ACCESS_WRITE, &device, error);

        if (err)
            return err;
        pool->gathering.devices[i] = device;
        sizes_bytes[i] = device->size_bytes;
    }
    return 0;
}

static int fill_roster(struct lfs_pool *pool, const struct lfs_format_request *request,
                       const uint64_t *sizes_bytes, const struct lfs_geometry *geometry)
{
    struct lfs_roster *roster = pool->roster;
    int err = lfs_roster_extend(roster, request->disk_count);

    uuid_generate_random(roster->pool.uuid.bytes);
    if (getrandom(&roster->pool.salt, sizeof roster->pool.salt, 0) < 0)
        return -errno;
    roster->pool.segment_bytes = (uint32_t)geometry->segment_bytes;
    roster->pool.code = request->code;
    snprintf(roster->pool.label, sizeof roster->pool.label, "%s",
             request->label ? request->label : "");
    for (lfs_disk_id_t id = 0; id < request->disk_count && !err; id++) {
        struct lfs_roster_disk *disk = roster->disks[id];
        const struct lfs_device *device = pool->gathering.devices[id];

        uuid_generate_random(disk->member.uuid.bytes);
        lay_out(request, &roster->pool, sizes_bytes, id, &disk->member);
        lfs_profile_format(disk->member.role == LFS_ROLE_CACHE && request->cache_profile
                               ? request->cache_profile
                               : request->profile,
                           disk->member.profile, sizeof disk->member.profile);
        memcpy(disk->serial, device->serial, sizeof disk->serial);
        err = lfs_roster_set_path(roster, id, request->paths[id]);
    }
    return err;
}

static int label_disks(struct lfs_pool *pool, struct lfs_error *error)
{
    const struct lfs_roster *roster = pool->roster;

    for (lfs_disk_id_t id = 0; id < roster->count; id++) {
        struct lfs_super super;

        lfs_roster_super(roster, id, &super);

        const int err = lfs_label_write(pool->gathering.devices[id], &super);

        if (err)
            return lfs_fail(error, err, "cannot write to %s: %s", lfs_roster_path(roster, id),
                            lfs_strerror(err));
    }
    return 0;
}

static int write_pool(struct lfs_pool *pool, const struct lfs_format_request *request,
                      struct lfs_error *error)
{
    struct lfs_new_root root = {request->uid, request->gid, lfs_wall_time(pool->env)};
    struct lfs_options options;
    int err = chmod(pool->directory, 0700) ? -errno : 0;

    lfs_options_default(&options);
    if (!err)
        err = lfs_index_open(pool->directory, LFS_INDEX_DRAFT, false, &pool->index);
    if (!err)
        err = label_disks(pool, error);
    if (!err)
        err = lfs_pool_assemble(pool, &options, LFS_LOG_WRITE, false);
    if (!err)
        err = lfs_log_begin(pool->log);
    return err ? err : lfs_pool_run(pool, LFS_TIER_WRITE, lfs_tree_make_root, &root);
}

int lfs_pool_format(const struct lfs_env *env, const struct lfs_format_request *request,
                    struct lfs_uuid *uuid, struct lfs_error *error)
{
    struct lfs_error why = {0};
    uint64_t sizes_bytes[LFS_DISKS_MAX] = {0};
    struct lfs_geometry geometry = {0};
    struct lfs_pool *pool = NULL;
    int err = check_request(request, &why);

    if (!err)
        err = lfs_drives_check(env, request, &why);
    if (!err)
        err = lfs_pool_begin(env, request->directory, true, &pool, &why);
    if (!err)
        err = check_empty(request->directory, &why);
    if (!err)
        err = open_disks(pool, request, sizes_bytes, &why);
    if (!err)
        err = lfs_pool_plan(request, sizes_bytes, &geometry, &why);
    if (!err)
        err = fill_roster(pool, request, sizes_bytes, &geometry);
    if (!err)
        err = write_pool(pool, request, &why);
    if (err && !*why.cause)
        lfs_fail(&why, err, "cannot make the pool %s: %s", request->directory, lfs_strerror(err));
    if (err)
        return lfs_pool_give_up(pool, err, &why, error);
    if (uuid)
        *uuid = pool->roster->pool.uuid;
    pool->roster_pending = true;
    return lfs_pool_close(pool, error);
}
