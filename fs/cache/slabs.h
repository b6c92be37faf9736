/*
 * Memory for small chunks that cannot fragment.
 *
 * The slots of one size form a dense stack of slabs: freeing a slot moves the topmost into the gap
 * and updates its owner's pointer. However few chunks survive, and in whatever pattern, each size
 * wastes less than one slab. In return the bytes may be used only under the caller's lock, which
 * guards every call here.
 */
#ifndef LFS_CACHE_SLABS_H
#define LFS_CACHE_SLABS_H

#include "fs/cache/buffers.h"

#define LFS_SLOT_MAX_BYTES (32 * LFS_KIB)

struct lfs_slabs;

int lfs_slabs_create(struct lfs_buffers *buffers, struct lfs_slabs **slabs);

/* Every slot must have been freed. Takes NULL. */
void lfs_slabs_destroy(struct lfs_slabs *slabs);

/* Points *owner at room for size_bytes, and keeps it pointing there until the slot is freed. */
int lfs_slabs_allocate(struct lfs_slabs *slabs, size_t size_bytes, uint8_t **owner);
void lfs_slabs_free(struct lfs_slabs *slabs, size_t size_bytes, uint8_t *data);

/* The memory that a slot really takes. */
size_t lfs_slabs_charge(size_t size_bytes);

#endif
