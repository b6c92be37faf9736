/* Writes and flushes go through the log, so that it learns of a failure that concerns its own. */
#include "fs/log/handle.h"

#include "fs/log/io.h"

static int read_blocks(struct lfs_device *device, void *buffer, size_t size_bytes,
                       uint64_t offset_bytes)
{
    const struct lfs_handle *handle = (struct lfs_handle *)device;

    return lfs_shelf_read(handle->log->shelf, handle->disk, LFS_CAUSE_CHECK, buffer, size_bytes,
                          offset_bytes);
}

static int write_blocks(struct lfs_device *device, const struct lfs_write *writes, size_t count)
{
    const struct lfs_handle *handle = (struct lfs_handle *)device;
    int err = 0;

    for (size_t i = 0; i < count && !err; i++)
        err = lfs_io_write_blocks(handle->log, handle->disk, LFS_CAUSE_CHECK, &writes[i]);
    return err;
}

static int flush(struct lfs_device *device)
{
    const struct lfs_handle *handle = (struct lfs_handle *)device;

    return lfs_io_flush(handle->log, handle->disk);
}

static void keep_open(struct lfs_device *device)
{
    (void)device;
}

struct lfs_device *lfs_handle_open(struct lfs_handle *handle, struct lfs_log *log,
                                   lfs_disk_id_t disk, uint64_t size_bytes)
{
    static const struct lfs_device_ops ops = {read_blocks, write_blocks, flush, keep_open};

    *handle = (struct lfs_handle){{.ops = &ops, .size_bytes = size_bytes}, log, disk};
    return &handle->device;
}
