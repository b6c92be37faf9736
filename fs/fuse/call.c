#include "fs/fuse/call.h"

#include "fs/base/arith.h"

#include <stdlib.h>

/* Programs size their buffers by st_blksize, and each write is a round trip. */
#define PREFERRED_IO_BYTES (128 * LFS_KIB)
#define STAT_BLOCK_BYTES 512u

static bool changes_control(const struct lfs_call *call)
{
    return call->operation->effect >= LFS_EFFECT_INODE &&
           (lfs_ctl_owns_name(call->node, call->name) ||
            lfs_ctl_owns_name(call->other_node, call->other_name));
}

static int advance(struct lfs_call *call)
{
    const struct lfs_mount_config *config = &call->server->config;

    if (!call->applied) {
        const int err = changes_control(call) ? -EPERM : call->operation->attempt(call);

        if (err)
            return err;
        call->applied = true;
    }
    /* The kernel syncs writes on a "sync" mount, but leaves directories to the file system. */
    if (config->sync_names && call->operation->effect == LFS_EFFECT_NAMES)
        return lfs_pool_sync(config->pool, &call->sync_target);
    return 0;
}

bool lfs_call_try(struct lfs_call *call)
{
    call->ticket = lfs_pool_ticket(call->server->config.pool);

    const int err = advance(call);
    if (err == -LFS_EWAIT)
        return false;
    if (err)
        lfs_call_fail(call, err);
    else if (call->operation->answer)
        call->operation->answer(call);
    return true;
}

void lfs_call_fail(struct lfs_call *call, int err)
{
    if (call->entry_node)
        lfs_server_forget(call->server, call->entry_node, 1);
    if (call->operation->may_be_short && call->done_bytes)
        lfs_answer_count(call);
    else
        fuse_reply_err(call->request, err == -LFS_ECORRUPT || err == -LFS_EINDEX ? EIO : -err);
}

static size_t name_bytes(const char *name)
{
    return name ? strlen(name) + 1 : 0;
}

static const void *keep(uint8_t **room, const void *from, size_t size_bytes)
{
    if (!size_bytes)
        return from ? *room : NULL;
    *room += size_bytes;
    return memcpy(*room - size_bytes, from, size_bytes);
}

struct lfs_call *lfs_call_copy(const struct lfs_call *call)
{
    struct lfs_call *copy = malloc(sizeof *copy + call->data.size + name_bytes(call->name) +
                                   name_bytes(call->other_name));

    if (!copy)
        return NULL;

    uint8_t *room = (uint8_t *)(copy + 1);
    *copy = *call;
    copy->data.data = keep(&room, call->data.data, call->data.size);
    copy->name = keep(&room, call->name, name_bytes(call->name));
    copy->other_name = keep(&room, call->other_name, name_bytes(call->other_name));
    return copy;
}

struct lfs_caller lfs_call_caller(const struct lfs_call *call)
{
    const struct fuse_ctx *context = fuse_req_ctx(call->request);

    return (struct lfs_caller){context->uid, context->gid, (uint32_t)context->pid, context->umask};
}

void lfs_answer_ok(struct lfs_call *call)
{
    fuse_reply_err(call->request, 0);
}

void lfs_answer_entry(struct lfs_call *call)
{
    const struct fuse_entry_param entry = lfs_entry_of(call->entry_node, &call->attr);

    if (fuse_reply_entry(call->request, &entry) && call->entry_node)
        lfs_server_forget(call->server, call->entry_node, 1);
}

void lfs_answer_count(struct lfs_call *call)
{
    fuse_reply_write(call->request, call->done_bytes);
}

void lfs_server_forget(struct lfs_server *server, uint64_t node, uint64_t references)
{
    if (lfs_ctl_owns(node))
        lfs_ctl_forget(server->ctl, node);
    else
        lfs_tree_forget(server->tree, node, references);
}

static struct timespec timespec_of(struct lfs_time time)
{
    return (struct timespec){.tv_sec = time.seconds, .tv_nsec = time.nanoseconds};
}

struct stat lfs_stat_of(const struct lfs_attr *attr)
{
    return (struct stat){
        .st_ino = attr->ino,
        .st_mode = attr->mode,
        .st_nlink = attr->links,
        .st_uid = attr->uid,
        .st_gid = attr->gid,
        .st_rdev = attr->rdev,
        .st_size = (off_t)attr->size_bytes,
        .st_blksize = PREFERRED_IO_BYTES,
        .st_blocks =
            (blkcnt_t)(lfs_round_up(attr->stored_bytes, STAT_BLOCK_BYTES) / STAT_BLOCK_BYTES),
        .st_atim = timespec_of(attr->atime),
        .st_mtim = timespec_of(attr->mtime),
        .st_ctim = timespec_of(attr->ctime),
    };
}

struct fuse_entry_param lfs_entry_of(uint64_t node, const struct lfs_attr *attr)
{
    return (struct fuse_entry_param){
        .ino = node,
        .generation = attr->generation,
        .attr = lfs_stat_of(attr),
        .attr_timeout = LFS_CACHE_SECONDS,
        .entry_timeout = node > LFS_CONTROL_NODE ? 0 : LFS_CACHE_SECONDS,
    };
}
