#include "fs/tree/orphan.h"

#include "fs/base/arith.h"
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

/*
 * Rows that earlier steps deleted stay in the index's overlay for a while, and every search from
 * the size would walk over them all. So a step goes on from *resume_bytes, where the last one
 * ended; but only one that starts at the size may say that the work is finished.
 */
static int trim(struct lfs_op *op, struct lfs_node *node, uint64_t keep_bytes,
                uint64_t *resume_bytes, bool *finished)
{
    const uint64_t from_bytes = lfs_max(keep_bytes, *resume_bytes);
    const int err = lfs_extents_cut(op->txn, node, from_bytes, LFS_FILE_MAX_BYTES, resume_bytes);

    *finished = *resume_bytes == LFS_FILE_MAX_BYTES && from_bytes == keep_bytes;
    if (*resume_bytes == LFS_FILE_MAX_BYTES)
        *resume_bytes = 0;
    return err;
}

static int settle(struct lfs_op *op, struct lfs_node *node, uint64_t *resume_bytes)
{
    const bool dead = is_dead(op->tree, node);
    bool finished;

    /* A dead file keeps its size: if a salvage finds a name for it, it must not pass for empty. */
    int err = trim(op, node, dead ? 0 : node->inode.size_bytes, resume_bytes, &finished);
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

int lfs_orphan_settle(struct lfs_op *op, struct lfs_node *node)
{
    uint64_t resume_bytes = 0;

    return settle(op, node, &resume_bytes);
}

struct step {
    struct lfs_op op;
    lfs_ino_t ino;
    uint64_t resume_bytes;
};

static int step_body(struct lfs_txn *txn, void *context)
{
    struct step *step = context;
    struct lfs_op *op = &step->op;
    struct lfs_node node = {.ino = step->ino};
    int err = lfs_index_inode(op->tree->index, node.ino, &node.inode);

    op->txn = txn;
    op->left_work = false;
    step->resume_bytes = op->tree->trim_ino == node.ino ? op->tree->trim_bytes : 0;
    if (err)
        return err == -ENOENT ? mark(op, node.ino, false) : err;

    bool has_work = step->resume_bytes || is_dead(op->tree, &node);
    if (!has_work)
        err = lfs_extents_lie_past_size(op->tree->index, &node, &has_work);
    if (err)
        return err;
    return has_work ? settle(op, &node, &step->resume_bytes)
                    : mark(op, node.ino, !node.inode.links);
}

int lfs_orphan_step(struct lfs_tree *tree, lfs_ino_t ino, bool *left_work)
{
    struct step step = {.op = {.tree = tree}, .ino = ino};
    const int err = lfs_log_run(tree->log, LFS_TIER_DELETE, step_body, &step);

    *left_work = step.op.left_work;
    if (!err && (step.resume_bytes || tree->trim_ino == ino)) {
        tree->trim_ino = ino;
        tree->trim_bytes = step.resume_bytes;
    }
    return err;
}
