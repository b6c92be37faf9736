/*
 * The entries of a directory. These calls keep the directory's entry count, link count and next
 * cookie, and the child's way back to its name, in step; the caller saves both nodes.
 */
#ifndef LFS_TREE_NAMES_H
#define LFS_TREE_NAMES_H

#include "fs/tree/state.h"

/* A name in a directory, which may be taken or free. */
struct lfs_spot {
    struct lfs_node *directory;
    struct lfs_bytes name;
    bool taken;
    struct lfs_entry entry; /* if taken */
};

bool lfs_name_is_dots(const char *name);

/* -ENOENT if the directory has been removed. The dots are no names: -EINVAL. */
int lfs_spot_find(const struct lfs_tree *tree, struct lfs_node *directory, const char *name,
                  struct lfs_spot *spot);

/* Puts the child in a free spot, with a cookie that was just vacated there, or with 0 a new one. */
int lfs_spot_fill(struct lfs_op *op, const struct lfs_spot *spot, struct lfs_node *child,
                  uint64_t cookie);

int lfs_spot_vacate(struct lfs_op *op, const struct lfs_spot *spot);

/* Whether the child may lose its name to a call that expects a directory, or anything else. */
int lfs_name_check_removal(const struct lfs_node *child, bool as_directory);

/* The child has lost a name for good. Saves it, or deletes it if nothing else holds it. */
int lfs_name_dropped(struct lfs_op *op, struct lfs_node *child);

/* A walk towards the root, which ends even if damaged rows form a loop. Starts zeroed. */
struct lfs_ascent {
    uint64_t steps;
    lfs_ino_t landmark;
};

/* Replaces the node by its parent. */
int lfs_ascend(const struct lfs_tree *tree, struct lfs_ascent *ascent, struct lfs_node *node);

#endif
