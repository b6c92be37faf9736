#include "tools/mount/member_commands.h"

#include "fs/base/codec.h"
#include "fs/fuse/json.h"
#include "tools/mount/services.h"

#include <coldlfs/members.h>

#include <math.h>
#include <stdlib.h>

static bool is_dry_run(const json_t *request)
{
    return json_is_true(json_object_get(request, "dry_run"));
}

static int read_profile(const json_t *request, struct lfs_profile *profile, struct lfs_error *error)
{
    char *text = lfs_json_raw(json_object_get(request, "profile"));
    const int err = text ? lfs_profile_parse(lfs_bytes_of_text(text), profile, error)
                         : lfs_fail(error, -EINVAL, "the request's profile is not text");

    free(text);
    return err;
}

/* For free(), also on failure. */
static int read_path(const json_t *text, char **path, struct lfs_error *error)
{
    *path = lfs_json_raw(text);
    return *path && **path == '/' ? 0 : lfs_fail(error, -EINVAL, "a disk's path must be absolute");
}

static json_t *describe_added(const struct lfs_added *added, const char *path)
{
    /* clang-format off */
    return json_pack("{sI so sI sI sb so}",
                     "id", (json_int_t)added->id,
                     "path", lfs_json_text(path),
                     "size_bytes", (json_int_t)added->size_bytes,
                     "usable_bytes", (json_int_t)added->usable_bytes,
                     "spare", added->spare,
                     "group", added->grouped ? json_integer(added->group) : json_null());
    /* clang-format on */
}

static int add_disks(struct lfs_pool *pool, const struct lfs_add_request *request, json_t **result,
                     struct lfs_error *error)
{
    struct lfs_added added[LFS_DISKS_MAX];
    const int err = lfs_pool_add(pool, request, added, error);

    if (err)
        return err;

    json_t *disks = json_array();
    for (uint32_t i = 0; i < request->disk_count; i++)
        disks = lfs_json_append(disks, describe_added(&added[i], request->paths[i]));
    *result = json_pack("{so}", "disks", disks);
    return 0;
}

int mount_add(void *context, const json_t *request, json_t **result, struct lfs_error *error)
{
    const struct mount_services *services = context;
    const json_t *given = json_object_get(request, "paths");
    char *paths[LFS_DISKS_MAX];
    struct lfs_profile profile;
    struct lfs_add_request addition = {.paths = (const char *const *)paths,
                                       .profile = &profile,
                                       .cache = json_is_true(json_object_get(request, "cache")),
                                       .dry_run = is_dry_run(request)};
    int err = json_array_size(given) > LFS_DISKS_MAX
                  ? lfs_fail(error, -E2BIG, "a pool has at most %u disks", LFS_DISKS_MAX)
                  : read_profile(request, &profile, error);

    for (; !err && addition.disk_count < json_array_size(given); addition.disk_count++)
        err = read_path(json_array_get(given, addition.disk_count), &paths[addition.disk_count],
                        error);
    if (!err)
        err = add_disks(services->pool, &addition, result, error);
    for (uint32_t i = 0; i < addition.disk_count; i++)
        free(paths[i]);
    return err;
}

static int need_steward(const struct mount_services *services, struct lfs_error *error)
{
    if (services->steward)
        return 0;
    lfs_fail(error, -EROFS, "the pool is mounted read-only, so its disks cannot be changed");
    lfs_advise(error, "Unmount it, and mount it without -o ro.");
    return -EROFS;
}

static int need_disk(const struct mount_services *services, const json_t *request,
                     lfs_disk_id_t *disk, struct lfs_error *error)
{
    const int err = mount_chosen_disk(request, disk, error);

    if (!err && *disk == LFS_NO_DISK)
        return lfs_fail(error, -EINVAL, "the request names no disk");
    return err ? err : need_steward(services, error);
}

int mount_members_status(void *context, const json_t *request, json_t **result,
                         struct lfs_error *error)
{
    const struct mount_services *services = context;
    struct lfs_steward_status status;
    const int err = need_steward(services, error);

    (void)request;
    if (err)
        return err;
    lfs_steward_status(services->steward, &status);
    /* clang-format off */
    *result = json_pack("{sb si so so sI sI sI sI}",
                        "running", status.running,
                        "code", -status.result,
                        "cause", lfs_json_text(status.error.cause),
                        "advice", lfs_json_text(status.error.advice),
                        "done", (json_int_t)status.done,
                        "total", (json_int_t)status.total,
                        "written_bytes", (json_int_t)status.written_bytes,
                        "damaged_segments", (json_int_t)status.damaged_segments);
    /* clang-format on */
    return 0;
}

int mount_replace(void *context, const json_t *request, json_t **result, struct lfs_error *error)
{
    const struct mount_services *services = context;
    struct lfs_replace_request replacement = {.dry_run = is_dry_run(request)};
    struct lfs_profile profile;
    char *path = NULL;
    bool ours;
    int err = need_disk(services, request, &replacement.disk, error);

    if (!err && json_object_get(request, "profile")) {
        err = read_profile(request, &profile, error);
        replacement.profile = &profile;
    }
    if (!err)
        err = read_path(json_object_get(request, "path"), &path, error);
    replacement.path = path;
    if (!err)
        err = lfs_steward_replace(services->steward, &replacement, &ours, error);
    if (!err)
        *result = json_pack("{sb}", "ours", ours);
    free(path);
    return err;
}

static json_t *describe_forecast(const struct lfs_forecast *forecast)
{
    const double payback_seconds = forecast->payback_seconds;

    /* clang-format off */
    return json_pack("{sI sf sf sf so so so sb sb so}",
                     "bytes", (json_int_t)forecast->bytes,
                     "seconds", forecast->seconds,
                     "joules", forecast->joules,
                     "saved_watts", forecast->saved_watts,
                     "payback_seconds", isfinite(payback_seconds) ? json_real(payback_seconds)
                                                                  : json_null(),
                     "sources", mount_list_disks(forecast->sources),
                     "targets", mount_list_disks(forecast->targets),
                     "grows", forecast->grows,
                     "dissolves", forecast->dissolves,
                     "heir", forecast->heir == LFS_NO_DISK ? json_null()
                                                           : json_integer(forecast->heir));
    /* clang-format on */
}

int mount_retire(void *context, const json_t *request, json_t **result, struct lfs_error *error)
{
    const struct mount_services *services = context;
    struct lfs_forecast forecast;
    lfs_disk_id_t disk;
    int err = need_disk(services, request, &disk, error);

    if (!err)
        err = lfs_steward_retire(services->steward, disk, is_dry_run(request), &forecast, error);
    if (!err)
        *result = describe_forecast(&forecast);
    return err;
}

int mount_migrate(void *context, const json_t *request, json_t **result, struct lfs_error *error)
{
    const struct mount_services *services = context;
    const char *policy = json_string_value(json_object_get(request, "policy"));
    struct lfs_options options;
    struct lfs_forecast forecast;

    lfs_pool_options(services->pool, &options);

    struct lfs_migrate_request migration = {
        .policy = options.placement,
        .worst_percent = json_number_value(json_object_get(request, "worst")),
        .dry_run = is_dry_run(request),
    };
    int err = policy ? lfs_parse_placement(policy, &migration.policy, error) : 0;
    if (!err)
        err = need_steward(services, error);
    if (!err)
        err = lfs_steward_migrate(services->steward, &migration, &forecast, error);
    if (!err)
        *result = describe_forecast(&forecast);
    return err;
}
