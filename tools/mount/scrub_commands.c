/* The daemon's end of lfsctl scrub. */
#include "tools/mount/scrub_commands.h"

#include "fs/fuse/json.h"
#include "fs/fuse/view.h"
#include "tools/mount/services.h"

static json_t *describe_report(const struct lfs_scrub_report *report)
{
    /* clang-format off */
    return json_pack("{sI sI sI sI sI}",
                     "disks", (json_int_t)report->disks,
                     "read_bytes", (json_int_t)report->read_bytes,
                     "repaired", (json_int_t)report->repaired,
                     "unrepaired", (json_int_t)report->unrepaired,
                     "absent_disks", (json_int_t)report->absent_disks);
    /* clang-format on */
}

static int add_lost_files(struct lfs_pool *pool, json_t *report)
{
    struct lfs_stats *stats = NULL;
    struct lfs_lost_files *lost = NULL;
    int err = lfs_pool_stats(pool, &stats);

    if (!err)
        err = lfs_pool_lost_files(pool, &lost);
    if (!err &&
        (json_object_set_new(report, "lost_files", json_integer((json_int_t)stats->lost_files)) ||
         json_object_set_new(report, "lost", lfs_lost_files_json(lost))))
        err = -ENOMEM;
    lfs_lost_files_free(lost);
    free(stats);
    return err;
}

int mount_scrub_status(void *context, const json_t *request, json_t **result,
                       struct lfs_error *error)
{
    const struct mount_services *services = context;
    struct lfs_scrub_status status;

    (void)request;
    lfs_scrubber_status(services->scrubber, &status);

    json_t *report = describe_report(&status.done);
    const int err = report && !status.running ? add_lost_files(services->pool, report) : 0;
    if (err) {
        json_decref(report);
        return lfs_fail(error, err, "cannot name the lost files: %s", lfs_strerror(err));
    }
    /* clang-format off */
    *result = json_pack("{sb si sI sI so}",
                        "running", status.running,
                        "code", status.running ? 0 : -status.result,
                        "done", (json_int_t)status.done.segments,
                        "total", (json_int_t)status.planned_segments,
                        "report", report);
    /* clang-format on */
    return 0;
}

int mount_scrub(void *context, const json_t *request, json_t **result, struct lfs_error *error)
{
    const struct mount_services *services = context;
    lfs_disk_id_t disk;
    int err = mount_chosen_disk(request, &disk, error);

    if (!err)
        err = lfs_scrubber_request(
            services->scrubber,
            json_is_true(json_object_get(request, "due")) ? LFS_SCRUB_DUE : disk, error);
    return err ? err : mount_scrub_status(context, request, result, error);
}

int mount_scrub_stop(void *context, const json_t *request, json_t **result, struct lfs_error *error)
{
    const struct mount_services *services = context;
    struct lfs_scrub_status status;

    (void)request, (void)error;
    lfs_scrubber_status(services->scrubber, &status);
    lfs_scrubber_cancel(services->scrubber);
    *result = json_pack("{sb}", "stopped", status.running);
    return 0;
}
