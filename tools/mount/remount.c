#include "tools/mount/remount.h"

#include "fs/base/arith.h"
#include "fs/fuse/json.h"
#include "tools/lfsctl/client.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

#define VALUE_BYTES 4096u

/* As for a first mount, nosuid and nodev hold unless they are lifted. */
static unsigned long kernel_flags(const struct mount_arguments *arguments)
{
    static const struct {
        const char *on, *off;
        unsigned long flag;
    } flags[] = {{"ro", "rw", MS_RDONLY},          {"nosuid", "suid", MS_NOSUID},
                 {"nodev", "dev", MS_NODEV},       {"noexec", "exec", MS_NOEXEC},
                 {"noatime", "atime", MS_NOATIME}, {"sync", "async", MS_SYNCHRONOUS}};
    unsigned long chosen = MS_NOSUID | MS_NODEV;
    char list[sizeof arguments->kernel_options];

    memcpy(list, arguments->kernel_options, sizeof list);
    for (char *rest = list; rest;) {
        const char *option = strsep(&rest, ",");

        for (size_t i = 0; i < LFS_COUNT_OF(flags); i++) {
            if (!strcmp(option, flags[i].on))
                chosen |= flags[i].flag;
            if (!strcmp(option, flags[i].off))
                chosen &= ~flags[i].flag;
        }
    }
    return chosen;
}

static int refuse(const char *what, struct lfs_error *error)
{
    lfs_fail(error, -EINVAL, "a remount cannot %s", what);
    lfs_advise(error, "Unmount the pool, then mount it with the new options.");
    return -EINVAL;
}

static int check_change(const struct mount_arguments *arguments, const struct location *location,
                        const json_t *stats, struct lfs_error *error)
{
    const json_t *pool = json_object_get(stats, "pool");

    if (!arguments->read_only && json_is_true(json_object_get(pool, "read_only")))
        return refuse("make a pool writable that was mounted or has turned read-only", error);
    if (arguments->shared && !location->shared)
        return refuse("let other users in", error);
    if ((arguments->sync_files && !location->sync_files) ||
        (arguments->sync_directories && !location->sync_directories))
        return refuse("turn on sync or dirsync", error);
    return 0;
}

/* An fstab line repeats the options that are fixed while mounted, so only changes are sent. */
static json_t *list_changes(const struct mount_arguments *arguments, const json_t *present)
{
    json_t *changes = json_array();

    for (size_t i = 0; lfs_options_name(i); i++) {
        char *old = lfs_json_raw(json_object_get(present, lfs_options_name(i)));
        char text[VALUE_BYTES];
        const size_t start = (size_t)snprintf(text, sizeof text, "%s=", lfs_options_name(i));

        lfs_options_value(&arguments->options, i, text + start, sizeof text - start);
        if (arguments->named[i] && (!old || strcmp(old, text + start) != 0))
            changes = lfs_json_append(changes, lfs_json_text(text));
        free(old);
    }
    return changes;
}

static int set_options(const struct mount_arguments *arguments, const struct location *location,
                       struct lfs_error *error)
{
    const int fd = client_open(location, "stats.json", error);

    if (fd < 0)
        return fd;

    json_t *stats = json_loadfd(fd, 0, NULL), *result = NULL;
    close(fd);
    int err = stats ? check_change(arguments, location, stats, error)
                    : lfs_fail(error, -EPROTO, "cannot read the state of the pool");
    if (!err)
        err = client_call(location,
                          json_pack("{ss so}", "command", "set", "options",
                                    list_changes(arguments, json_object_get(stats, "options"))),
                          &result, error);
    json_decref(result);
    json_decref(stats);
    return err;
}

/* The kernel has handed over its dirty pages by now, but only an fsync makes the daemon commit. */
static int commit(const char *mountpoint, struct lfs_error *error)
{
    const int fd = open(mountpoint, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    const int err = fd < 0 || fsync(fd) ? -errno : 0;

    if (fd >= 0)
        close(fd);
    return err ? lfs_fail(error, err, "cannot commit %s: %s", mountpoint, lfs_strerror(err)) : 0;
}

static int set_flags(const struct mount_arguments *arguments, const char *mountpoint,
                     struct lfs_error *error)
{
    if (!mount(NULL, mountpoint, NULL, MS_REMOUNT | kernel_flags(arguments), NULL))
        return arguments->read_only ? commit(mountpoint, error) : 0;

    const int err = -errno;
    lfs_fail(error, err, "cannot remount %s: %s", mountpoint, lfs_strerror(err));
    lfs_advise(error, err == -EBUSY ? "Close the files that are open for writing, and try again."
                                    : "Run this as root, or change options with lfsctl set.");
    return err;
}

int mount_again(const struct mount_arguments *arguments, struct lfs_error *error)
{
    struct location location;
    int err = locate(arguments->mountpoint, &location, error);

    if (!err && !location.is_mountpoint)
        err = lfs_fail(error, -EINVAL, "%s is inside a pool, but is not its mount point",
                       arguments->mountpoint);
    if (!err)
        err = set_options(arguments, &location, error);
    return err ? err : set_flags(arguments, location.mountpoint, error);
}
