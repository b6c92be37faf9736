#include "fs/disk/program.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define FIRST_PAUSE_US 1000u
#define LONGEST_PAUSE_US 50000u

static int describe_files(posix_spawn_file_actions_t *files, int output)
{
    int failure = posix_spawn_file_actions_adddup2(files, output, STDOUT_FILENO);

    if (!failure)
        failure = posix_spawn_file_actions_addopen(files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    /* A child that kept the pool's lock or a disk open could block the next mount. */
    return failure ? failure : posix_spawn_file_actions_addclosefrom_np(files, STDERR_FILENO + 1);
}

/* The calling thread blocks every signal, and the child must not inherit that. */
static void describe_signals(posix_spawnattr_t *attributes)
{
    sigset_t signals;

    sigemptyset(&signals);
    posix_spawnattr_setsigmask(attributes, &signals);
    sigfillset(&signals);
    posix_spawnattr_setsigdefault(attributes, &signals);
    posix_spawnattr_setflags(attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF |
                                             POSIX_SPAWN_SETPGROUP);
}

static int spawn(char *const *arguments, int output, pid_t *child)
{
    posix_spawn_file_actions_t files;
    posix_spawnattr_t attributes;

    posix_spawn_file_actions_init(&files);
    posix_spawnattr_init(&attributes);
    describe_signals(&attributes);

    int failure = describe_files(&files, output);
    if (!failure)
        failure = posix_spawn(child, arguments[0], &files, &attributes, arguments, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    return -failure;
}

static int await(const struct lfs_program_call *call, pid_t child, int *status)
{
    uint32_t pause_us = FIRST_PAUSE_US;

    for (uint64_t waited_us = 0;
         waited_us < call->timeout_seconds * UINT64_C(1000000) && !*call->cancelled;
         waited_us += pause_us) {
        const pid_t ended = waitpid(child, status, WNOHANG);

        if (ended)
            return ended < 0 ? -errno : 0;
        pause_us += pause_us < LONGEST_PAUSE_US ? pause_us / 2 : 0;
        usleep(pause_us);
    }
    kill(-child, SIGKILL);
    while (waitpid(child, status, 0) < 0 && errno == EINTR)
        continue;
    return *call->cancelled ? -ECANCELED : -ETIMEDOUT;
}

static int judge(const struct lfs_program_call *call, int err, int status, struct lfs_error *error)
{
    const char *program = call->arguments[0];

    if (err == -ETIMEDOUT)
        return lfs_fail(error, err, "%s did not end within %u s", program, call->timeout_seconds);
    if (err)
        return lfs_fail(error, err, "cannot run %s: %s", program, lfs_strerror(err));
    if (WIFSIGNALED(status))
        return lfs_fail(error, -EIO, "%s was killed by signal %d", program, WTERMSIG(status));
    if (WEXITSTATUS(status))
        return lfs_fail(error, -EIO, "%s exited with status %d", program, WEXITSTATUS(status));
    return 0;
}

int lfs_program_run(struct lfs_program_call *call, struct lfs_error *error)
{
    /* A file and not a pipe: nothing to drain, and no wait for a grandchild that keeps it open. */
    const int output = memfd_create("coldlfs-control", MFD_CLOEXEC);
    int status = 0;
    pid_t child = 0;

    call->output[0] = '\0';
    if (output < 0)
        return judge(call, -errno, status, error);

    int err = spawn(call->arguments, output, &child);
    if (!err)
        err = await(call, child, &status);

    const ssize_t got = pread(output, call->output, sizeof call->output - 1, 0);
    call->output[got > 0 ? got : 0] = '\0';
    close(output);
    return judge(call, err, status, error);
}
