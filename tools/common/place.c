#include "tools/common/place.h"

#include <coldlfs/device.h>

#include <stdio.h>
#include <string.h>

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

const char *tool_parent(const char *path, char *parent)
{
    const int size = (int)((const char *)last_name(path).data - path);

    snprintf(parent, PATH_MAX, "%.*s", size > 1 ? size - 1 : size, path);
    return parent;
}

int tool_locate(const char *path, struct tool_place *place, struct lfs_error *error)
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
    if (stat(tool_parent(path, parent), &place->status))
        return advised(lfs_fail(error, -ENOENT, "%s does not exist, nor does %s", path, parent),
                       error, "Check the path, or create that directory first.");
    return 0;
}

bool tool_same_inode(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

bool tool_same_place(const struct tool_place *a, const struct tool_place *b)
{
    const struct lfs_bytes a_name = last_name(a->path);
    const struct lfs_bytes b_name = last_name(b->path);

    if (!a->missing && !b->missing)
        return tool_footprints_overlap(&a->footprint, &b->footprint);
    return a->missing && b->missing && tool_same_inode(&a->status, &b->status) &&
           a_name.size == b_name.size && !memcmp(a_name.data, b_name.data, a_name.size);
}

int tool_identify(struct tool_place *disk, const char *advice, struct lfs_error *error)
{
    if (!S_ISBLK(disk->status.st_mode) && !S_ISREG(disk->status.st_mode)) {
        lfs_fail(error, -EINVAL, "%s is neither a block device nor an image file", disk->path);
        return advised(-EINVAL, error, advice);
    }
    tool_footprint_of(&disk->status, &disk->footprint);
    return 0;
}

int tool_check_named_once(const struct tool_place *disks, uint32_t last, struct lfs_error *error)
{
    for (uint32_t i = 0; i < last; i++) {
        if (!tool_same_place(&disks[i], &disks[last]))
            continue;
        lfs_fail(error, -EINVAL, "a disk is named twice: %s and %s are the same storage",
                 disks[i].path, disks[last].path);
        return advised(-EINVAL, error, "Name each disk once.");
    }
    return 0;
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

int tool_check_unused(const struct tool_place *disk, uint64_t *size_bytes, struct lfs_error *error)
{
    const char *image = disk->footprint.image;
    char loop[PATH_MAX];
    uint64_t image_bytes;

    if (tool_find_loop(&disk->footprint, loop)) {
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
