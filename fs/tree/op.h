/* Running one operation of the tree as a transaction. */
#ifndef LFS_TREE_OP_H
#define LFS_TREE_OP_H

#include "fs/tree/state.h"

/* Bound by the rules of lfs_txn_fn. The lock may be dropped between two attempts. */
typedef int (*lfs_op_fn)(struct lfs_op *op, void *arguments);

/* Takes the lock. Before it gives up with -ENOSPC, it frees what the orphans hold. */
int lfs_op_run(struct lfs_tree *tree, enum lfs_tier tier, lfs_op_fn body, void *arguments);

/*
 * Raises the node's size to at least this. Call it before changing extents, and pass its error on:
 * if bytes that were cut off are still there, they are deleted and the body is run again.
 */
int lfs_op_grow(struct lfs_op *op, struct lfs_node *node, uint64_t size_bytes);

/* The same check, for a body that does not know yet how far it will get. */
int lfs_op_allow_growth(struct lfs_op *op, const struct lfs_node *node, uint64_t size_bytes);

#endif
