/* Where creating an inode and changing its mode meet its ACLs. The caller saves the node. */
#ifndef LFS_TREE_XATTR_H
#define LFS_TREE_XATTR_H

#include "fs/tree/state.h"

/* Narrows a new node's mode by the directory's default ACL, which it inherits, or by the umask. */
int lfs_xattr_inherit(struct lfs_op *op, lfs_ino_t directory, uint32_t umask,
                      struct lfs_node *node);

/* Brings the access ACL, if there is one, in step with the node's mode. */
int lfs_xattr_follow_mode(struct lfs_op *op, const struct lfs_node *node);

#endif
