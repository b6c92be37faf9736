#include "tools/lfsctl/newcomers.h"

#include "fs/fuse/json.h"
#include "tools/common/paths.h"
#include "tools/common/signature.h"

#include <coldlfs/format.h>
#include <coldlfs/profile.h>

#include <stdlib.h>

/* The daemon would wait for itself. */
static int check_outside(const struct location *location, const struct tool_place *disk,
                         struct lfs_error *error)
{
    struct stat mount;

    if (stat(location->mountpoint, &mount) || !disk->footprint.inode ||
        disk->footprint.device != mount.st_dev)
        return 0;
    lfs_fail(error, -EINVAL, "%s lies in the pool itself", disk->path);
    lfs_advise(error, "Keep images outside the mount point.");
    return -EINVAL;
}

static int find_one(const struct location *location, struct newcomers *newcomers, uint32_t index,
                    struct lfs_error *error)
{
    struct tool_place *disk = &newcomers->places[index];
    int err = tool_locate(newcomers->paths[index], disk, error);

    if (!err && disk->missing) {
        lfs_fail(error, -ENOENT, "%s does not exist", disk->path);
        lfs_advise(error, "List the drives with lsblk, or make an image with truncate -s SIZE.");
        return -ENOENT;
    }
    if (!err)
        err = tool_identify(disk, "Give the mount point first, and the disk last.", error);
    if (!err)
        err = tool_check_named_once(newcomers->places, index, error);
    return err ? err : check_outside(location, disk, error);
}

int newcomers_find(const struct location *location, char *const *given, uint32_t count,
                   struct newcomers *newcomers, struct lfs_error *error)
{
    int err = 0;

    *newcomers = (struct newcomers){0};
    if (count > LFS_DISKS_MAX)
        return lfs_fail(error, -E2BIG, "a pool has at most %u disks", LFS_DISKS_MAX);
    newcomers->paths = calloc(count, sizeof *newcomers->paths);
    newcomers->places = calloc(count, sizeof *newcomers->places);
    newcomers->sizes_bytes = calloc(count, sizeof *newcomers->sizes_bytes);
    if (!newcomers->paths || !newcomers->places || !newcomers->sizes_bytes)
        return lfs_fail(error, -ENOMEM, "out of memory");
    newcomers->count = count;
    for (uint32_t i = 0; i < count && !err; i++) {
        err = tool_make_absolute(given[i], &newcomers->paths[i], error);
        if (!err)
            err = find_one(location, newcomers, i, error);
    }
    return err;
}

void newcomers_free(struct newcomers *newcomers)
{
    for (uint32_t i = 0; i < newcomers->count; i++)
        free(newcomers->paths[i]);
    free(newcomers->paths);
    free(newcomers->places);
    free(newcomers->sizes_bytes);
}

int newcomers_check_unused(struct newcomers *newcomers, struct lfs_error *error)
{
    int err = 0;

    for (uint32_t i = 0; i < newcomers->count && !err; i++)
        err = tool_check_unused(&newcomers->places[i], &newcomers->sizes_bytes[i], error);
    return err;
}

int newcomers_clear(const struct newcomers *newcomers, bool force, struct lfs_error *error)
{
    int err = 0;

    for (uint32_t i = 0; i < newcomers->count && !err; i++)
        err = force ? tool_wipe_signatures(newcomers->paths[i], error)
                    : tool_refuse_signatures(newcomers->paths[i], newcomers->sizes_bytes[i], error);
    return err;
}

int newcomers_profile(const char *name, json_t **text, struct lfs_error *error)
{
    char formatted[LFS_PROFILE_MAX_BYTES + 1];
    struct lfs_profile profile;
    const int err = lfs_profile_load(name, &profile, error);

    if (err)
        return err;
    lfs_profile_format(&profile, formatted, sizeof formatted);
    *text = lfs_json_text(formatted);
    return *text ? 0 : lfs_fail(error, -ENOMEM, "out of memory");
}
