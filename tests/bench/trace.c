/*
 * bench_trace POOL MOUNTPOINT
 * Serves a pool with the default options until it is unmounted, and prints each read and write
 * that the core gives a device after the pool has opened: kind, disk, offset, size.
 */
#include "fs/fuse/mount.h"
#include "tools/common/report.h"

#include <coldlfs/cleaner.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define PROGRAM "bench_trace"

struct traced {
    struct lfs_device device;
    struct lfs_device *real;
    const _Atomic bool *tracing;
};

static struct lfs_device *real_of(struct lfs_device *device)
{
    return ((struct traced *)device)->real;
}

static void note(struct lfs_device *device, const char *kind, uint64_t offset_bytes,
                 size_t size_bytes)
{
    if (*((struct traced *)device)->tracing)
        printf("%s %p %" PRIu64 " %zu\n", kind, (void *)device, offset_bytes, size_bytes);
}

static int traced_read(struct lfs_device *device, void *buffer, size_t size_bytes,
                       uint64_t offset_bytes)
{
    note(device, "read", offset_bytes, size_bytes);
    return real_of(device)->ops->read(real_of(device), buffer, size_bytes, offset_bytes);
}

static int traced_write(struct lfs_device *device, const struct lfs_write *writes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        note(device, "write", writes[i].offset_bytes, writes[i].size_bytes);
    return real_of(device)->ops->write(real_of(device), writes, count);
}

static int traced_flush(struct lfs_device *device)
{
    return real_of(device)->ops->flush(real_of(device));
}

static void traced_close(struct lfs_device *device)
{
    real_of(device)->ops->close(real_of(device));
    free(device);
}

static int open_traced(void *tracing, const char *path, enum lfs_access access,
                       struct lfs_device **device, struct lfs_error *error)
{
    static const struct lfs_device_ops ops = {traced_read, traced_write, traced_flush,
                                              traced_close};
    struct traced *traced = malloc(sizeof *traced);
    const int err = traced ? lfs_device_open(path, access, &traced->real, error) : -ENOMEM;

    if (err) {
        free(traced);
        return err;
    }
    traced->device = *traced->real;
    traced->device.ops = &ops;
    traced->tracing = tracing;
    *device = &traced->device;
    return 0;
}

static int serve(const struct lfs_mount_config *config, struct lfs_error *error)
{
    struct lfs_cleaner *cleaner;
    struct lfs_mount *mount;
    int err = lfs_cleaner_start(config->pool, LFS_CLEAN_CLASSIFY, &cleaner);

    if (err)
        return err;
    err = lfs_mount_start(config, &mount, error);
    if (!err) {
        err = lfs_mount_wait(mount, -1);
        lfs_mount_stop(mount);
    }
    lfs_cleaner_stop(cleaner);
    return err;
}

static int run(const char *directory, const char *mountpoint, struct lfs_error *error)
{
    _Atomic bool tracing = false;
    const struct lfs_env env = {.context = (void *)&tracing, .open_device = open_traced};
    struct lfs_open_request request = {.directory = directory, .mode = LFS_OPEN_WRITE};
    struct lfs_mount_config config = {
        .directory = directory, .mountpoint = mountpoint, .kernel_options = ""};

    lfs_options_default(&request.options);

    int err = lfs_pool_open(&env, &request, &config.pool, error);
    if (err)
        return err;
    tracing = true;
    err = serve(&config, error);

    const int closing = lfs_pool_close(config.pool, err ? NULL : error);
    return err ? err : closing;
}

int main(int argc, char **argv)
{
    struct lfs_error error = {.cause = "cannot serve the pool"};
    const int err = argc == 3 ? run(argv[1], argv[2], &error)
                              : lfs_fail(&error, -EINVAL, "usage: POOL MOUNTPOINT");

    if (err)
        tool_print_error(PROGRAM, &error);
    return !err && tool_finish_output(PROGRAM) ? EXIT_SUCCESS : EXIT_FAILURE;
}
