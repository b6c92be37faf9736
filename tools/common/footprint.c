#include "tools/common/footprint.h"

#include "fs/base/arith.h"
#include "fs/disk/sysfs.h"

#include <fcntl.h>
#include <linux/loop.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* sysfs counts in these, whatever the drive's own sectors are. */
#define SECTOR_BYTES 512u

struct loop_search {
    const struct tool_footprint *footprint;
    char *path;
};

static void settle_on(const struct stat *status, struct tool_footprint *footprint)
{
    footprint->device = S_ISBLK(status->st_mode) ? status->st_rdev : status->st_dev;
    footprint->inode = S_ISBLK(status->st_mode) ? 0 : status->st_ino;
}

/* The name in sysfs may be gone, or mean another file in this mount namespace. Needs root. */
static bool ask_loop_driver(const char *node, struct tool_footprint *footprint)
{
    char path[PATH_MAX];
    struct loop_info64 info;
    const int fd = lfs_sysfs_device_path(node, path) ? open(path, O_RDONLY | O_CLOEXEC) : -1;

    if (fd < 0)
        return false;
    const bool known = !ioctl(fd, LOOP_GET_STATUS64, &info);
    close(fd);
    if (known) {
        footprint->device = info.lo_rdevice ? info.lo_rdevice : info.lo_device;
        footprint->inode = info.lo_rdevice ? 0 : info.lo_inode;
    }
    return known;
}

static bool leave_loop(const char *node, struct tool_footprint *footprint)
{
    char path[PATH_MAX];
    struct stat status;
    const size_t size = lfs_sysfs_read(node, "loop/backing_file", path, sizeof path);

    if (!size)
        return false;
    if (path[size - 1] == '\n')
        path[size - 1] = '\0';

    const bool named = !stat(path, &status);
    if (!ask_loop_driver(node, footprint)) {
        if (!named)
            return false;
        settle_on(&status, footprint);
    }
    if (named && footprint->inode == status.st_ino && footprint->device == status.st_dev)
        memcpy(footprint->image, path, sizeof path);
    footprint->offset_bytes += lfs_sysfs_number(node, "loop/offset");
    return true;
}

static bool leave_partition(const char *node, struct tool_footprint *footprint)
{
    char drive[PATH_MAX];

    if (!lfs_sysfs_has(node, "partition") ||
        snprintf(drive, sizeof drive, "%s/..", node) >= PATH_MAX)
        return false;
    footprint->offset_bytes += lfs_sysfs_number(node, "start") * SECTOR_BYTES;
    footprint->device = lfs_sysfs_device_number(drive);
    return true;
}

void tool_footprint_of(const struct stat *status, struct tool_footprint *footprint)
{
    char node[PATH_MAX];

    /* Without a known size, everything from the offset on. */
    *footprint = (struct tool_footprint){.size_bytes = INT64_MAX};
    settle_on(status, footprint);
    while (!footprint->inode && footprint->depth < TOOL_STACK_MAX &&
           lfs_sysfs_find("", footprint->device, node)) {
        const uint64_t sectors = lfs_sysfs_number(node, "size");

        footprint->size_bytes =
            lfs_min(footprint->size_bytes / SECTOR_BYTES, sectors) * SECTOR_BYTES;
        footprint->through[footprint->depth++] = footprint->device;
        if (!leave_partition(node, footprint) && !leave_loop(node, footprint))
            break;
    }
}

bool tool_footprints_overlap(const struct tool_footprint *a, const struct tool_footprint *b)
{
    return a->device == b->device && a->inode == b->inode &&
           a->offset_bytes < b->offset_bytes + b->size_bytes &&
           b->offset_bytes < a->offset_bytes + a->size_bytes;
}

static bool is_rival(void *context, const char *node)
{
    const struct loop_search *search = context;
    struct tool_footprint other;

    /* Only an attached loop device has this folder. */
    if (!lfs_sysfs_has(node, "loop"))
        return false;

    const struct stat loop = {.st_mode = S_IFBLK, .st_rdev = lfs_sysfs_device_number(node)};
    for (uint32_t i = 0; i < search->footprint->depth; i++)
        if (search->footprint->through[i] == loop.st_rdev)
            return false;
    tool_footprint_of(&loop, &other);
    if (!tool_footprints_overlap(search->footprint, &other))
        return false;
    snprintf(search->path, PATH_MAX, "/dev%s", strrchr(node, '/'));
    return true;
}

bool tool_find_loop(const struct tool_footprint *footprint, char loop_path[PATH_MAX])
{
    return lfs_each_entry("/sys/block", is_rival, &(struct loop_search){footprint, loop_path});
}
