/*
 * fallocate. A log cannot set space aside for one file, since every write takes new space; so
 * allocating only checks that the space is there now. Zeroing and punching both make a hole.
 */
#include "fs/base/arith.h"
#include "fs/tree/extents.h"
#include "fs/tree/map.h"
#include "fs/tree/node.h"
#include "fs/tree/op.h"

#include <fcntl.h>

struct range {
    lfs_ino_t ino;
    bool keep_size;
    uint64_t from_bytes, to_bytes;
    uint64_t needed_bytes;  /* to allocate it */
    uint64_t reached_bytes; /* by one step of zeroing it */
};

static int allocate_body(struct lfs_op *op, void *arguments)
{
    const struct range *range = arguments;
    struct lfs_space space;
    struct lfs_node node;
    int err = lfs_node_load_file(op->tree, range->ino, &node);

    if (err)
        return err;
    lfs_log_space(op->tree->log, &space);
    if (range->needed_bytes > space.available_bytes)
        return -ENOSPC;
    if (range->keep_size || range->to_bytes <= node.inode.size_bytes)
        return lfs_node_save_changed(op, &node);
    err = lfs_op_grow(op, &node, range->to_bytes);
    return err ? err : lfs_node_save_modified(op, &node);
}

static int allocate(struct lfs_tree *tree, struct range *range, uint64_t *done)
{
    uint64_t stored_bytes;
    int err =
        lfs_map_stored_bytes(tree, range->ino, range->from_bytes, range->to_bytes, &stored_bytes);

    if (err)
        return err;
    range->needed_bytes = lfs_excess(range->to_bytes - range->from_bytes, stored_bytes);
    err = lfs_op_run(tree, LFS_TIER_WRITE, allocate_body, range);
    if (!err)
        *done += range->to_bytes - range->from_bytes;
    return err;
}

static int zero_body(struct lfs_op *op, void *arguments)
{
    struct range *range = arguments;
    struct lfs_node node;
    int err = lfs_node_load_file(op->tree, range->ino, &node);

    if (!err && !range->keep_size)
        err = lfs_op_allow_growth(op, &node, range->to_bytes);
    if (!err)
        err = lfs_extents_cut(op->txn, &node, range->from_bytes, range->to_bytes,
                              &range->reached_bytes);
    if (err)
        return err;
    if (!range->keep_size)
        node.inode.size_bytes = lfs_max(node.inode.size_bytes, range->reached_bytes);
    return lfs_node_save_modified(op, &node);
}

static int zero(struct lfs_tree *tree, struct range *range, uint64_t *done)
{
    while (range->from_bytes < range->to_bytes) {
        const int err = lfs_op_run(tree, LFS_TIER_DELETE, zero_body, range);

        if (err)
            return err;
        *done += range->reached_bytes - range->from_bytes;
        range->from_bytes = range->reached_bytes;
    }
    return 0;
}

int lfs_tree_fallocate(struct lfs_tree *tree, lfs_ino_t ino, uint32_t mode, uint64_t offset_bytes,
                       uint64_t size_bytes, uint64_t *done)
{
    const uint32_t action = mode & ~(uint32_t)FALLOC_FL_KEEP_SIZE;
    struct range range = {
        .ino = ino,
        .keep_size = mode & FALLOC_FL_KEEP_SIZE,
        .from_bytes = offset_bytes + *done,
        .to_bytes = offset_bytes + size_bytes,
    };

    if (!size_bytes)
        return -EINVAL;
    if (offset_bytes > LFS_FILE_MAX_BYTES || size_bytes > LFS_FILE_MAX_BYTES - offset_bytes)
        return -EFBIG;
    if (!action)
        return allocate(tree, &range, done);
    if (action == FALLOC_FL_ZERO_RANGE || (action == FALLOC_FL_PUNCH_HOLE && range.keep_size))
        return zero(tree, &range, done);
    return -EOPNOTSUPP;
}
