/*
 * How many references the kernel holds to each inode. It may hold millions, so this is open
 * addressing at 12 bytes a slot, in shards that grow and shrink one at a time. It has no lock.
 */
#ifndef LFS_TREE_REFS_H
#define LFS_TREE_REFS_H

#include <coldlfs/types.h>

struct lfs_refs;

int lfs_refs_create(struct lfs_refs **refs);

/* Takes NULL. */
void lfs_refs_destroy(struct lfs_refs *refs);

/* Makes room, so that the next lfs_refs_take() of this inode cannot fail. */
int lfs_refs_reserve(struct lfs_refs *refs, lfs_ino_t ino);
void lfs_refs_take(struct lfs_refs *refs, lfs_ino_t ino);

/* Returns whether that was the last one. */
bool lfs_refs_drop(struct lfs_refs *refs, lfs_ino_t ino, uint64_t count);

bool lfs_refs_held(const struct lfs_refs *refs, lfs_ino_t ino);
size_t lfs_refs_memory_bytes(const struct lfs_refs *refs);

#endif
