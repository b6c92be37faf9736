/*
 * umount(2) does not wait for a FUSE daemon, and the daemon is not our child. So before it
 * unmounts, this takes hold of the daemon's process and of the file that will hold its verdict.
 */
#include "fs/fuse/protocol.h"
#include "tools/lfsctl/client.h"
#include "tools/lfsctl/command.h"

#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <spawn.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/* A daemon that has not even begun to close by then has not been unmounted everywhere. */
#define NOTICE_MS 10000

struct daemon {
    int process_fd, verdict_fd;
};

static int open_daemon(const json_t *identity, struct daemon *daemon)
{
    const uint64_t pid = client_number(identity, "pid");
    struct stat status;
    char path[64];

    snprintf(path, sizeof path, "/proc/%" PRIu64 "/fd/%" PRIu64, pid,
             client_number(identity, "verdict_fd"));
    if (stat(path, &status))
        return -errno;
    if (!S_ISREG(status.st_mode) || status.st_ino != client_number(identity, "verdict_inode"))
        return -ESRCH;
    daemon->verdict_fd = open(path, O_RDONLY | O_CLOEXEC);
    if (daemon->verdict_fd < 0)
        return -errno;
    daemon->process_fd = (int)syscall(SYS_pidfd_open, (pid_t)pid, 0);
    return daemon->process_fd < 0 ? -errno : 0;
}

static int find_daemon(const struct location *location, struct daemon *daemon,
                       struct lfs_error *error)
{
    json_t *identity;
    int err = client_call(location, json_pack("{ss}", "command", "identify"), &identity, error);

    if (err)
        return err;
    err = open_daemon(identity, daemon);
    json_decref(identity);
    if (!err)
        return 0;
    lfs_fail(error, err, "cannot watch the daemon of %s from here: %s", location->mountpoint,
             lfs_strerror(err));
    lfs_advise(error, "Run this in the daemon's PID namespace, or use umount.");
    return err;
}

/* It prints its own reason, and tells us none. */
static int run_fusermount(const char *mountpoint)
{
    char *const words[] = {"fusermount3", "-u", "--", (char *)mountpoint, NULL};
    pid_t child;
    int status;
    const int failure = posix_spawnp(&child, words[0], NULL, NULL, words, environ);

    if (failure)
        return -EPERM;
    return waitpid(child, &status, 0) == child && !status ? 0 : -EBUSY;
}

static int unmount(const char *mountpoint, struct lfs_error *error)
{
    int err = umount2(mountpoint, UMOUNT_NOFOLLOW) ? -errno : 0;

    if (err == -EPERM)
        err = run_fusermount(mountpoint);
    if (!err)
        return 0;
    lfs_fail(error, err, "cannot unmount %s: %s", mountpoint, lfs_strerror(err));
    if (err == -EBUSY)
        lfs_advise(error, "To see who uses it, run: fuser -vm %s", mountpoint);
    else if (err == -EPERM)
        lfs_advise(error, "Run this as root, or install fusermount3.");
    return err;
}

static bool await_exit(const struct daemon *daemon, int timeout_ms)
{
    struct pollfd process = {.fd = daemon->process_fd, .events = POLLIN};

    return poll(&process, 1, timeout_ms) > 0;
}

static const char *read_verdict(const struct daemon *daemon, char *text, size_t size)
{
    const ssize_t length = pread(daemon->verdict_fd, text, size - 1, 0);

    text[length < 0 ? 0 : length] = '\0';
    return text;
}

static int judge(const char *mountpoint, const char *verdict, struct lfs_error *error)
{
    if (!strcmp(verdict, LFS_VERDICT_COMMITTED))
        return 0;
    if (!strncmp(verdict, LFS_VERDICT_FAILED, strlen(LFS_VERDICT_FAILED)))
        lfs_fail(error, -EIO, "%s is unmounted, but its last commit %s", mountpoint, verdict);
    else
        lfs_fail(error, -EIO, "%s is unmounted, but its daemon died before the last commit",
                 mountpoint);
    lfs_advise(error,
               "What was synced is safe, and later work may be lost. Run: fsck.coldlfs POOL");
    return -EIO;
}

static int await_verdict(const char *mountpoint, const struct daemon *daemon,
                         struct lfs_error *error)
{
    char verdict[sizeof *error];

    while (!await_exit(daemon, NOTICE_MS)) {
        if (read_verdict(daemon, verdict, sizeof verdict)[0])
            continue;
        lfs_fail(error, -EBUSY, "%s is unmounted here, but its daemon is still running",
                 mountpoint);
        lfs_advise(error, "The pool is in use in another mount namespace: unmount it there too.");
        return -EBUSY;
    }
    return judge(mountpoint, read_verdict(daemon, verdict, sizeof verdict), error);
}

static int check_place(const char *path, const struct location *location, struct lfs_error *error)
{
    if (!location->is_mountpoint) {
        lfs_fail(error, -EINVAL, "%s is inside a pool, but is not its mount point", path);
        lfs_advise(error, "Run: lfsctl umount %s", location->mountpoint);
        return -EINVAL;
    }
    if (location->elsewhere[0]) {
        lfs_fail(error, -EBUSY, "the pool is also mounted on %s", location->elsewhere);
        lfs_advise(error, "First run: umount %s", location->elsewhere);
        return -EBUSY;
    }
    return 0;
}

static int end_mount(const struct location *location, struct lfs_error *error)
{
    struct daemon daemon = {-1, -1};
    int err = find_daemon(location, &daemon, error);
    const bool dead = err == -ENOTCONN;

    if (!err || dead)
        err = unmount(location->mountpoint, error);
    if (!err)
        err = dead ? judge(location->mountpoint, "", error)
                   : await_verdict(location->mountpoint, &daemon, error);
    if (daemon.process_fd >= 0)
        close(daemon.process_fd);
    if (daemon.verdict_fd >= 0)
        close(daemon.verdict_fd);
    return err;
}

static int run(const struct invocation *invocation, struct lfs_error *error)
{
    struct location location;
    int err = locate(invocation->operands[0], &location, error);

    if (!err)
        err = check_place(invocation->operands[0], &location, error);
    if (!err)
        err = end_mount(&location, error);
    if (invocation->json)
        printf("{\"committed\": %s}\n", err ? "false" : "true");
    return err;
}

const struct command umount_command = {
    .name = "umount",
    .operands = "MOUNTPOINT",
    .summary = "unmount, and wait for the last commit",
    .least_operands = 1,
    .most_operands = 1,
    .run = run,
};
