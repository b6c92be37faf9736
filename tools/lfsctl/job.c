#include "tools/lfsctl/job.h"

#include "fs/fuse/json.h"
#include "tools/common/progress.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

#define POLL_NS (100 * LFS_MILLISECOND)

int job_parse_disk(const char *text, json_t **disk, struct lfs_error *error)
{
    const size_t digits = strspn(text, "0123456789");

    if (!digits || digits > 9 || text[digits]) {
        lfs_fail(error, -EINVAL, "expected a disk's number, not '%s'", text);
        lfs_advise(error, "lfsctl status lists the disks by number.");
        return -EINVAL;
    }
    *disk = json_integer(strtol(text, NULL, 10));
    return *disk ? 0 : lfs_fail(error, -ENOMEM, "out of memory");
}

static int refresh(const struct location *location, const struct job *job, json_t **status,
                   struct lfs_error *error)
{
    json_t *newer;
    const int err =
        client_call(location, json_pack("{ss}", "command", job->status_command), &newer, error);

    if (err) {
        lfs_advise(error, "If the pool was unmounted, %s resumes when it is mounted.", job->phase);
        return err;
    }
    json_decref(*status);
    *status = newer;
    return 0;
}

static int leave_running(const struct job *job, struct lfs_error *error)
{
    lfs_fail(error, -EINTR, "interrupted; %s goes on in the background", job->phase);
    lfs_advise(error, "To follow it again, repeat the command.");
    return -EINTR;
}

static int explain(const struct location *location, const struct job *job, const json_t *status,
                   int code, struct lfs_error *error)
{
    char *cause = lfs_json_raw(json_object_get(status, "cause"));
    char *advice = lfs_json_raw(json_object_get(status, "advice"));

    lfs_fail(error, code, "%s stopped: %s", job->phase, cause ? cause : lfs_strerror(code));
    if (advice && *advice)
        lfs_advise(error, "%s", advice);
    else
        lfs_advise(error, "Run: lfsctl status %s", location->mountpoint);
    free(cause);
    free(advice);
    return code;
}

int job_follow(const struct location *location, const struct job *job, json_t **status,
               struct lfs_error *error)
{
    struct tool_progress progress;
    sigset_t interrupt, before;
    int err = 0;

    sigemptyset(&interrupt);
    sigaddset(&interrupt, SIGINT);
    sigprocmask(SIG_BLOCK, &interrupt, &before);
    tool_progress_init(&progress);
    while (!err && json_is_true(json_object_get(*status, "running"))) {
        tool_progress_update(&progress, job->phase, client_number(*status, "done"),
                             client_number(*status, "total"));
        if (sigtimedwait(&interrupt, NULL, &(struct timespec){.tv_nsec = POLL_NS}) == SIGINT)
            err = leave_running(job, error);
        else
            err = refresh(location, job, status, error);
    }
    tool_progress_clear(&progress);
    sigprocmask(SIG_SETMASK, &before, NULL);

    const int code = -(int)client_number(*status, "code");
    return err || !code ? err : explain(location, job, *status, code, error);
}

int job_follow_steward(const struct location *location, const char *phase, json_t **status,
                       struct lfs_error *error)
{
    const struct job job = {phase, "members-status"};
    const int err = refresh(location, &job, status, error);

    return err ? err : job_follow(location, &job, status, error);
}

void job_print_disks(const char *heading, const json_t *disks)
{
    printf("%-24s", heading);
    for (size_t i = 0; i < json_array_size(disks); i++)
        printf("%s%" JSON_INTEGER_FORMAT, i ? ", " : "",
               json_integer_value(json_array_get(disks, i)));
    puts(json_array_size(disks) ? "" : "none");
}
