#include "tools/mkfs/survey.h"

#include "fs/pool/drives.h"
#include "tools/common/place.h"
#include "tools/common/signature.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Gives a failure that lfs_fail() has described its next step. */
static int advised(int code, struct lfs_error *error, const char *advice)
{
    lfs_advise(error, "%s", advice);
    return code;
}

static int check_writable(const char *directory, struct lfs_error *error)
{
    if (!access(directory, W_OK | X_OK))
        return 0;
    lfs_fail(error, -EACCES, "cannot create files in %s: %s", directory, lfs_strerror(-errno));
    return advised(-EACCES, error, "Choose another directory, or run this as root.");
}

static bool is_empty_directory(const char *path)
{
    DIR *directory = opendir(path);
    uint32_t entries = 0;

    if (!directory)
        return false;
    while (entries <= 2 && readdir(directory))
        entries++;
    closedir(directory);
    return entries <= 2;
}

static int check_pool(const struct tool_place *pool, struct lfs_error *error)
{
    char parent[PATH_MAX];

    if (pool->missing)
        return check_writable(tool_parent(pool->path, parent), error);
    if (!S_ISDIR(pool->status.st_mode))
        return advised(lfs_fail(error, -ENOTDIR, "POOL %s is not a directory", pool->path), error,
                       "Give a directory for the index first, then the disks.");

    const int err = check_writable(pool->path, error);
    if (err || is_empty_directory(pool->path))
        return err;
    return advised(lfs_fail(error, -ENOTEMPTY, "POOL %s is not empty", pool->path), error,
                   "It may hold the index of another pool. Choose a new or empty directory.");
}

static int check_new_image(const struct tool_place *disk, const struct tool_place *pool,
                           uint64_t size_bytes, struct lfs_error *error)
{
    char parent[PATH_MAX];

    /* With --size, a mistyped drive would become a file in memory, gone at the next boot. */
    if (!strncmp(disk->path, "/dev/", 5) && strncmp(disk->path, "/dev/shm/", 9))
        return advised(lfs_fail(error, -ENOENT, "%s does not exist", disk->path), error,
                       "List the drives with: lsblk");
    if (!size_bytes)
        return advised(lfs_fail(error, -ENOENT, "%s does not exist", disk->path), error,
                       "Check the path, or add --size SIZE to create it as an image.");
    if (pool->missing ? tool_same_place(disk, pool) : tool_same_inode(&disk->status, &pool->status))
        return advised(lfs_fail(error, -EINVAL, "%s would be in POOL", disk->path), error,
                       "POOL holds only the index, which may be deleted. Put images elsewhere.");
    return check_writable(tool_parent(disk->path, parent), error);
}

static int find_disks(const struct mkfs_arguments *arguments, const struct tool_place *pool,
                      struct tool_place *disks, struct lfs_error *error)
{
    int err = 0;

    for (uint32_t i = 0; i < arguments->disk_count && !err; i++) {
        err = tool_locate(arguments->paths[i], &disks[i], error);
        if (!err)
            err = disks[i].missing
                      ? check_new_image(&disks[i], pool, arguments->image_bytes, error)
                      : tool_identify(&disks[i], "Give POOL first, then the disks.", error);
        if (!err)
            err = tool_check_named_once(disks, i, error);
    }
    return err;
}

static int measure_disks(const struct mkfs_arguments *arguments, const struct tool_place *disks,
                         struct mkfs_plan *plan, struct lfs_error *error)
{
    int err = 0;

    for (uint32_t i = 0; i < arguments->disk_count && !err; i++) {
        plan->missing[i] = disks[i].missing;
        plan->sizes_bytes[i] = arguments->image_bytes;
        if (!disks[i].missing)
            err = tool_check_unused(&disks[i], &plan->sizes_bytes[i], error);
    }
    return err;
}

/* Signatures come last: they alone wake a disk, and they alone are cured by -f. */
static int check_disks(const struct mkfs_arguments *arguments, const struct tool_place *pool,
                       struct tool_place *disks, struct mkfs_plan *plan, struct lfs_error *error)
{
    int err = find_disks(arguments, pool, disks, error);

    if (!err)
        err = measure_disks(arguments, disks, plan, error);
    if (!err)
        err = lfs_pool_plan(&plan->request, plan->sizes_bytes, &plan->geometry, error);
    if (!err)
        err = lfs_drives_check(&(const struct lfs_env){0}, &plan->request, error);
    for (uint32_t i = 0; i < arguments->disk_count && !err && !arguments->force; i++)
        if (!disks[i].missing)
            err = tool_refuse_signatures(disks[i].path, plan->sizes_bytes[i], error);
    return err;
}

int mkfs_survey(const struct mkfs_arguments *arguments, struct mkfs_plan *plan,
                struct lfs_error *error)
{
    struct tool_place pool;
    int err = tool_locate(arguments->directory, &pool, error);

    if (!err)
        err = check_pool(&pool, error);
    if (err)
        return err;
    plan->request = (struct lfs_format_request){
        .directory = arguments->directory,
        .paths = (const char *const *)arguments->paths,
        .disk_count = arguments->disk_count,
        .label = arguments->label,
        .segment_bytes = arguments->segment_bytes,
        .profile = &arguments->profile,
        .code = arguments->code,
        .cache_count = arguments->cache_count,
        .cache_profile = arguments->has_cache_profile ? &arguments->cache_profile : NULL,
        .uid = geteuid(),
        .gid = getegid(),
    };
    struct tool_place *disks = calloc(arguments->disk_count, sizeof *disks);
    if (!disks)
        return lfs_fail(error, -ENOMEM, "out of memory");
    err = check_disks(arguments, &pool, disks, plan, error);
    free(disks);
    return err;
}
