#include "tools/mount/guard.h"

#include <coldlfs/stats.h>

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/vfs.h>

static bool is_within(const char *path, const char *directory)
{
    const size_t length = strcmp(directory, "/") ? strlen(directory) : 0;

    return !strncmp(path, directory, length) && (path[length] == '/' || !path[length]);
}

/* A link on the way may be covered even though its target is not, so try every prefix. */
static bool passes_through(const char *path, const char *mountpoint)
{
    char prefix[PATH_MAX], resolved[PATH_MAX];

    if (!memccpy(prefix, path, '\0', sizeof prefix))
        return false;
    for (char *end = prefix + strlen(prefix); end; end = strrchr(prefix, '/')) {
        *end = '\0';
        if (realpath(prefix, resolved) && is_within(resolved, mountpoint))
            return true;
    }
    return false;
}

static int refuse_hiding(const char *mountpoint, const char *what, const char *path,
                         struct lfs_error *error)
{
    lfs_fail(error, -EINVAL, "mounting on %s would hide %s %s", mountpoint, what, path);
    lfs_advise(error, "Choose a mount point that holds neither POOL nor its disks.");
    return -EINVAL;
}

/* statfs() reaches a FUSE daemon even when stat() is cached, and so finds a dead one. */
static int resolve_directory(const char *path, char resolved[PATH_MAX])
{
    struct stat status;
    struct statfs space;

    if (!realpath(path, resolved) || stat(resolved, &status) || statfs(resolved, &space))
        return -errno;
    return S_ISDIR(status.st_mode) ? 0 : -ENOTDIR;
}

static int refuse_mountpoint(const char *mountpoint, int err, struct lfs_error *error)
{
    if (err == -ENOTCONN) {
        lfs_fail(error, err, "%s is still mounted by a daemon that has died", mountpoint);
        lfs_advise(error, "Run: fusermount3 -u %s", mountpoint);
    } else {
        lfs_fail(error, err, "cannot use the mount point %s: %s", mountpoint, lfs_strerror(err));
        lfs_advise(error, err == -ENOENT ? "Create the directory, then mount again."
                                         : "Give a directory that you can write to.");
    }
    return err;
}

static int refuse_pool(const char *directory, int err, struct lfs_error *error)
{
    lfs_fail(error, err, "cannot use the pool directory %s: %s", directory, lfs_strerror(err));
    lfs_advise(error, err == -ENOENT
                          ? "If it is lost, run: fsck.coldlfs --rebuild POOL DISK..."
                          : "POOL is the directory that mkfs.coldlfs made, not one of the disks.");
    return err;
}

int mount_resolve_places(const char *directory, const char *mountpoint, struct mount_places *places,
                         struct lfs_error *error)
{
    int err = resolve_directory(directory, places->directory);

    if (err)
        return refuse_pool(directory, err, error);
    err = resolve_directory(mountpoint, places->mountpoint);
    if (err)
        return refuse_mountpoint(mountpoint, err, error);
    if (is_within(places->directory, places->mountpoint))
        return refuse_hiding(places->mountpoint, "the pool directory", places->directory, error);
    return 0;
}

int mount_check_disks(struct lfs_pool *pool, const char *mountpoint, struct lfs_error *error)
{
    struct lfs_stats *stats;
    int err = lfs_pool_stats(pool, &stats);

    if (err)
        return lfs_fail(error, err, "cannot list the disks: %s", lfs_strerror(err));
    for (uint32_t i = 0; !err && i < stats->disk_count; i++) {
        if (passes_through(stats->disks[i].path, mountpoint))
            err = refuse_hiding(mountpoint, "the disk", stats->disks[i].path, error);
    }
    free(stats);
    return err;
}
