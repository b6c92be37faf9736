#include "fs/index/child.h"

#include "fs/base/arith.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* Makes a crash quick and silent, and the child end with its parent. */
static void prepare_to_crash(void)
{
    static const int fatal[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT};

    for (size_t i = 0; i < LFS_COUNT_OF(fatal); i++)
        signal(fatal[i], SIG_DFL);
    prctl(PR_SET_DUMPABLE, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    signal(SIGXFSZ, SIG_IGN);

    const int nowhere = open("/dev/null", O_WRONLY);
    if (nowhere >= 0)
        dup2(nowhere, STDERR_FILENO);
}

int lfs_run_in_child(int (*body)(const void *context), const void *context, int crashed)
{
    int ends[2];
    int result;

    if (pipe2(ends, O_CLOEXEC))
        return -errno;

    const pid_t child = fork();
    if (!child) {
        prepare_to_crash();
        result = body(context);
        _exit(write(ends[1], &result, sizeof result) < 0);
    }
    result = -errno;
    close(ends[1]);
    if (child > 0) {
        if (TEMP_FAILURE_RETRY(read(ends[0], &result, sizeof result)) != sizeof result)
            result = crashed;
        TEMP_FAILURE_RETRY(waitpid(child, NULL, 0));
    }
    close(ends[0]);
    return result;
}
