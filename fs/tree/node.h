/* Loading, describing and saving inodes. All with the log's lock. */
#ifndef LFS_TREE_NODE_H
#define LFS_TREE_NODE_H

#include "fs/tree/state.h"

#include <sys/stat.h>

#define LFS_LINKS_MAX ((uint32_t)INT32_MAX)
#define LFS_PERMISSION_BITS 07777u

/* -ESTALE if it is gone, or has neither links nor references: it may then be half deleted. */
int lfs_node_load(const struct lfs_tree *tree, lfs_ino_t ino, struct lfs_node *node);

/* These also refuse another type. */
int lfs_node_load_file(const struct lfs_tree *tree, lfs_ino_t ino, struct lfs_node *node);
int lfs_node_load_directory(const struct lfs_tree *tree, lfs_ino_t ino, struct lfs_node *node);

/* An inode that an entry names, and which therefore must exist. */
int lfs_node_load_named(const struct lfs_tree *tree, lfs_ino_t ino, struct lfs_node *node);

void lfs_node_describe(const struct lfs_node *node, struct lfs_attr *attr);

/* Describes it, and has the operation take a reference if it succeeds. */
int lfs_node_hand_out(struct lfs_op *op, const struct lfs_node *node, struct lfs_attr *entry);

/* These save it, stamping ctime, or both mtime and ctime. */
int lfs_node_save_changed(struct lfs_op *op, struct lfs_node *node);
int lfs_node_save_modified(struct lfs_op *op, struct lfs_node *node);

#endif
