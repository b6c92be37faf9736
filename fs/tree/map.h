/* Walking a file's extents, up to its size, without keeping the lock for long. */
#ifndef LFS_TREE_MAP_H
#define LFS_TREE_MAP_H

#include "fs/tree/state.h"

/* Without the lock: how much of the range is no hole. */
int lfs_map_stored_bytes(struct lfs_tree *tree, lfs_ino_t ino, uint64_t from_bytes,
                         uint64_t to_bytes, uint64_t *stored_bytes);

#endif
