#include "tools/mkfs/survey.h"

#include "tools/mkfs/footprint.h"
#include "tools/mkfs/signature.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* What a path names: existing storage, or a name still free in an existing directory. */
struct place {
    const char *path;
    bool missing;
    struct stat status;              /* of its directory, if it is missing */
    struct mkfs_footprint footprint; /* of an existing disk */
};

/* Gives a failure that lfs_fail() has described its next step. */
static int advised(int code, struct lfs_error *error, const char *advice)
{
    lfs_advise(error, "%s", advice);
    return code;
}

/* The last component of an absolute path, without the slashes after it. */
static struct lfs_bytes last_name(const char *path)
{
    size_t end = strlen(path);

    while (end > 1 && path[end - 1] == '/')
        end--;
    size_t start = end;
    while (path[start - 1] != '/')
        start--;
    return (struct lfs_bytes){(const uint8_t *)path + start, end - start};
}

const char *mkfs_parent(const char *path, char *parent)
{
    const int size = (int)((const char *)last_name(path).data - path);

    snprintf(parent, PATH_MAX, "%.*s", size > 1 ? size - 1 : size, path);
    return parent;
}

static int locate(const char *path, struct place *place, struct lfs_error *error)
{
    char parent[PATH_MAX];

    place->path = path;
    place->missing = stat(path, &place->status) != 0;
    if (!place->missing)
        return 0;
    if (errno != ENOENT)
        return advised(lfs_fail(error, -errno, "cannot reach %s: %s", path, lfs_strerror(-errno)),
                       error, "Check the path and its permissions.");
    if (!lstat(path, &place->status))
        return advised(lfs_fail(error, -ENOENT, "%s is a link to nothing", path), error,
                       "Attach the disk, or correct the link.");
    if (stat(mkfs_parent(path, parent), &place->status))
        return advised(lfs_fail(error, -ENOENT, "%s does not exist, nor does %s", path, parent),
                       error, "Check the path, or create that directory first.");
    return 0;
}

static bool same_inode(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static bool same_place(const struct place *a, const struct place *b)
{
    const struct lfs_bytes a_name = last_name(a->path);
    const struct lfs_bytes b_name = last_name(b->path);

    if (!a->missing && !b->missing)
        return mkfs_footprints_overlap(&a->footprint, &b->footprint);
    return a->missing && b->missing && same_inode(&a->status, &b->status) &&
           a_name.size == b_name.size && !memcmp(a_name.data, b_name.data, a_name.size);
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

static int check_pool(const struct place *pool, struct lfs_error *error)
{
    char parent[PATH_MAX];

    if (pool->missing)
        return check_writable(mkfs_parent(pool->path, parent), error);
    if (!S_ISDIR(pool->status.st_mode))
        return advised(lfs_fail(error, -ENOTDIR, "POOL %s is not a directory", pool->path), error,
                       "Give a directory for the index first, then the disks.");

    const int err = check_writable(pool->path, error);
    if (err || is_empty_directory(pool->path))
        return err;
    return advised(lfs_fail(error, -ENOTEMPTY, "POOL %s is not empty", pool->path), error,
                   "It may hold the index of another pool. Choose a new or empty directory.");
}

static int check_new_image(const struct place *disk, const struct place *pool, uint64_t size_bytes,
                           struct lfs_error *error)
{
    char parent[PATH_MAX];

    /* With --size, a mistyped drive would become a file in memory, gone at the next boot. */
    if (!strncmp(disk->path, "/dev/", 5) && strncmp(disk->path, "/dev/shm/", 9))
        return advised(lfs_fail(error, -ENOENT, "%s does not exist", disk->path), error,
                       "List the drives with: lsblk");
    if (!size_bytes)
        return advised(lfs_fail(error, -ENOENT, "%s does not exist", disk->path), error,
                       "Check the path, or add --size SIZE to create it as an image.");
    if (pool->missing ? same_place(disk, pool) : same_inode(&disk->status, &pool->status))
        return advised(lfs_fail(error, -EINVAL, "%s would be in POOL", disk->path), error,
                       "POOL holds only the index, which may be deleted. Put images elsewhere.");
    return check_writable(mkfs_parent(disk->path, parent), error);
}

static int identify(struct place *disk, struct lfs_error *error)
{
    if (!S_ISBLK(disk->status.st_mode) && !S_ISREG(disk->status.st_mode)) {
        lfs_fail(error, -EINVAL, "%s is neither a block device nor an image file", disk->path);
        return advised(-EINVAL, error, "Give POOL first, then the disks.");
    }
    mkfs_footprint_of(&disk->status, &disk->footprint);
    return 0;
}

static int check_named_once(const struct place *disks, uint32_t last, struct lfs_error *error)
{
    for (uint32_t i = 0; i < last; i++) {
        if (!same_place(&disks[i], &disks[last]))
            continue;
        lfs_fail(error, -EINVAL, "a disk is named twice: %s and %s are the same storage",
                 disks[i].path, disks[last].path);
        return advised(-EINVAL, error, "Name each disk once.");
    }
    return 0;
}

static int find_disks(const struct mkfs_arguments *arguments, const struct place *pool,
                      struct place *disks, struct lfs_error *error)
{
    int err = 0;

    for (uint32_t i = 0; i < arguments->disk_count && !err; i++) {
        err = locate(arguments->paths[i], &disks[i], error);
        if (!err)
            err = disks[i].missing ? check_new_image(&disks[i], pool, arguments->image_bytes, error)
                                   : identify(&disks[i], error);
        if (!err)
            err = check_named_once(disks, i, error);
    }
    return err;
}

/* The claim that a pool makes fails while a mount, another pool or a RAID set has the disk. */
static int try_claim(const char *path, uint64_t *size_bytes, struct lfs_error *error)
{
    struct lfs_device *device;
    const int err = lfs_device_open(path, LFS_ACCESS_WRITE, &device, error);

    if (err)
        return err;
    *size_bytes = device->size_bytes;
    device->ops->close(device);
    return 0;
}

static int check_unused(const struct place *disk, uint64_t *size_bytes, struct lfs_error *error)
{
    const char *image = disk->footprint.image;
    char loop[PATH_MAX];
    uint64_t image_bytes;

    if (mkfs_find_loop(&disk->footprint, loop)) {
        lfs_fail(error, -EBUSY, "%s is in use behind the loop device %s", disk->path, loop);
        lfs_advise(error, "Unmount that if it is mounted, then run: losetup -d %s", loop);
        return -EBUSY;
    }
    if (image[0] && try_claim(image, &image_bytes, NULL) == -EBUSY) {
        lfs_fail(error, -EBUSY, "%s is in use: a pool has its image %s open", disk->path, image);
        return advised(-EBUSY, error, "Unmount that pool, or choose another disk.");
    }
    return try_claim(disk->path, size_bytes, error);
}

static int measure_disks(const struct mkfs_arguments *arguments, const struct place *disks,
                         struct mkfs_plan *plan, struct lfs_error *error)
{
    int err = 0;

    for (uint32_t i = 0; i < arguments->disk_count && !err; i++) {
        plan->missing[i] = disks[i].missing;
        plan->sizes_bytes[i] = arguments->image_bytes;
        if (!disks[i].missing)
            err = check_unused(&disks[i], &plan->sizes_bytes[i], error);
    }
    return err;
}

/* Signatures come last: they alone wake a disk, and they alone are cured by -f. */
static int check_disks(const struct mkfs_arguments *arguments, const struct place *pool,
                       struct place *disks, struct mkfs_plan *plan, struct lfs_error *error)
{
    int err = find_disks(arguments, pool, disks, error);

    if (!err)
        err = measure_disks(arguments, disks, plan, error);
    if (!err)
        err = lfs_pool_plan(&plan->request, plan->sizes_bytes, &plan->geometry, error);
    for (uint32_t i = 0; i < arguments->disk_count && !err && !arguments->force; i++)
        if (!disks[i].missing)
            err = mkfs_refuse_signatures(disks[i].path, plan->sizes_bytes[i], error);
    return err;
}

int mkfs_survey(const struct mkfs_arguments *arguments, struct mkfs_plan *plan,
                struct lfs_error *error)
{
    struct place pool;
    int err = locate(arguments->directory, &pool, error);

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
    struct place *disks = calloc(arguments->disk_count, sizeof *disks);
    if (!disks)
        return lfs_fail(error, -ENOMEM, "out of memory");
    err = check_disks(arguments, &pool, disks, plan, error);
    free(disks);
    return err;
}
