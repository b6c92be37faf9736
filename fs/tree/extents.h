/*
 * Changing a file's extents. Each call touches a bounded number of rows, and keeps the chunks'
 * referenced bytes and the node's stored_bytes and extent_digest in step. The caller saves the
 * node.
 */
#ifndef LFS_TREE_EXTENTS_H
#define LFS_TREE_EXTENTS_H

#include "fs/tree/state.h"

/* Every extent that overlaps [from_bytes, to_bytes). */
struct lfs_extent_run {
    uint64_t from_bytes, to_bytes;
    size_t count;
    struct lfs_extent extents[LFS_STEP_ROWS];
};

uint64_t lfs_extent_end(const struct lfs_extent *extent);

/* The part of an extent within a range; its size is 0 if there is none. */
struct lfs_extent lfs_extent_clip(const struct lfs_extent *extent, uint64_t from_bytes,
                                  uint64_t to_bytes);

/* If the range has too many extents, the run ends sooner, but is never empty. */
int lfs_extents_find(struct lfs_index *index, const struct lfs_node *node, uint64_t from_bytes,
                     uint64_t to_bytes, struct lfs_extent_run *run);

int lfs_extents_lie_past_size(struct lfs_index *index, const struct lfs_node *node, bool *found);

/* Makes a hole from from_bytes up to *reached_bytes, which is to_bytes unless that is too much. */
int lfs_extents_cut(struct lfs_txn *txn, struct lfs_node *node, uint64_t from_bytes,
                    uint64_t to_bytes, uint64_t *reached_bytes);

/* Into a hole. The bytes are already counted as referenced. */
int lfs_extents_add(struct lfs_txn *txn, struct lfs_node *node, const struct lfs_extent *extent);

/* Stores the first bytes of data, at least one, over whatever is there. Leaves the size alone. */
int lfs_extents_store(struct lfs_txn *txn, struct lfs_node *node, uint64_t offset_bytes,
                      struct lfs_bytes data, uint32_t *done_bytes);

#endif
