#include "fs/fuse/setid.h"

#include <linux/fuse.h>
#include <unistd.h>

#define FIRST_ABLE_MINOR 33u

/* libfuse 3.14 has no way to ask for it, so it is added to the first reply on its way out. */
static ssize_t send_reply(int fd, struct iovec *parts, int count, void *context)
{
    struct lfs_server *server = context;

    if (!server->greeted) {
        server->greeted = true;
        if (count == 2 && server->kernel.proto_minor >= FIRST_ABLE_MINOR)
            ((struct fuse_init_out *)parts[1].iov_base)->flags |= FUSE_HANDLE_KILLPRIV_V2;
    }
    return writev(fd, parts, count);
}

static ssize_t receive_request(int fd, void *buffer, size_t size_bytes, void *context)
{
    (void)context;
    return read(fd, buffer, size_bytes);
}

int lfs_setid_take_over(struct lfs_server *server)
{
    const struct fuse_custom_io io = {.writev = send_reply, .read = receive_request};

    return fuse_session_custom_io(server->session, &io, fuse_session_fd(server->session));
}

/* Without group execute, set-group-id grants nothing; on a directory it means something else. */
static uint32_t cleared(uint32_t mode)
{
    if (S_ISDIR(mode))
        return mode;
    return mode & ~(uint32_t)(mode & S_IXGRP ? S_ISUID | S_ISGID : S_ISUID);
}

int lfs_setid_before_change(const struct lfs_call *call)
{
    struct lfs_tree *tree = call->server->tree;
    struct lfs_attr attr;

    /* Root keeps the bits. Where it lacks CAP_FSETID, an empty setattr has come first. */
    if (lfs_call_caller(call).uid == 0)
        return 0;

    int err = lfs_tree_getattr(tree, call->node, &attr);
    if (err || cleared(attr.mode) == attr.mode)
        return err;
    err = lfs_tree_setattr(tree, call->node, LFS_SET_MODE,
                           &(struct lfs_attr){.mode = cleared(attr.mode)}, &attr);
    /* These replies carry no mode. Dropping only the attributes takes no lock that a caller holds.
     */
    return err ? err : fuse_lowlevel_notify_inval_inode(call->server->session, call->node, -1, 0);
}

int lfs_setid_amend(struct lfs_call *call)
{
    const bool ordered = call->clears_setid;
    const uint32_t uid = lfs_call_caller(call).uid;
    struct lfs_attr attr;

    if (ordered ? call->flags & LFS_SET_MODE : call->flags)
        return 0;

    const int err = lfs_tree_getattr(call->server->tree, call->node, &attr);
    if (err || cleared(attr.mode) == attr.mode)
        return err;
    /* An empty setattr comes before a write, but also from anybody's chown(-1, -1). */
    if (ordered || uid == 0 || uid == attr.uid) {
        call->flags |= LFS_SET_MODE;
        call->wanted.mode = cleared(attr.mode);
    }
    return 0;
}
