#include "fs/pool/lock.h"

#include "fs/base/env.h"

#include <fcntl.h>
#include <limits.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#define POLL_US 10000u
/* A daemon that was killed stays in the mount table, and takes a moment to let go. */
#define GRACE_POLLS 200u
/* Long enough for a spin-up and a last commit. */
#define PATIENCE_POLLS 18000u

static bool find_mount(const char *directory, char mountpoint[PATH_MAX])
{
    char source[PATH_MAX];
    char line[3 * PATH_MAX];
    struct mntent entry;
    FILE *table = realpath(directory, source) ? setmntent("/proc/self/mounts", "re") : NULL;
    bool found = false;

    while (table && !found && getmntent_r(table, &entry, line, sizeof line))
        found = !strcmp(entry.mnt_type, "fuse.coldlfs") && !strcmp(entry.mnt_fsname, source);
    if (found)
        snprintf(mountpoint, PATH_MAX, "%s", entry.mnt_dir);
    if (table)
        endmntent(table);
    return found;
}

static int wait_for_lock(const struct lfs_env *env, const char *directory, int fd,
                         struct lfs_error *error)
{
    char mountpoint[PATH_MAX];

    for (uint32_t polls = 0; flock(fd, LOCK_EX | LOCK_NB); polls++) {
        if (errno != EWOULDBLOCK)
            return lfs_fail(error, -errno, "cannot lock %s: %s", directory, lfs_strerror(-errno));
        if (polls && polls % GRACE_POLLS == 0 && find_mount(directory, mountpoint)) {
            lfs_fail(error, -EBUSY, "the pool %s is in use: it is already mounted on %s", directory,
                     mountpoint);
            lfs_advise(error, "Unmount it first: lfsctl umount MOUNTPOINT");
            return -EBUSY;
        }
        if (env->manual || polls == PATIENCE_POLLS) {
            lfs_fail(error, -EBUSY, "the pool %s is in use by another process", directory);
            lfs_advise(error,
                       "Wait for its fsck, or for the last files of its mount to be closed.");
            return -EBUSY;
        }
        if (polls == GRACE_POLLS)
            lfs_say(env, LFS_LEVEL_NOTICE, "waiting for another process to let go of %s",
                    directory);
        usleep(POLL_US);
    }
    return 0;
}

int lfs_pool_lock(const struct lfs_env *env, const char *directory, struct lfs_error *error)
{
    const int fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (fd < 0) {
        const int err = -errno;

        lfs_fail(error, err, "cannot open the pool directory %s: %s", directory, lfs_strerror(err));
        if (err == -ENOENT)
            lfs_advise(error, "If it is lost, run: fsck.coldlfs --rebuild POOL DISK...");
        return err;
    }

    const int err = wait_for_lock(env, directory, fd, error);
    if (err)
        close(fd);
    return err ? err : fd;
}
