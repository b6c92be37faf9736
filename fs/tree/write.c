/* Writing. New bytes become a new extent and the old ones are cut away, so no disk is ever read. */
#include "fs/base/arith.h"
#include "fs/tree/extents.h"
#include "fs/tree/lifecycle.h"
#include "fs/tree/node.h"
#include "fs/tree/op.h"

struct step {
    lfs_ino_t ino;
    uint64_t offset_bytes;
    struct lfs_bytes data;
    uint32_t done_bytes;
};

static int write_body(struct lfs_op *op, void *arguments)
{
    struct step *step = arguments;
    struct lfs_node node;
    int err = lfs_node_load_file(op->tree, step->ino, &node);

    if (err || !step->data.size)
        return err;
    if (step->offset_bytes >= LFS_FILE_MAX_BYTES)
        return -EFBIG;

    const struct lfs_bytes data = {
        step->data.data, lfs_min(step->data.size, LFS_FILE_MAX_BYTES - step->offset_bytes)};

    err = lfs_op_allow_growth(op, &node, step->offset_bytes + data.size);
    if (!err)
        err = lfs_extents_store(op->txn, &node, step->offset_bytes, data, &step->done_bytes);
    if (err)
        return err;
    node.inode.size_bytes = lfs_max(node.inode.size_bytes, step->offset_bytes + step->done_bytes);
    return lfs_node_save_modified(op, &node);
}

int lfs_tree_write(struct lfs_tree *tree, lfs_ino_t ino, uint64_t offset_bytes,
                   struct lfs_bytes data, uint64_t *done)
{
    do {
        struct step step = {ino, offset_bytes + *done, data, 0};

        if (*done)
            step.data = (struct lfs_bytes){data.data + *done, data.size - *done};

        const int err = lfs_op_run(tree, LFS_TIER_WRITE, write_body, &step);
        if (err)
            return err;
        *done += step.done_bytes;
    } while (*done < data.size);
    return 0;
}

int lfs_tree_rewrite(struct lfs_txn *txn, lfs_ino_t ino, uint64_t offset_bytes,
                     struct lfs_bytes data, uint32_t *done_bytes)
{
    struct lfs_node node = {.ino = ino};
    int err = lfs_index_inode(lfs_txn_index(txn), ino, &node.inode);

    *done_bytes = 0;
    if (err || !data.size)
        return err;
    err = lfs_extents_store(txn, &node, offset_bytes, data, done_bytes);
    return err ? err : lfs_txn_put_inode(txn, ino, &node.inode);
}
