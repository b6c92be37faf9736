/*
 * Orphans: inodes that have no link, or extents past their size.
 *
 * An unlink or a truncation takes effect in its first transaction, by the link count or the size.
 * What that transaction has no room to delete is marked by a row in the orphan table, and deleted
 * by more of the same steps, in this mount or the next.
 */
#ifndef LFS_TREE_ORPHAN_H
#define LFS_TREE_ORPHAN_H

#include "fs/tree/state.h"

/*
 * Deletes one step's worth of what nobody can reach any more, then saves or deletes the node and
 * its orphan row. Sets op->left_work if another step is needed.
 */
int lfs_orphan_settle(struct lfs_op *op, struct lfs_node *node);

/* With the lock: that step, if the inode needs one, as a transaction of its own. */
int lfs_orphan_step(struct lfs_tree *tree, lfs_ino_t ino, bool *left_work);

/* With the lock: 0 if the inode has a row in the orphan table, else -ENOENT. */
int lfs_orphan_find(const struct lfs_tree *tree, lfs_ino_t ino);

#endif
