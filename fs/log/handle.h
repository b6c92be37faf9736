/* A member of an open log as a plain device, for code that also works on disks outside it. */
#ifndef LFS_LOG_HANDLE_H
#define LFS_LOG_HANDLE_H

#include "fs/log/state.h"

/* Its calls wait for a wake, and are made without the log's lock. It need not be closed. */
struct lfs_handle {
    struct lfs_device device;
    struct lfs_log *log;
    lfs_disk_id_t disk;
};

struct lfs_device *lfs_handle_open(struct lfs_handle *handle, struct lfs_log *log,
                                   lfs_disk_id_t disk, uint64_t size_bytes);

#endif
