/*
 * Looking up, making, moving and removing names.
 *
 * There is no handler for CREATE. The kernel then sends MKNOD, which costs the same round trip
 * but opens no handle, so no RELEASE follows.
 */
#include "fs/fuse/handlers.h"

#include <stdio.h>

/* The tree has taken a reference for call->attr, unless it failed. */
static int hold_entry(struct lfs_call *call, int err)
{
    if (!err)
        call->entry_node = call->attr.ino;
    return err;
}

static int try_lookup(struct lfs_call *call)
{
    if (lfs_ctl_owns_name(call->node, call->name))
        return lfs_ctl_lookup(call->server->ctl, lfs_call_caller(call).uid, call->node, call->name,
                              &call->entry_node, &call->attr);

    const int err = lfs_tree_lookup(call->server->tree, call->node, call->name, &call->attr);
    /* An entry with node 0 makes the kernel remember the miss. */
    return err == -ENOENT ? 0 : hold_entry(call, err);
}

static void on_lookup(fuse_req_t request, fuse_ino_t directory, const char *name)
{
    static const struct lfs_operation lookup = {.attempt = try_lookup, .answer = lfs_answer_entry};

    lfs_submit(request, &lookup, &(struct lfs_call){.node = directory, .name = name});
}

static void on_forget(fuse_req_t request, fuse_ino_t node, uint64_t references)
{
    lfs_server_forget(fuse_req_userdata(request), node, references);
    fuse_reply_none(request);
}

static void on_forget_many(fuse_req_t request, size_t count, struct fuse_forget_data *nodes)
{
    for (size_t i = 0; i < count; i++)
        lfs_server_forget(fuse_req_userdata(request), nodes[i].ino, nodes[i].nlookup);
    fuse_reply_none(request);
}

static int try_create(struct lfs_call *call)
{
    const struct lfs_caller caller = lfs_call_caller(call);
    const struct lfs_new_inode what = {call->wanted.mode, call->wanted.rdev, call->other_name};

    return hold_entry(call, lfs_tree_create(call->server->tree, &caller, call->node, call->name,
                                            &what, &call->attr));
}

static void create(fuse_req_t request, fuse_ino_t directory, const char *name,
                   struct lfs_new_inode what)
{
    static const struct lfs_operation operation = {
        .attempt = try_create, .answer = lfs_answer_entry, .effect = LFS_EFFECT_NAMES};
    struct lfs_call call = {.node = directory,
                            .name = name,
                            .other_name = what.target,
                            .wanted = {.mode = what.mode, .rdev = what.rdev}};

    lfs_submit(request, &operation, &call);
}

static void on_mknod(fuse_req_t request, fuse_ino_t directory, const char *name, mode_t mode,
                     dev_t device)
{
    create(request, directory, name, (struct lfs_new_inode){mode, (uint32_t)device, NULL});
}

static void on_mkdir(fuse_req_t request, fuse_ino_t directory, const char *name, mode_t mode)
{
    create(request, directory, name, (struct lfs_new_inode){.mode = S_IFDIR | (mode & ALLPERMS)});
}

static void on_symlink(fuse_req_t request, const char *target, fuse_ino_t directory,
                       const char *name)
{
    create(request, directory, name, (struct lfs_new_inode){S_IFLNK | ACCESSPERMS, 0, target});
}

static int try_link(struct lfs_call *call)
{
    return hold_entry(call, lfs_tree_link(call->server->tree, call->other_node, call->node,
                                          call->name, &call->attr));
}

static void on_link(fuse_req_t request, fuse_ino_t node, fuse_ino_t directory, const char *name)
{
    static const struct lfs_operation link = {
        .attempt = try_link, .answer = lfs_answer_entry, .effect = LFS_EFFECT_NAMES};

    lfs_submit(request, &link,
               &(struct lfs_call){.node = directory, .name = name, .other_node = node});
}

static int try_unlink(struct lfs_call *call)
{
    const lfs_ino_t doomed = lfs_recorder_doomed(call->server->recorder, call->node, call->name);
    const int err = lfs_tree_unlink(call->server->tree, call->node, call->name);

    lfs_recorder_delete(call->server->recorder, err ? 0 : doomed);
    return err;
}

static void on_unlink(fuse_req_t request, fuse_ino_t directory, const char *name)
{
    static const struct lfs_operation unlink = {
        .attempt = try_unlink, .answer = lfs_answer_ok, .effect = LFS_EFFECT_NAMES};

    lfs_submit(request, &unlink, &(struct lfs_call){.node = directory, .name = name});
}

static int try_rmdir(struct lfs_call *call)
{
    return lfs_tree_rmdir(call->server->tree, call->node, call->name);
}

static void on_rmdir(fuse_req_t request, fuse_ino_t directory, const char *name)
{
    static const struct lfs_operation rmdir = {
        .attempt = try_rmdir, .answer = lfs_answer_ok, .effect = LFS_EFFECT_NAMES};

    lfs_submit(request, &rmdir, &(struct lfs_call){.node = directory, .name = name});
}

static int try_rename(struct lfs_call *call)
{
    if (call->flags & ~(uint32_t)(RENAME_NOREPLACE | RENAME_EXCHANGE))
        return -EINVAL;

    const lfs_ino_t doomed =
        lfs_recorder_doomed(call->server->recorder, call->other_node, call->other_name);
    const int err = lfs_tree_rename(call->server->tree, call->node, call->name, call->other_node,
                                    call->other_name, call->flags);

    lfs_recorder_delete(call->server->recorder, err || call->flags ? 0 : doomed);
    return err;
}

static void on_rename(fuse_req_t request, fuse_ino_t from_directory, const char *from_name,
                      fuse_ino_t to_directory, const char *to_name, unsigned int flags)
{
    static const struct lfs_operation rename = {
        .attempt = try_rename, .answer = lfs_answer_ok, .effect = LFS_EFFECT_NAMES};
    struct lfs_call call = {.node = from_directory,
                            .name = from_name,
                            .other_node = to_directory,
                            .other_name = to_name,
                            .flags = flags};

    lfs_submit(request, &rename, &call);
}

void lfs_handle_names(struct fuse_lowlevel_ops *handlers)
{
    handlers->lookup = on_lookup;
    handlers->forget = on_forget;
    handlers->forget_multi = on_forget_many;
    handlers->mknod = on_mknod;
    handlers->mkdir = on_mkdir;
    handlers->symlink = on_symlink;
    handlers->link = on_link;
    handlers->unlink = on_unlink;
    handlers->rmdir = on_rmdir;
    handlers->rename = on_rename;
}
