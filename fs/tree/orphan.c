#include "fs/tree/orphan.h"

#include "fs/tree/extents.h"

#include <string.h>
#include <sys/stat.h>

int lfs_orphan_find(const struct lfs_tree *tree, lfs_ino_t ino)
{
    struct lfs_key key;
    struct lfs_bytes value;

    lfs_key_id(&key, ino);
    return lfs_index_get(tree->index, LFS_TABLE_ORPHAN, &key, &value);
}

static int delete_row(struct lfs_txn *txn, enum lfs_table table, lfs_ino_t ino)
{
    struct lfs_key key;

    lfs_key_id(&key, ino);
    return lfs_txn_delete(txn, table, &key);
}

static int mark(struct lfs_op *op, lfs_ino_t ino, bool orphan)
{
    const int err = lfs_orphan_find(op->tree, ino);
    struct lfs_key key;

    if (err != -ENOENT)
        return err || orphan ? err : delete_row(op->txn, LFS_TABLE_ORPHAN, ino);
    lfs_key_id(&key, ino);
    return orphan ? lfs_txn_put(op->txn, LFS_TABLE_ORPHAN, &key, (struct lfs_bytes){key.data, 0})
                  : 0;
}

static int copy_key(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    struct lfs_key *copy = context;

    (void)value;
    if (key.size > sizeof copy->data)
        return -LFS_ECORRUPT;
    copy->size = key.size;
    memcpy(copy->data, key.data, key.size);
    return LFS_SCAN_STOP;
}

static int delete_xattrs(struct lfs_op *op, lfs_ino_t ino, bool *finished)
{
    struct lfs_key from, to, found;

    lfs_key_id(&from, ino);
    lfs_key_id(&to, ino + 1);
    for (uint32_t i = 0; i < LFS_STEP_ROWS; i++) {
        int err = lfs_index_scan(op->tree->index, LFS_TABLE_XATTR, &from, &to, copy_key, &found);

        *finished = !err;
        if (err != LFS_SCAN_STOP)
            return err;
        err = lfs_txn_delete(op->txn, LFS_TABLE_XATTR, &found);
        if (err)
            return err;
        from = found;
    }
    return 0;
}

static int delete_inode(struct lfs_op *op, const struct lfs_node *node)
{
    int err = S_ISLNK(node->inode.mode) ? delete_row(op->txn, LFS_TABLE_TARGET, node->ino) : 0;

    if (!err)
        err = delete_row(op->txn, LFS_TABLE_INODE, node->ino);
    return err ? err : mark(op, node->ino, false);
}

static bool is_dead(const struct lfs_tree *tree, const struct lfs_node *node)
{
    return !node->inode.links && !lfs_refs_held(tree->refs, node->ino);
}

int lfs_orphan_settle(struct lfs_op *op, struct lfs_node *node)
{
    const bool dead = is_dead(op->tree, node);
    uint64_t reached_bytes;

    if (dead && S_ISREG(node->inode.mode))
        node->inode.size_bytes = 0;

    int err =
        lfs_extents_cut(op->txn, node, node->inode.size_bytes, LFS_FILE_MAX_BYTES, &reached_bytes);
    bool finished = reached_bytes == LFS_FILE_MAX_BYTES;

    if (!err && dead && finished)
        err = delete_xattrs(op, node->ino, &finished);
    if (err)
        return err;
    if (dead && finished)
        return delete_inode(op, node);
    op->left_work |= !finished;
    err = lfs_txn_put_inode(op->txn, node->ino, &node->inode);
    return err ? err : mark(op, node->ino, !finished || !node->inode.links);
}

struct step {
    struct lfs_op op;
    lfs_ino_t ino;
};

static int step_body(struct lfs_txn *txn, void *context)
{
    struct step *step = context;
    struct lfs_op *op = &step->op;
    struct lfs_node node = {.ino = step->ino};
    bool untrimmed = false;
    int err = lfs_index_inode(op->tree->index, node.ino, &node.inode);

    op->txn = txn;
    op->left_work = false;
    if (err)
        return err == -ENOENT ? mark(op, node.ino, false) : err;
    err = lfs_extents_lie_past_size(op->tree->index, &node, &untrimmed);
    if (err)
        return err;
    if (untrimmed || is_dead(op->tree, &node))
        return lfs_orphan_settle(op, &node);
    return mark(op, node.ino, !node.inode.links);
}

int lfs_orphan_step(struct lfs_tree *tree, lfs_ino_t ino, bool *left_work)
{
    struct step step = {.op = {.tree = tree}, .ino = ino};
    const int err = lfs_log_run(tree->log, LFS_TIER_DELETE, step_body, &step);

    *left_work = step.op.left_work;
    return err;
}
