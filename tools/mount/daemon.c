#include "tools/mount/daemon.h"

#include "fs/base/text.h"
#include "tools/common/report.h"
#include "tools/mount/arguments.h"

#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

/* Otherwise a disk could be opened as descriptor 2, and a message written over its superblock. */
static int fill_standard_descriptors(void)
{
    int fd;

    do
        fd = open("/dev/null", O_RDWR);
    while (fd >= 0 && fd <= STDERR_FILENO);
    return fd < 0 ? -errno : close(fd);
}

bool daemon_is_child_of(const char *program)
{
    char path[32], name[32] = "";

    snprintf(path, sizeof path, "/proc/%d/comm", (int)getppid());
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    if (fgets(name, sizeof name, file))
        name[strcspn(name, "\n")] = '\0';
    fclose(file);
    return !strcmp(name, program);
}

static void prepare_process(void)
{
    struct rlimit files;

    /* A pool may have more disks than the usual soft limit allows. */
    if (!getrlimit(RLIMIT_NOFILE, &files)) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

static int await_child(pid_t child, int ready_fd)
{
    char ready;
    int status = 0;

    if (read(ready_fd, &ready, 1) == 1)
        return EXIT_SUCCESS;
    if (waitpid(child, &status, 0) == child && WIFSIGNALED(status))
        fprintf(stderr, PROGRAM ": the daemon died while starting: %s\n",
                strsignal(WTERMSIG(status)));
    return EXIT_FAILURE;
}

static int fork_daemon(struct daemon *daemon)
{
    int ready[2];

    /* The caller's pipes and locks must not stay open for as long as the pool is mounted. */
    closefrom(STDERR_FILENO + 1);
    if (pipe2(ready, O_CLOEXEC))
        return -errno;

    const pid_t child = fork();
    if (child < 0)
        return -errno;
    close(ready[child ? 1 : 0]);
    if (child)
        _exit(await_child(child, ready[0]));
    daemon->ready_fd = ready[1];
    return 0;
}

int daemon_begin(struct daemon *daemon, bool foreground, struct lfs_error *error)
{
    int err = fill_standard_descriptors();

    daemon->ready_fd = -1;
    daemon->detached = false;
    prepare_process();
    if (!err && !foreground)
        err = fork_daemon(daemon);
    return err ? lfs_fail(error, err, "cannot start the daemon: %s", lfs_strerror(err)) : 0;
}

static void say(void *context, enum lfs_level level, const char *text)
{
    static const int priorities[] = {[LFS_LEVEL_ERROR] = LOG_ERR,
                                     [LFS_LEVEL_WARNING] = LOG_WARNING,
                                     [LFS_LEVEL_NOTICE] = LOG_NOTICE};
    const struct daemon *daemon = context;
    char escaped[LFS_ESCAPED_BYTES(sizeof(struct lfs_error))], place[PATH_MAX];

    if (level != LFS_LEVEL_NOTICE)
        hook_kick(daemon->hook);
    if (daemon->detached)
        syslog(priorities[level], "%s: %s", lfs_escape(daemon->mountpoint, place, sizeof place),
               lfs_escape(text, escaped, sizeof escaped));
    else
        tool_print_message(PROGRAM, level, text);
}

void daemon_note(const struct daemon *daemon, const char *text)
{
    if (daemon->detached)
        say((void *)daemon, LFS_LEVEL_NOTICE, text);
}

struct lfs_env daemon_env(struct daemon *daemon)
{
    return (struct lfs_env){.context = daemon, .message = say};
}

int daemon_catch_signals(void)
{
    struct sigaction hangup;
    sigset_t signals;

    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    if (!sigaction(SIGHUP, NULL, &hangup) && hangup.sa_handler != SIG_IGN) /* as under nohup */
        sigaddset(&signals, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);

    const int fd = signalfd(-1, &signals, SFD_CLOEXEC);
    return fd < 0 ? -errno : fd;
}

static void leave_terminal(struct daemon *daemon)
{
    const int null_fd = open("/dev/null", O_RDWR | O_CLOEXEC);

    setsid();
    openlog(PROGRAM, LOG_PID, LOG_DAEMON);
    daemon->detached = true;
    fflush(stdout);
    if (null_fd < 0)
        return;
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        dup2(null_fd, fd);
    close(null_fd);
}

void daemon_ready(struct daemon *daemon, const char *mountpoint)
{
    daemon->mountpoint = mountpoint;
    if (chdir("/"))
        say(daemon, LFS_LEVEL_WARNING, "cannot leave the working directory, so it stays busy");
    if (daemon->ready_fd < 0)
        return;
    leave_terminal(daemon);
    daemon_note(daemon, "mounted");
    if (write(daemon->ready_fd, "", 1) != 1)
        say(daemon, LFS_LEVEL_NOTICE, "mounted, but the caller did not wait to hear it");
    close(daemon->ready_fd);
}

void daemon_report(const struct daemon *daemon, const struct lfs_error *error)
{
    char line[sizeof *error + 2];

    if (!daemon->detached) {
        tool_print_error(PROGRAM, error);
        return;
    }
    snprintf(line, sizeof line, "%s. %s", error->cause, error->advice);
    say((void *)daemon, LFS_LEVEL_ERROR, line);
}
