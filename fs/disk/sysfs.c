#include "fs/disk/sysfs.h"

#include "fs/base/file.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

bool lfs_each_entry(const char *directory, lfs_entry_fn visit, void *context)
{
    struct dirent **entries;
    const int count = scandir(directory, &entries, NULL, versionsort);
    bool ended = false;

    if (count < 0)
        return false;
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        char path[PATH_MAX];

        if (!ended && strcmp(name, ".") != 0 && strcmp(name, "..") != 0 &&
            !lfs_path_join(path, strcmp(directory, "/") ? directory : "", name))
            ended = visit(context, path);
        free(entries[i]);
    }
    free(entries);
    return ended;
}

bool lfs_sysfs_find(const char *root, dev_t number, char node[PATH_MAX])
{
    char link[PATH_MAX];

    snprintf(link, sizeof link, "%s/sys/dev/block/%u:%u", root, major(number), minor(number));
    return realpath(link, node);
}

bool lfs_sysfs_has(const char *node, const char *name)
{
    char path[PATH_MAX];

    return !lfs_path_join(path, node, name) && !access(path, F_OK);
}

size_t lfs_sysfs_read(const char *node, const char *name, char *text, size_t size)
{
    char path[PATH_MAX];
    const int fd = lfs_path_join(path, node, name) ? -1 : open(path, O_RDONLY | O_CLOEXEC);
    const ssize_t got = fd < 0 ? 0 : read(fd, text, size - 1);
    const size_t length = got > 0 ? (size_t)got : 0;

    if (fd >= 0)
        close(fd);
    text[length] = '\0';
    return length;
}

uint64_t lfs_sysfs_number(const char *node, const char *name)
{
    char text[32];

    return lfs_sysfs_read(node, name, text, sizeof text) ? strtoull(text, NULL, 10) : UINT64_MAX;
}

dev_t lfs_sysfs_device_number(const char *node)
{
    char text[32];
    char *colon;

    lfs_sysfs_read(node, "dev", text, sizeof text);

    const uint32_t high = (uint32_t)strtoul(text, &colon, 10);
    return *colon == ':' ? makedev(high, (uint32_t)strtoul(colon + 1, NULL, 10)) : 0;
}

bool lfs_sysfs_device_path(const char *node, char path[PATH_MAX])
{
    const char *slash = strrchr(node, '/');

    if (!slash || lfs_path_join(path, "/dev", slash + 1))
        return false;
    /* sysfs spells a slash in a device's name as '!'. */
    for (char *mark = strchr(path, '!'); mark; mark = strchr(mark, '!'))
        *mark = '/';
    return true;
}
