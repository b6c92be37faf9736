/* fsck.coldlfs: checks, repairs or rebuilds a pool, and exits as fsck(8) does. */
#include "tools/common/paths.h"
#include "tools/common/report.h"
#include "tools/fsck/output.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    EXIT_REPAIRED = 1,
    EXIT_FAULTS_REMAIN = 4,
    EXIT_OPERATIONAL = 8,
    EXIT_USAGE = 16,
};

static int rebuild(const struct lfs_env *env, const struct fsck_arguments *arguments,
                   struct lfs_check_observer observer, struct lfs_check_summary *summary,
                   struct lfs_error *error)
{
    const uint32_t count = arguments->disk_count;
    char **paths = calloc(count + 1, sizeof *paths);
    int err = paths ? 0 : lfs_fail(error, -ENOMEM, "out of memory");

    for (uint32_t i = 0; paths && i < count && !err; i++)
        err = tool_make_absolute(arguments->disks[i], &paths[i], error);

    const struct lfs_rebuild_request request = {
        arguments->pool, count ? (const char *const *)paths : NULL, count, observer};
    if (!err)
        err = lfs_rebuild(env, &request, summary, error);
    for (uint32_t i = 0; paths && i < count; i++)
        free(paths[i]);
    free(paths);
    return err;
}

static int run(const struct fsck_arguments *arguments)
{
    const struct lfs_env env = tool_stderr_env(FSCK_PROGRAM);
    struct lfs_check_summary summary = {0};
    struct lfs_error error = {0};
    struct fsck_output output;
    const struct lfs_check_request request = {arguments->pool, arguments->repair, arguments->data,
                                              fsck_output_start(&output)};
    const int err = arguments->action == FSCK_REBUILD
                        ? rebuild(&env, arguments, request.observer, &summary, &error)
                        : lfs_check(&env, &request, &summary, &error);

    tool_progress_clear(&output.progress);
    fflush(stdout);
    if (err)
        tool_print_error(FSCK_PROGRAM, &error);
    else
        fsck_output_summary(&output, arguments, &summary);
    return (err ? EXIT_OPERATIONAL : 0) | (summary.remaining ? EXIT_FAULTS_REMAIN : 0) |
           (summary.repaired && !summary.remaining && !err ? EXIT_REPAIRED : 0);
}

/* A failure here would stop the boot, so what mounting puts right or reports is only mentioned. */
static int glance(const char *pool)
{
    const struct lfs_env env = tool_stderr_env(FSCK_PROGRAM);
    struct lfs_attendance attendance;
    struct lfs_error error = {0};
    const int err = lfs_pool_glance(&env, pool, &attendance, &error);

    if (err && err != -LFS_EINDEX) {
        tool_print_error(FSCK_PROGRAM, &error);
        return EXIT_OPERATIONAL;
    }
    fsck_output_glance(pool, &attendance, !err);
    return 0;
}

int main(int argc, char **argv)
{
    struct fsck_arguments arguments;
    struct lfs_error error = {0};
    int status = 0;

    if (fsck_parse(argc, argv, &arguments, &error)) {
        tool_print_error(FSCK_PROGRAM, &error);
        return EXIT_USAGE;
    }
    if (arguments.action == FSCK_HELP)
        fsck_print_help();
    else if (arguments.action == FSCK_VERSION)
        tool_print_version(FSCK_PROGRAM);
    else if (arguments.action == FSCK_GLANCE)
        status = glance(arguments.pool);
    else
        status = run(&arguments);
    return tool_finish_output(FSCK_PROGRAM) ? status : status | EXIT_OPERATIONAL;
}
