/* Attributes and link targets. The kernel has checked permissions. */
#include "fs/base/arith.h"
#include "fs/fuse/handlers.h"
#include "fs/fuse/setid.h"

static void answer_attr(struct lfs_call *call)
{
    const struct stat status = lfs_stat_of(&call->attr);

    fuse_reply_attr(call->request, &status, LFS_CACHE_SECONDS);
}

static int try_getattr(struct lfs_call *call)
{
    if (lfs_ctl_owns(call->node))
        return lfs_ctl_getattr(call->server->ctl, call->node, &call->attr);
    return lfs_tree_getattr(call->server->tree, call->node, &call->attr);
}

static void on_getattr(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file)
{
    static const struct lfs_operation getattr = {.attempt = try_getattr, .answer = answer_attr};

    (void)file;
    lfs_submit(request, &getattr, &(struct lfs_call){.node = node});
}

static uint32_t fields_of(int to_set)
{
    static const struct {
        int theirs;
        uint32_t ours;
    } bits[] = {
        {FUSE_SET_ATTR_MODE, LFS_SET_MODE},
        {FUSE_SET_ATTR_UID, LFS_SET_UID},
        {FUSE_SET_ATTR_GID, LFS_SET_GID},
        {FUSE_SET_ATTR_SIZE, LFS_SET_SIZE},
        {FUSE_SET_ATTR_ATIME, LFS_SET_ATIME},
        {FUSE_SET_ATTR_MTIME, LFS_SET_MTIME},
        {FUSE_SET_ATTR_CTIME, LFS_SET_CTIME},
        {FUSE_SET_ATTR_ATIME_NOW, LFS_SET_ATIME_NOW},
        {FUSE_SET_ATTR_MTIME_NOW, LFS_SET_MTIME_NOW},
    };
    uint32_t fields = 0;

    for (size_t i = 0; i < LFS_COUNT_OF(bits); i++)
        fields |= to_set & bits[i].theirs ? bits[i].ours : 0;
    /* With "now" the kernel also sends a time, from a coarser clock than the one that stamps. */
    if (fields & LFS_SET_ATIME_NOW)
        fields &= ~(uint32_t)LFS_SET_ATIME;
    if (fields & LFS_SET_MTIME_NOW)
        fields &= ~(uint32_t)LFS_SET_MTIME;
    return fields;
}

static struct lfs_time time_of(struct timespec time)
{
    return (struct lfs_time){time.tv_sec, (uint32_t)time.tv_nsec};
}

static int try_setattr(struct lfs_call *call)
{
    int err = lfs_setid_amend(call);

    if (!err)
        err = lfs_tree_setattr(call->server->tree, call->node, call->flags, &call->wanted,
                               &call->attr);
    if (!err && call->flags & LFS_SET_SIZE && !call->wanted.size_bytes)
        lfs_recorder_delete(call->server->recorder, call->node);
    return err;
}

static void on_setattr(fuse_req_t request, fuse_ino_t node, struct stat *wanted, int to_set,
                       struct fuse_file_info *file)
{
    static const struct lfs_operation setattr = {
        .attempt = try_setattr, .answer = answer_attr, .effect = LFS_EFFECT_INODE};
    struct lfs_call call = {.node = node,
                            .flags = fields_of(to_set),
                            .clears_setid = to_set & FUSE_SET_ATTR_KILL_SUID,
                            .wanted = {.mode = wanted->st_mode,
                                       .uid = wanted->st_uid,
                                       .gid = wanted->st_gid,
                                       .size_bytes = (uint64_t)wanted->st_size,
                                       .atime = time_of(wanted->st_atim),
                                       .mtime = time_of(wanted->st_mtim),
                                       .ctime = time_of(wanted->st_ctim)}};

    (void)file;
    lfs_submit(request, &setattr, &call);
}

static int try_readlink(struct lfs_call *call)
{
    char target[LFS_TARGET_MAX_BYTES + 1];
    const int err = lfs_tree_readlink(call->server->tree, call->node, target);

    if (!err)
        fuse_reply_readlink(call->request, target);
    return err;
}

static void on_readlink(fuse_req_t request, fuse_ino_t node)
{
    static const struct lfs_operation readlink = {.attempt = try_readlink};

    lfs_submit(request, &readlink, &(struct lfs_call){.node = node});
}

void lfs_handle_inodes(struct fuse_lowlevel_ops *handlers)
{
    handlers->getattr = on_getattr;
    handlers->setattr = on_setattr;
    handlers->readlink = on_readlink;
}
