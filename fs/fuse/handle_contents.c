/* The bytes of files. O_APPEND, O_SYNC, O_DIRECT and mmap are the kernel's work, on top of these.
 */
#include "fs/base/arith.h"
#include "fs/fuse/handlers.h"
#include "fs/fuse/setid.h"

#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

/* The reply's count has 32 bits. */
#define CLONE_MAX_BYTES LFS_GIB

/* For a file so fragmented that one writev() cannot take its parts. */
static void reply_joined(fuse_req_t request, const struct iovec *parts, size_t count)
{
    size_t size_bytes = 0;

    for (size_t i = 0; i < count; i++)
        size_bytes += parts[i].iov_len;

    char *joined = malloc(size_bytes), *end = joined;
    if (!joined) {
        fuse_reply_err(request, ENOMEM);
        return;
    }
    for (size_t i = 0; i < count; i++)
        end = mempcpy(end, parts[i].iov_base, parts[i].iov_len);
    fuse_reply_buf(request, joined, size_bytes);
    free(joined);
}

static void deliver(void *request, const struct iovec *parts, size_t count)
{
    if (count == 0)
        fuse_reply_buf(request, NULL, 0);
    else if (count == 1)
        fuse_reply_buf(request, parts->iov_base, parts->iov_len);
    else if (count < IOV_MAX)
        fuse_reply_iov(request, parts, (int)count);
    else
        reply_joined(request, parts, count);
}

static struct lfs_recorder *recorder_of(fuse_req_t request)
{
    return ((const struct lfs_server *)fuse_req_userdata(request))->recorder;
}

static int read_control(struct lfs_call *call)
{
    struct lfs_bytes contents;
    const int err = lfs_ctl_contents(call->server->ctl, call->node, &contents);

    if (err)
        return err;

    const size_t count = lfs_min(call->size_bytes, lfs_excess(contents.size, call->offset_bytes));
    fuse_reply_buf(call->request, count ? (const char *)contents.data + call->offset_bytes : NULL,
                   count);
    return 0;
}

static int try_read(struct lfs_call *call)
{
    const struct lfs_caller caller = lfs_call_caller(call);

    if (lfs_ctl_owns(call->node))
        return read_control(call);
    return lfs_tree_read(call->server->tree, &caller, call->node, call->offset_bytes,
                         call->size_bytes, deliver, call->request);
}

static void on_read(fuse_req_t request, fuse_ino_t node, size_t size_bytes, off_t offset,
                    struct fuse_file_info *file)
{
    static const struct lfs_operation read = {.attempt = try_read, .effect = LFS_EFFECT_READ};
    struct lfs_call call = {
        .node = node, .offset_bytes = (uint64_t)offset, .size_bytes = size_bytes};

    (void)file;
    lfs_recorder_read(recorder_of(request), node, call.offset_bytes, size_bytes);
    lfs_submit(request, &read, &call);
}

static int try_write_back(struct lfs_call *call)
{
    return lfs_tree_write(call->server->tree, call->node, call->offset_bytes, call->data,
                          &call->done_bytes);
}

static int try_write(struct lfs_call *call)
{
    const int err = lfs_setid_before_change(call);

    return err ? err : try_write_back(call);
}

static void on_write(fuse_req_t request, fuse_ino_t node, const char *data, size_t size_bytes,
                     off_t offset, struct fuse_file_info *file)
{
    static const struct lfs_operation write = {try_write, lfs_answer_count, LFS_EFFECT_INODE, true};
    /* The kernel takes any count for a mapping's pages as success, so it must hear the error. */
    static const struct lfs_operation write_back = {try_write_back, lfs_answer_count,
                                                    LFS_EFFECT_INODE, false};
    struct lfs_call call = {.node = node,
                            .offset_bytes = (uint64_t)offset,
                            .data = {(const uint8_t *)data, size_bytes}};

    lfs_recorder_write(recorder_of(request), node, call.offset_bytes, size_bytes);
    lfs_submit(request, file->writepage ? &write_back : &write, &call);
}

static int try_fallocate(struct lfs_call *call)
{
    const int err = lfs_setid_before_change(call);

    return err ? err
               : lfs_tree_fallocate(call->server->tree, call->node, call->flags, call->offset_bytes,
                                    call->size_bytes, &call->done_bytes);
}

static void on_fallocate(fuse_req_t request, fuse_ino_t node, int mode, off_t offset, off_t size,
                         struct fuse_file_info *file)
{
    static const struct lfs_operation fallocate = {
        .attempt = try_fallocate, .answer = lfs_answer_ok, .effect = LFS_EFFECT_INODE};
    struct lfs_call call = {.node = node,
                            .flags = (uint32_t)mode,
                            .offset_bytes = (uint64_t)offset,
                            .size_bytes = (uint64_t)size};

    (void)file;
    lfs_submit(request, &fallocate, &call);
}

static int try_clone(struct lfs_call *call)
{
    const struct lfs_clone clone = {.from = call->other_node,
                                    .to = call->node,
                                    .from_offset_bytes = call->other_offset_bytes,
                                    .to_offset_bytes = call->offset_bytes,
                                    .size_bytes = call->size_bytes};
    const int err = lfs_setid_before_change(call);

    return err ? err : lfs_tree_clone(call->server->tree, &clone, &call->done_bytes);
}

static void on_copy_range(fuse_req_t request, fuse_ino_t from, off_t from_offset,
                          struct fuse_file_info *from_file, fuse_ino_t to, off_t to_offset,
                          struct fuse_file_info *to_file, size_t size_bytes, int flags)
{
    static const struct lfs_operation clone = {try_clone, lfs_answer_count, LFS_EFFECT_INODE, true};
    struct lfs_call call = {.node = to,
                            .offset_bytes = (uint64_t)to_offset,
                            .other_node = from,
                            .other_offset_bytes = (uint64_t)from_offset,
                            .size_bytes = lfs_min(size_bytes, CLONE_MAX_BYTES)};

    (void)from_file, (void)to_file, (void)flags;
    /* On EXDEV the kernel copies by reading and writing. */
    if (lfs_ctl_owns(from))
        fuse_reply_err(request, EXDEV);
    else
        lfs_submit(request, &clone, &call);
}

static int seek_control(struct lfs_call *call, uint64_t *found_bytes)
{
    struct lfs_bytes contents;
    const int err = lfs_ctl_contents(call->server->ctl, call->node, &contents);

    if (err)
        return err;
    *found_bytes = call->flags == SEEK_HOLE ? contents.size : call->offset_bytes;
    return call->offset_bytes < contents.size ? 0 : -ENXIO;
}

static int try_seek(struct lfs_call *call)
{
    uint64_t found_bytes = 0;
    const int err = lfs_ctl_owns(call->node)
                        ? seek_control(call, &found_bytes)
                        : lfs_tree_seek(call->server->tree, call->node, call->offset_bytes,
                                        (int)call->flags, &found_bytes);

    if (!err)
        fuse_reply_lseek(call->request, (off_t)found_bytes);
    return err;
}

static void on_lseek(fuse_req_t request, fuse_ino_t node, off_t offset, int whence,
                     struct fuse_file_info *file)
{
    static const struct lfs_operation seek = {.attempt = try_seek};
    struct lfs_call call = {
        .node = node, .offset_bytes = (uint64_t)offset, .flags = (uint32_t)whence};

    (void)file;
    lfs_submit(request, &seek, &call);
}

void lfs_handle_contents(struct fuse_lowlevel_ops *handlers)
{
    handlers->read = on_read;
    handlers->write = on_write;
    handlers->fallocate = on_fallocate;
    handlers->copy_file_range = on_copy_range;
    handlers->lseek = on_lseek;
}
