/*
 * What concerns the whole mount: the terms agreed with the kernel, fsync, free space, commands.
 *
 * An open file needs no state here, as the kernel's reference keeps an unlinked inode alive. So
 * OPEN, OPENDIR and FLUSH get ENOSYS, after which the kernel stops sending them and keeps its
 * caches across opens. With no handler for locks, it also keeps those itself. Only a pool with a
 * cache drive answers OPEN.
 */
#include "fs/fuse/handlers.h"

#include "fs/fuse/loop.h"
#include "fs/fuse/tuning.h"

#include <coldlfs/stats.h>

#include <fcntl.h>

/* Read-ahead that waits for a spin-up counts against this, and at the limit writeback stalls. */
#define MAX_BACKGROUND 4096u
/* About what an empty file costs in the log: inodes are limited by space alone. */
#define INODE_BYTES 256u

/*
 * Left out on purpose:
 *   WRITEBACK_CACHE   hides ENOSPC, outwaits `commit`, and reads a sleeping disk to fill a page
 *   ATOMIC_O_TRUNC    needs OPEN; without it the kernel truncates by SETATTR
 *   ASYNC_DIO         a killed O_DIRECT reader would wait out the spin-up, with no interrupt sent
 *   AUTO_INVAL_DATA   drops cached pages after our own writes
 *   READDIRPLUS_AUTO  attributes cost less than the lookups that they save
 */
#define WANTED_ABILITIES                                                                           \
    (FUSE_CAP_ASYNC_READ | FUSE_CAP_EXPORT_SUPPORT | FUSE_CAP_DONT_MASK | FUSE_CAP_POSIX_ACL |     \
     FUSE_CAP_READDIRPLUS | FUSE_CAP_PARALLEL_DIROPS | FUSE_CAP_CACHE_SYMLINKS)

static void on_init(void *context, struct fuse_conn_info *connection)
{
    struct lfs_server *server = context;

    server->kernel = *connection;
    connection->want = connection->capable & WANTED_ABILITIES;
    connection->max_write = LFS_WRITE_MAX_BYTES;
    connection->max_background = MAX_BACKGROUND;
    connection->congestion_threshold = MAX_BACKGROUND;
}

static void decline_open(fuse_req_t request, uint32_t ability, struct fuse_file_info *file)
{
    const struct lfs_server *server = fuse_req_userdata(request);

    file->keep_cache = 1;
    if (server->kernel.capable & ability)
        fuse_reply_err(request, ENOSYS);
    else
        fuse_reply_open(request, file);
}

/* A cache drive admits by reuse, which the kernel's cache would hide from it. */
static void on_open(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file)
{
    const struct lfs_server *server = fuse_req_userdata(request);

    if (!server->has_cache_drive) {
        decline_open(request, FUSE_CAP_NO_OPEN_SUPPORT, file);
        return;
    }
    file->keep_cache = lfs_ctl_owns(node) || (file->flags & O_ACCMODE) != O_RDONLY ||
                       !lfs_tree_wants_reads(server->tree, node);
    fuse_reply_open(request, file);
}

static void on_opendir(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file)
{
    (void)node;
    file->cache_readdir = 1;
    decline_open(request, FUSE_CAP_NO_OPENDIR_SUPPORT, file);
}

static int try_sync(struct lfs_call *call)
{
    return lfs_pool_sync(call->server->config.pool, &call->sync_target);
}

/* There is one log, so syncing any file or directory syncs them all. */
static void on_fsync(fuse_req_t request, fuse_ino_t node, int data_only,
                     struct fuse_file_info *file)
{
    static const struct lfs_operation sync = {.attempt = try_sync, .answer = lfs_answer_ok};

    (void)data_only, (void)file;
    lfs_submit(request, &sync, &(struct lfs_call){.node = node});
}

static void on_statfs(fuse_req_t request, fuse_ino_t node)
{
    const struct lfs_server *server = fuse_req_userdata(request);
    struct lfs_space space;

    (void)node;
    lfs_pool_space(server->config.pool, &space);

    const uint64_t free_blocks = space.available_bytes / LFS_BLOCK_BYTES;
    const uint64_t free_inodes = space.available_bytes / INODE_BYTES;
    fuse_reply_statfs(request, &(struct statvfs){.f_bsize = LFS_BLOCK_BYTES,
                                                 .f_frsize = LFS_BLOCK_BYTES,
                                                 .f_blocks = space.capacity_bytes / LFS_BLOCK_BYTES,
                                                 .f_bfree = free_blocks,
                                                 .f_bavail = free_blocks,
                                                 .f_files = space.inodes + free_inodes,
                                                 .f_ffree = free_inodes,
                                                 .f_namemax = LFS_NAME_MAX_BYTES});
}

static int try_exchange(struct lfs_call *call)
{
    struct lfs_packet packet;

    memcpy(&packet, call->data.data, sizeof packet);

    const int err = lfs_ctl_exchange(call->server->ctl, lfs_call_caller(call).uid, call->node,
                                     call->flags, &packet);
    if (err)
        return err;
    lfs_tuning_review(call->server);
    fuse_reply_ioctl(call->request, 0, &packet, sizeof packet);
    return 0;
}

static void on_ioctl(fuse_req_t request, fuse_ino_t node, unsigned int command, void *argument,
                     struct fuse_file_info *file, unsigned flags, const void *input,
                     size_t input_bytes, size_t output_bytes)
{
    static const struct lfs_operation exchange = {.attempt = try_exchange};

    (void)argument, (void)file, (void)flags;
    if ((command != LFS_IOCTL_CALL && command != LFS_IOCTL_MORE) ||
        input_bytes != sizeof(struct lfs_packet) || output_bytes != input_bytes)
        fuse_reply_err(request, ENOTTY);
    else
        lfs_submit(
            request, &exchange,
            &(struct lfs_call){.node = node, .flags = command, .data = {input, input_bytes}});
}

void lfs_handle_session(struct fuse_lowlevel_ops *handlers)
{
    handlers->init = on_init;
    handlers->open = on_open;
    handlers->opendir = on_opendir;
    handlers->fsync = on_fsync;
    handlers->fsyncdir = on_fsync;
    handlers->statfs = on_statfs;
    handlers->ioctl = on_ioctl;
}
