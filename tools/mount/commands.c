#include "tools/mount/commands.h"

#include "fs/base/arith.h"
#include "fs/fuse/json.h"
#include "tools/mount/member_commands.h"
#include "tools/mount/scrub_commands.h"

#include <sys/stat.h>
#include <unistd.h>

static json_t *describe_report(const struct lfs_clean_report *report)
{
    /* clang-format off */
    return json_pack("{sI sI sI sI sI so so}",
                     "segments", (json_int_t)report->segments,
                     "stable_bytes", (json_int_t)report->stable_bytes,
                     "volatile_bytes", (json_int_t)report->volatile_bytes,
                     "freed_bytes", (json_int_t)report->freed_bytes,
                     "damaged_chunks", (json_int_t)report->damaged_chunks,
                     "cleans", mount_list_disks(report->cleans),
                     "wakes", mount_list_disks(report->wakes));
    /* clang-format on */
}

static int need_cleaner(const struct mount_services *services, struct lfs_error *error)
{
    if (services->cleaner)
        return 0;
    lfs_fail(error, -EROFS, "the pool is mounted read-only, so it cannot be cleaned");
    lfs_advise(error, "Unmount it, and mount it without -o ro.");
    return -EROFS;
}

static int run_clean_plan(void *context, const json_t *request, json_t **result,
                          struct lfs_error *error)
{
    const struct mount_services *services = context;
    struct lfs_clean_report report = {0};
    lfs_disk_id_t disk;
    int err = mount_chosen_disk(request, &disk, error);

    if (!err)
        err = need_cleaner(services, error);
    if (!err)
        err = lfs_cleaner_plan(services->cleaner, disk, &report, error);
    if (!err)
        *result = describe_report(&report);
    return err;
}

static int run_clean_status(void *context, const json_t *request, json_t **result,
                            struct lfs_error *error)
{
    const struct mount_services *services = context;
    struct lfs_clean_status status;
    const int err = need_cleaner(services, error);

    (void)request;
    if (err)
        return err;
    lfs_cleaner_status(services->cleaner, &status);
    /* clang-format off */
    *result = json_pack("{sb si sI sI so}",
                        "running", status.running,
                        "code", status.running ? 0 : -status.result,
                        "done", (json_int_t)status.done.segments,
                        "total", (json_int_t)status.planned_segments,
                        "report", describe_report(&status.done));
    /* clang-format on */
    return 0;
}

static int run_clean(void *context, const json_t *request, json_t **result, struct lfs_error *error)
{
    const struct mount_services *services = context;
    lfs_disk_id_t disk;
    int err = mount_chosen_disk(request, &disk, error);

    if (!err)
        err = need_cleaner(services, error);
    if (!err)
        err = lfs_cleaner_request(services->cleaner, disk, error);
    return err ? err : run_clean_status(context, request, result, error);
}

/* The inode lets lfsctl tell whether the pid means the same process in its namespace. */
static int run_identify(void *context, const json_t *request, json_t **result,
                        struct lfs_error *error)
{
    const struct mount_services *services = context;
    struct stat verdict;

    (void)request, (void)error;
    if (fstat(services->verdict_fd, &verdict))
        return -errno;
    *result = json_pack("{si si sI}", "pid", getpid(), "verdict_fd", services->verdict_fd,
                        "verdict_inode", (json_int_t)verdict.st_ino);
    return 0;
}

struct lfs_commands mount_commands(struct mount_services *services)
{
    static const struct lfs_command table[] = {
        {"add", mount_add},
        {"clean", run_clean},
        {"clean-plan", run_clean_plan},
        {"clean-status", run_clean_status},
        {"identify", run_identify},
        {"members-status", mount_members_status},
        {"migrate", mount_migrate},
        {"replace", mount_replace},
        {"retire", mount_retire},
        {"scrub", mount_scrub},
        {"scrub-status", mount_scrub_status},
        {"scrub-stop", mount_scrub_stop},
    };

    return (struct lfs_commands){table, LFS_COUNT_OF(table), services};
}
