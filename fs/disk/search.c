#include "fs/disk/search.h"

#include "fs/disk/sysfs.h"

#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SYSFS_SECTOR_BYTES 512u

struct search {
    uint64_t size_bytes;
    lfs_candidate_fn visit;
    void *context;
};

static bool has_size(const char *node, uint64_t size_bytes)
{
    return size_bytes % SYSFS_SECTOR_BYTES == 0 &&
           lfs_sysfs_number(node, "size") == size_bytes / SYSFS_SECTOR_BYTES;
}

static bool try_file(void *context, const char *path)
{
    const struct search *search = context;
    char node[PATH_MAX];
    struct stat status;

    if (stat(path, &status))
        return false;

    const bool image = S_ISREG(status.st_mode) && (uint64_t)status.st_size == search->size_bytes;
    const bool device = S_ISBLK(status.st_mode) && lfs_sysfs_find("", status.st_rdev, node) &&
                        has_size(node, search->size_bytes);
    return (image || device) && search->visit(search->context, path);
}

static bool try_node(void *context, const char *node)
{
    const struct search *search = context;
    char path[PATH_MAX];

    return has_size(node, search->size_bytes) && lfs_sysfs_device_path(node, path) &&
           try_file(context, path);
}

static bool is_device_path(const char *path)
{
    /* /dev/shm holds ordinary files. */
    return !strncmp(path, "/dev/", 5) && strncmp(path, "/dev/shm/", 9) != 0;
}

/* The link may dangle, so it is read and not followed. */
static bool led_to_device(const char *path)
{
    char target[PATH_MAX] = "";
    struct stat status;

    return is_device_path(path) || (!stat(path, &status) && S_ISBLK(status.st_mode)) ||
           (readlink(path, target, sizeof target - 1) > 0 && is_device_path(target));
}

void lfs_disk_search(const char *old_path, uint64_t size_bytes, lfs_candidate_fn visit,
                     void *context)
{
    struct search search = {size_bytes, visit, context};
    char copy[PATH_MAX];

    snprintf(copy, sizeof copy, "%s", old_path);

    /* Beside it first: a name under /dev/disk/by-id lasts, and /dev/sdX does not. */
    const char *directory = dirname(copy);
    if (lfs_each_entry(directory, try_file, &search))
        return;
    if (led_to_device(old_path) && strcmp(directory, "/dev") != 0)
        lfs_each_entry("/sys/class/block", try_node, &search);
}
