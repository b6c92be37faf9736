#include "fs/tree/node.h"

#include "fs/base/arith.h"

/* A directory takes no blocks, but programs expect a size like that of one which does. */
#define DIRECTORY_ENTRY_BYTES 32u

int lfs_node_load(const struct lfs_tree *tree, lfs_ino_t ino, struct lfs_node *node)
{
    const int err = lfs_index_inode(tree->index, ino, &node->inode);

    node->ino = ino;
    if (err)
        return err == -ENOENT ? -ESTALE : err;
    return node->inode.links || lfs_refs_held(tree->refs, ino) ? 0 : -ESTALE;
}

int lfs_node_load_file(const struct lfs_tree *tree, lfs_ino_t ino, struct lfs_node *node)
{
    const int err = lfs_node_load(tree, ino, node);

    if (err || S_ISREG(node->inode.mode))
        return err;
    return S_ISDIR(node->inode.mode) ? -EISDIR : -EINVAL;
}

int lfs_node_load_directory(const struct lfs_tree *tree, lfs_ino_t ino, struct lfs_node *node)
{
    const int err = lfs_node_load(tree, ino, node);

    return err || S_ISDIR(node->inode.mode) ? err : -ENOTDIR;
}

int lfs_node_load_named(const struct lfs_tree *tree, lfs_ino_t ino, struct lfs_node *node)
{
    const int err = lfs_node_load(tree, ino, node);

    return err == -ESTALE || (!err && !node->inode.links) ? -LFS_ECORRUPT : err;
}

void lfs_node_describe(const struct lfs_node *node, struct lfs_attr *attr)
{
    const struct lfs_inode *inode = &node->inode;

    *attr = (struct lfs_attr){
        .ino = node->ino,
        .generation = inode->generation,
        .mode = inode->mode,
        .uid = inode->uid,
        .gid = inode->gid,
        .links = inode->links,
        .rdev = inode->rdev,
        .size_bytes = inode->size_bytes,
        /* Extents past the size are as good as gone. */
        .stored_bytes = lfs_min(inode->stored_bytes, inode->size_bytes),
        .atime = inode->atime,
        .mtime = inode->mtime,
        .ctime = inode->ctime,
    };
    if (S_ISDIR(inode->mode))
        attr->size_bytes =
            lfs_round_up((inode->size_bytes + 2) * DIRECTORY_ENTRY_BYTES, LFS_BLOCK_BYTES);
}

int lfs_node_hand_out(struct lfs_op *op, const struct lfs_node *node, struct lfs_attr *entry)
{
    lfs_node_describe(node, entry);
    op->referenced = node->ino;
    return lfs_refs_reserve(op->tree->refs, node->ino);
}

int lfs_node_save_changed(struct lfs_op *op, struct lfs_node *node)
{
    node->inode.ctime = op->now;
    return lfs_txn_put_inode(op->txn, node->ino, &node->inode);
}

int lfs_node_save_modified(struct lfs_op *op, struct lfs_node *node)
{
    node->inode.mtime = op->now;
    return lfs_node_save_changed(op, node);
}
