/* Extended attributes, and with them ACLs. */
#include "fs/fuse/handlers.h"

#include <stdlib.h>
#include <sys/xattr.h>

#define ACCESS_ACL "system.posix_acl_access"

/* With no name, the list of names. The files of /.lfsctl have none. */
static int fetch(struct lfs_call *call, char *buffer, size_t *size_bytes)
{
    struct lfs_tree *tree = call->server->tree;

    if (lfs_ctl_owns(call->node))
        return call->other_name ? -ENODATA : 0;
    if (call->other_name)
        return lfs_tree_getxattr(tree, call->node, call->other_name, buffer, call->size_bytes,
                                 size_bytes);
    return lfs_tree_listxattr(tree, call->node, lfs_call_caller(call).uid == 0, buffer,
                              call->size_bytes, size_bytes);
}

static int try_fetch(struct lfs_call *call)
{
    char *buffer = call->size_bytes ? malloc(call->size_bytes) : NULL;
    size_t size_bytes = 0;

    if (call->size_bytes && !buffer)
        return -ENOMEM;

    const int err = fetch(call, buffer, &size_bytes);
    if (!err && buffer)
        fuse_reply_buf(call->request, buffer, size_bytes);
    else if (!err)
        fuse_reply_xattr(call->request, size_bytes);
    free(buffer);
    return err;
}

static void on_getxattr(fuse_req_t request, fuse_ino_t node, const char *name, size_t size_bytes)
{
    static const struct lfs_operation getxattr = {.attempt = try_fetch};

    lfs_submit(request, &getxattr,
               &(struct lfs_call){.node = node, .other_name = name, .size_bytes = size_bytes});
}

static void on_listxattr(fuse_req_t request, fuse_ino_t node, size_t size_bytes)
{
    on_getxattr(request, node, NULL, size_bytes);
}

/* False too if the caller's groups cannot be learned, which errs on the safe side. */
static bool has_extra_group(fuse_req_t request, gid_t group)
{
    const int count = fuse_req_getgroups(request, 0, NULL);
    gid_t *groups = count > 0 ? calloc((size_t)count, sizeof *groups) : NULL;
    const int now = groups ? fuse_req_getgroups(request, count, groups) : 0;
    bool found = false;

    for (int i = 0; i < count && i < now; i++)
        found |= groups[i] == group;
    free(groups);
    return found;
}

/*
 * An access ACL sets the mode, so as with chmod, an outsider to the file's group must lose the
 * set-group-id bit. The kernel has a flag for that, which libfuse 3.14 does not ask for.
 */
static bool must_clear_setgid(const struct lfs_call *call)
{
    const struct lfs_caller caller = lfs_call_caller(call);
    struct lfs_attr attr;

    if (caller.uid == 0 || strcmp(call->other_name, ACCESS_ACL) != 0)
        return false;
    if (lfs_tree_getattr(call->server->tree, call->node, &attr))
        return true;
    return (attr.mode & S_ISGID) && attr.gid != caller.gid &&
           !has_extra_group(call->request, attr.gid);
}

static int try_setxattr(struct lfs_call *call)
{
    const uint32_t flags = call->flags | (must_clear_setgid(call) ? LFS_XATTR_CLEAR_SETGID : 0);

    return lfs_tree_setxattr(call->server->tree, call->node, call->other_name, call->data, flags);
}

static void on_setxattr(fuse_req_t request, fuse_ino_t node, const char *name, const char *value,
                        size_t size_bytes, int flags)
{
    static const struct lfs_operation setxattr = {
        .attempt = try_setxattr, .answer = lfs_answer_ok, .effect = LFS_EFFECT_INODE};
    struct lfs_call call = {.node = node,
                            .other_name = name,
                            .data = {(const uint8_t *)value, size_bytes},
                            .flags = (uint32_t)flags & (XATTR_CREATE | XATTR_REPLACE)};

    lfs_submit(request, &setxattr, &call);
}

static int try_removexattr(struct lfs_call *call)
{
    return lfs_tree_removexattr(call->server->tree, call->node, call->other_name);
}

static void on_removexattr(fuse_req_t request, fuse_ino_t node, const char *name)
{
    static const struct lfs_operation removexattr = {
        .attempt = try_removexattr, .answer = lfs_answer_ok, .effect = LFS_EFFECT_INODE};

    lfs_submit(request, &removexattr, &(struct lfs_call){.node = node, .other_name = name});
}

void lfs_handle_xattrs(struct fuse_lowlevel_ops *handlers)
{
    handlers->getxattr = on_getxattr;
    handlers->listxattr = on_listxattr;
    handlers->setxattr = on_setxattr;
    handlers->removexattr = on_removexattr;
}
