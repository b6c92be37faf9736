/* The daemon's side of lfsctl where, wakes and set. None of them touches a data disk. */
#include "fs/base/arith.h"
#include "fs/fuse/command.h"
#include "fs/fuse/json.h"
#include "fs/fuse/view.h"

#include <coldlfs/tree.h>

#include <stdlib.h>

static json_t *describe_holder(const struct lfs_disk_stats *disk, uint64_t held_bytes)
{
    /* clang-format off */
    return json_pack("{sI so sI ss ss}",
                     "id", (json_int_t)disk->id,
                     "path", lfs_json_text(disk->path),
                     "bytes", (json_int_t)held_bytes,
                     "power", lfs_power_state_name(disk->power.state),
                     "health", lfs_disk_health_name(disk->power.health));
    /* clang-format on */
}

static json_t *describe_holders(const struct lfs_stats *stats, const uint64_t *bytes_by_disk)
{
    json_t *disks = json_array();

    for (uint32_t i = 0; i < stats->disk_count; i++) {
        const uint64_t held_bytes = bytes_by_disk[stats->disks[i].id];

        if (held_bytes)
            disks = lfs_json_append(disks, describe_holder(&stats->disks[i], held_bytes));
    }
    return disks;
}

static int run_where(void *pool, const json_t *request, json_t **result, struct lfs_error *error)
{
    const lfs_ino_t ino = (lfs_ino_t)json_integer_value(json_object_get(request, "inode"));
    uint64_t bytes_by_disk[LFS_DISKS_MAX] = {0};
    struct lfs_stats *stats = NULL;

    if (!ino || ino >= LFS_ID_LIMIT)
        return lfs_fail(error, -EINVAL, "it is not stored in the pool");

    int err = lfs_tree_where(lfs_pool_tree(pool), ino, bytes_by_disk);
    if (!err)
        err = lfs_pool_stats(pool, &stats);
    if (!err)
        *result = describe_holders(stats, bytes_by_disk);
    free(stats);
    return err;
}

static json_t *describe_wake(struct lfs_tree *tree, const struct lfs_wake *wake)
{
    char *path = NULL;

    /* A file that has been deleted since is known by its inode number alone. */
    if (wake->ino && lfs_tree_path(tree, wake->ino, &path))
        path = NULL;

    /* clang-format off */
    json_t *row = json_pack("{sf sI ss so so so so}",
                            "time", (double)wake->wall_ns / LFS_SECOND,
                            "disk", (json_int_t)wake->disk,
                            "reason", lfs_wake_reason_name(wake->reason),
                            "inode", wake->ino ? json_integer((json_int_t)wake->ino) : json_null(),
                            "file", lfs_json_text(path),
                            "pid", wake->pid ? json_integer(wake->pid) : json_null(),
                            "process", lfs_json_text(wake->process[0] ? wake->process : NULL));
    /* clang-format on */
    free(path);
    return row;
}

static int run_wakes(void *pool, const json_t *request, json_t **result, struct lfs_error *error)
{
    struct lfs_wake wakes[LFS_WAKES_KEPT];
    const size_t count = lfs_pool_wakes(pool, wakes, LFS_WAKES_KEPT);
    json_t *rows = json_array();

    (void)request, (void)error;
    for (size_t i = 0; i < count; i++)
        rows = lfs_json_append(rows, describe_wake(lfs_pool_tree(pool), &wakes[i]));
    *result = json_pack("{so}", "wakes", rows);
    return 0;
}

static int assign(struct lfs_options *options, const json_t *text, struct lfs_error *error)
{
    char *assignment = lfs_json_raw(text);
    const int err = assignment ? lfs_options_set(options, assignment, true, error)
                               : lfs_fail(error, -EINVAL, "an option in the request is not text");

    free(assignment);
    return err;
}

/* All of the assignments, or none. */
static int run_set(void *pool, const json_t *request, json_t **result, struct lfs_error *error)
{
    const json_t *assignments = json_object_get(request, "options");
    struct lfs_options options;
    int err = 0;

    lfs_pool_options(pool, &options);
    for (size_t i = 0; !err && i < json_array_size(assignments); i++)
        err = assign(&options, json_array_get(assignments, i), error);
    if (!err)
        err = lfs_options_check(&options, error);
    if (!err)
        err = lfs_pool_configure(pool, &options, error);
    if (!err)
        *result = lfs_options_json(&options);
    return err;
}

struct lfs_commands lfs_pool_commands(struct lfs_pool *pool)
{
    static const struct lfs_command table[] = {
        {"where", run_where},
        {"wakes", run_wakes},
        {"set", run_set},
    };

    return (struct lfs_commands){table, LFS_COUNT_OF(table), pool};
}
