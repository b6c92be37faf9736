#include "fs/fuse/tuning.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define READ_AHEAD_KIB 4096u
/* What a cache drive keeps of each file: with more, reading a head would wake a disk. */
#define HEAD_KIB 256u

/* INIT can only lower it. Only root may do this; for others the cache's own read-ahead serves. */
static void set_read_ahead(const struct lfs_server *server)
{
    const dev_t device = server->device;
    char path[64];

    snprintf(path, sizeof path, "/sys/class/bdi/%u:%u/read_ahead_kb", major(device), minor(device));
    const int fd = open(path, O_WRONLY | O_CLOEXEC);
    if (fd < 0)
        return;
    dprintf(fd, "%u", server->has_cache_drive ? HEAD_KIB : READ_AHEAD_KIB);
    close(fd);
}

void lfs_tuning_begin(struct lfs_server *server, dev_t device)
{
    server->device = device;
    set_read_ahead(server);
}

void lfs_tuning_review(struct lfs_server *server)
{
    const bool has_drive = lfs_pool_has_cache_drive(server->config.pool);

    if (atomic_exchange(&server->has_cache_drive, has_drive) != has_drive)
        set_read_ahead(server);
}
