#include "tools/lfsctl/ending.h"

#include "fs/base/arith.h"
#include "fs/fuse/protocol.h"
#include "tools/lfsctl/client.h"

#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <spawn.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/wait.h>
#include <unistd.h>

/* A daemon that has not even begun to close by then has not been unmounted everywhere. */
#define NOTICE_MS 10000
#define REASON_BYTES 512u

static int open_daemon(const json_t *identity, struct ending *ending)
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
    ending->verdict_fd = open(path, O_RDONLY | O_CLOEXEC);
    if (ending->verdict_fd < 0)
        return -errno;
    ending->process_fd = (int)syscall(SYS_pidfd_open, (pid_t)pid, 0);
    return ending->process_fd < 0 ? -errno : 0;
}

static int open_presence(dev_t device)
{
    char path[64];

    snprintf(path, sizeof path, "/sys/class/bdi/%u:%u/read_ahead_kb", major(device), minor(device));
    return open(path, O_RDONLY | O_CLOEXEC);
}

int ending_watch(const struct location *location, struct ending *ending, struct lfs_error *error)
{
    json_t *identity;

    *ending = (struct ending){-1, -1, open_presence(location->device)};

    int err = client_call(location, json_pack("{ss}", "command", "identify"), &identity, error);

    if (err)
        return err;
    err = open_daemon(identity, ending);
    json_decref(identity);
    if (!err)
        return 0;
    lfs_fail(error, err, "cannot watch the daemon of %s from here: %s", location->mountpoint,
             lfs_strerror(err));
    lfs_advise(error, "Run this in the daemon's PID namespace, or use umount.");
    return err;
}

static const char *read_text(int fd, char *text, size_t size)
{
    const ssize_t length = pread(fd, text, size - 1, 0);

    text[length < 0 ? 0 : length] = '\0';
    return text;
}

static int spawn_fusermount(const char *mountpoint, bool lazy, int errors_fd, pid_t *child)
{
    char *const words[] = {"fusermount3", lazy ? "-uz" : "-u", "--", (char *)mountpoint, NULL};
    posix_spawn_file_actions_t actions;
    int failure = posix_spawn_file_actions_init(&actions);

    if (failure)
        return -failure;
    failure = posix_spawn_file_actions_adddup2(&actions, errors_fd, STDERR_FILENO);
    if (!failure)
        failure = posix_spawnp(child, words[0], &actions, NULL, words, environ);
    posix_spawn_file_actions_destroy(&actions);
    return -failure;
}

/* Its status does not say why it refused, so what it prints becomes the reason. */
static int run_fusermount(const char *mountpoint, bool lazy, char reason[REASON_BYTES])
{
    const int errors_fd = memfd_create("fusermount3", MFD_CLOEXEC);
    pid_t child = -1;
    int status;

    if (errors_fd < 0)
        return -errno;

    int err = spawn_fusermount(mountpoint, lazy, errors_fd, &child) ? -EPERM : 0;
    if (!err && (waitpid(child, &status, 0) != child || status)) {
        read_text(errors_fd, reason, REASON_BYTES);
        reason[strcspn(reason, "\n")] = '\0';
        err = strstr(reason, strerror(EBUSY)) ? -EBUSY : -EACCES;
    }
    close(errors_fd);
    return err;
}

int ending_unmount(const char *mountpoint, int flags, struct lfs_error *error)
{
    char reason[REASON_BYTES] = "";
    int err = umount2(mountpoint, flags | UMOUNT_NOFOLLOW) ? -errno : 0;

    if (err == -EPERM)
        err = run_fusermount(mountpoint, flags & MNT_DETACH, reason);
    if (!err)
        return 0;
    lfs_fail(error, err, "cannot unmount %s: %s", mountpoint,
             reason[0] && err != -EBUSY ? reason : lfs_strerror(err));
    if (err == -EBUSY)
        lfs_advise(error, "To see who uses it, run: fuser -vm %s", mountpoint);
    else if (err == -EPERM)
        lfs_advise(error, "Run this as root, or install fusermount3.");
    return err;
}

static bool await_exit(const struct ending *ending, int timeout_ms)
{
    struct pollfd process = {.fd = ending->process_fd, .events = POLLIN};

    return poll(&process, 1, timeout_ms) > 0;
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

int ending_await(const char *mountpoint, const struct ending *ending, struct lfs_error *error)
{
    char verdict[sizeof *error];

    if (ending->process_fd < 0)
        return judge(mountpoint, "", error);
    while (!await_exit(ending, NOTICE_MS)) {
        if (read_text(ending->verdict_fd, verdict, sizeof verdict)[0])
            continue;
        lfs_fail(error, -EBUSY, "%s is unmounted here, but its daemon is still running",
                 mountpoint);
        lfs_advise(error, "The pool is in use in another mount namespace: unmount it there too.");
        return -EBUSY;
    }
    return judge(mountpoint, read_text(ending->verdict_fd, verdict, sizeof verdict), error);
}

bool ending_is_postponed(const struct ending *ending)
{
    char digit;

    return pread(ending->presence_fd, &digit, 1, 0) == 1;
}

void ending_close(const struct ending *ending)
{
    const int fds[] = {ending->process_fd, ending->verdict_fd, ending->presence_fd};

    for (size_t i = 0; i < LFS_COUNT_OF(fds); i++) {
        if (fds[i] >= 0)
            close(fds[i]);
    }
}
