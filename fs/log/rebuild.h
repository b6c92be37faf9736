/* Filling an empty index from the disks alone. For a draft that nobody else uses yet. */
#ifndef LFS_LOG_REBUILD_H
#define LFS_LOG_REBUILD_H

#include "fs/log/state.h"

struct lfs_rebuild_progress {
    void (*report)(void *context, const char *phase, uint64_t done, uint64_t total);
    void *context;
};

/* *exact: the log was whole from its base to its end. Follow it with lfs_log_settle(). */
int lfs_log_rebuild(struct lfs_log *log, const struct lfs_rebuild_progress *progress, bool *exact);

#endif
