/* Reading and setting an inode's attributes, its size among them. */
#include "fs/tree/node.h"
#include "fs/tree/op.h"
#include "fs/tree/orphan.h"
#include "fs/tree/xattr.h"

int lfs_tree_getattr(struct lfs_tree *tree, lfs_ino_t ino, struct lfs_attr *attr)
{
    struct lfs_node node;

    lfs_log_lock(tree->log);
    const int err = lfs_node_load(tree, ino, &node);
    lfs_log_unlock(tree->log);
    if (!err)
        lfs_node_describe(&node, attr);
    return err;
}

struct change {
    lfs_ino_t ino;
    uint32_t fields;
    struct lfs_attr wanted;
    struct lfs_attr *result;
};

static void set_times(const struct change *change, struct lfs_time now, struct lfs_inode *inode)
{
    const uint32_t fields = change->fields;

    if (fields & (LFS_SET_ATIME | LFS_SET_ATIME_NOW))
        inode->atime = fields & LFS_SET_ATIME_NOW ? now : change->wanted.atime;
    if ((fields & LFS_SET_MTIME) && !(fields & LFS_SET_MTIME_NOW))
        inode->mtime = change->wanted.mtime;
    else if (fields & (LFS_SET_MTIME_NOW | LFS_SET_SIZE))
        inode->mtime = now;
    inode->ctime = fields & LFS_SET_CTIME ? change->wanted.ctime : now;
}

static int set_ownership(struct lfs_op *op, const struct change *change, struct lfs_node *node)
{
    if (change->fields & LFS_SET_UID)
        node->inode.uid = change->wanted.uid;
    if (change->fields & LFS_SET_GID)
        node->inode.gid = change->wanted.gid;
    if (!(change->fields & LFS_SET_MODE))
        return 0;
    node->inode.mode = (node->inode.mode & S_IFMT) | (change->wanted.mode & LFS_PERMISSION_BITS);
    return lfs_xattr_follow_mode(op, node);
}

static int resize_and_save(struct lfs_op *op, struct lfs_node *node, uint64_t size_bytes)
{
    const int err = lfs_op_allow_growth(op, node, size_bytes);

    if (err)
        return err;
    node->inode.size_bytes = size_bytes;
    if (!size_bytes)
        node->inode.flags &= ~LFS_INODE_DAMAGED;
    return lfs_orphan_settle(op, node);
}

static int setattr_body(struct lfs_op *op, void *arguments)
{
    const struct change *change = arguments;
    const bool resize = change->fields & LFS_SET_SIZE;
    struct lfs_node node;
    int err = resize ? lfs_node_load_file(op->tree, change->ino, &node)
                     : lfs_node_load(op->tree, change->ino, &node);

    if (!err)
        err = set_ownership(op, change, &node);
    if (err)
        return err;
    set_times(change, op->now, &node.inode);
    err = resize ? resize_and_save(op, &node, change->wanted.size_bytes)
                 : lfs_txn_put_inode(op->txn, node.ino, &node.inode);
    lfs_node_describe(&node, change->result);
    return err;
}

static bool is_bad_time(uint32_t fields, uint32_t given, uint32_t now, const struct lfs_time *time)
{
    return (fields & given) && !(fields & now) && time->nanoseconds >= LFS_SECOND;
}

int lfs_tree_setattr(struct lfs_tree *tree, lfs_ino_t ino, uint32_t fields,
                     const struct lfs_attr *wanted, struct lfs_attr *attr)
{
    struct change change = {ino, fields, *wanted, attr};

    if ((fields & LFS_SET_SIZE) && wanted->size_bytes > LFS_FILE_MAX_BYTES)
        return -EFBIG;
    if (is_bad_time(fields, LFS_SET_ATIME, LFS_SET_ATIME_NOW, &wanted->atime) ||
        is_bad_time(fields, LFS_SET_MTIME, LFS_SET_MTIME_NOW, &wanted->mtime) ||
        is_bad_time(fields, LFS_SET_CTIME, 0, &wanted->ctime))
        return -EINVAL;
    return lfs_op_run(tree, fields & LFS_SET_SIZE ? LFS_TIER_DELETE : LFS_TIER_WRITE, setattr_body,
                      &change);
}
