#include "fs/tree/extents.h"

#include "fs/base/arith.h"

uint64_t lfs_extent_end(const struct lfs_extent *extent)
{
    return extent->offset_bytes + extent->size_bytes;
}

struct lfs_extent lfs_extent_clip(const struct lfs_extent *extent, uint64_t from_bytes,
                                  uint64_t to_bytes)
{
    const uint64_t start_bytes = lfs_max(extent->offset_bytes, from_bytes);

    return (struct lfs_extent){
        .offset_bytes = start_bytes,
        .size_bytes = (uint32_t)lfs_excess(lfs_min(lfs_extent_end(extent), to_bytes), start_bytes),
        .chunk = extent->chunk,
        .skip_bytes = extent->skip_bytes + (uint32_t)(start_bytes - extent->offset_bytes),
    };
}

int lfs_extents_find(struct lfs_index *index, const struct lfs_node *node, uint64_t from_bytes,
                     uint64_t to_bytes, struct lfs_extent_run *run)
{
    run->from_bytes = from_bytes;
    run->to_bytes = to_bytes;
    run->count = 0;
    if (!node->inode.stored_bytes || from_bytes >= to_bytes)
        return 0;

    const int err = lfs_index_extents(index, node->ino, from_bytes, to_bytes, run->extents,
                                      LFS_STEP_ROWS, &run->count);
    if (!err && run->count == LFS_STEP_ROWS)
        run->to_bytes = lfs_min(to_bytes, lfs_extent_end(&run->extents[run->count - 1]));
    return err;
}

int lfs_extents_lie_past_size(struct lfs_index *index, const struct lfs_node *node, bool *found)
{
    struct lfs_extent extent;
    size_t count = 0;
    int err = 0;

    if (node->inode.stored_bytes && node->inode.size_bytes < LFS_FILE_MAX_BYTES)
        err = lfs_index_extents(index, node->ino, node->inode.size_bytes, LFS_FILE_MAX_BYTES,
                                &extent, 1, &count);
    *found = count > 0;
    return err;
}

int lfs_extents_add(struct lfs_txn *txn, struct lfs_node *node, const struct lfs_extent *extent)
{
    if (!extent->size_bytes)
        return 0;
    node->inode.stored_bytes += extent->size_bytes;
    node->inode.extent_digest += lfs_extent_digest(extent);
    return lfs_txn_put_extent(txn, node->ino, extent);
}

static int remove_extent(struct lfs_txn *txn, struct lfs_node *node,
                         const struct lfs_extent *extent)
{
    struct lfs_key key;

    node->inode.stored_bytes = lfs_excess(node->inode.stored_bytes, extent->size_bytes);
    node->inode.extent_digest -= lfs_extent_digest(extent);
    lfs_extent_key(&key, node->ino, extent);
    return lfs_txn_delete(txn, LFS_TABLE_EXTENT, &key);
}

static int cut_extent(struct lfs_txn *txn, struct lfs_node *node, const struct lfs_extent *extent,
                      uint64_t from_bytes, uint64_t to_bytes)
{
    const struct lfs_extent before = lfs_extent_clip(extent, 0, from_bytes);
    const struct lfs_extent after = lfs_extent_clip(extent, to_bytes, UINT64_MAX);
    int err = remove_extent(txn, node, extent);

    if (!err)
        err = lfs_extents_add(txn, node, &before);
    if (!err)
        err = lfs_extents_add(txn, node, &after);
    if (!err)
        err = lfs_txn_release(txn, extent->chunk,
                              extent->size_bytes - before.size_bytes - after.size_bytes);
    return err;
}

static int cut_run(struct lfs_txn *txn, struct lfs_node *node, const struct lfs_extent_run *run)
{
    int err = 0;

    for (size_t i = 0; i < run->count && run->extents[i].offset_bytes < run->to_bytes && !err; i++)
        err = cut_extent(txn, node, &run->extents[i], run->from_bytes, run->to_bytes);
    return err;
}

int lfs_extents_cut(struct lfs_txn *txn, struct lfs_node *node, uint64_t from_bytes,
                    uint64_t to_bytes, uint64_t *reached_bytes)
{
    struct lfs_extent_run run;
    const int err = lfs_extents_find(lfs_txn_index(txn), node, from_bytes, to_bytes, &run);

    *reached_bytes = run.to_bytes;
    return err ? err : cut_run(txn, node, &run);
}

/* If the extent goes on where the one before it ends, in the same chunk, it takes that one in. */
static int absorb_previous(struct lfs_txn *txn, struct lfs_node *node, struct lfs_extent *extent)
{
    struct lfs_extent previous;
    size_t count = 0;

    if (!extent->skip_bytes || !extent->offset_bytes)
        return 0;

    const int err = lfs_index_extents(lfs_txn_index(txn), node->ino, extent->offset_bytes - 1,
                                      extent->offset_bytes, &previous, 1, &count);
    if (err || !count || previous.chunk != extent->chunk ||
        previous.skip_bytes + previous.size_bytes != extent->skip_bytes)
        return err;
    extent->offset_bytes = previous.offset_bytes;
    extent->skip_bytes = previous.skip_bytes;
    extent->size_bytes += previous.size_bytes;
    return remove_extent(txn, node, &previous);
}

int lfs_extents_store(struct lfs_txn *txn, struct lfs_node *node, uint64_t offset_bytes,
                      struct lfs_bytes data, uint32_t *done_bytes)
{
    struct lfs_extent_run old;
    struct lfs_extent extent;
    int err = lfs_extents_find(lfs_txn_index(txn), node, offset_bytes,
                               offset_bytes + lfs_min(data.size, LFS_CHUNK_MAX_BYTES), &old);

    if (err)
        return err;
    data.size = old.to_bytes - offset_bytes;
    err = lfs_txn_store(txn, node->ino, offset_bytes, data, &extent);
    if (err)
        return err;
    *done_bytes = extent.size_bytes;
    old.to_bytes = lfs_extent_end(&extent);
    err = cut_run(txn, node, &old);
    if (!err)
        err = absorb_previous(txn, node, &extent);
    return err ? err : lfs_extents_add(txn, node, &extent);
}
