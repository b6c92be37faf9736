/* XXH3, 64 bits, on the widest vector unit that this processor has. */
#ifndef LFS_BASE_HASH_H
#define LFS_BASE_HASH_H

#include <coldlfs/types.h>

uint64_t lfs_hash(const void *data, size_t size_bytes);
uint64_t lfs_hash_seeded(const void *data, size_t size_bytes, uint64_t seed);

/* Gives lfs_hash() of bytes that arrive in pieces. */
struct lfs_hasher;

struct lfs_hasher *lfs_hasher_create(void);
void lfs_hasher_destroy(struct lfs_hasher *hasher);
void lfs_hasher_reset(struct lfs_hasher *hasher);

/* Returns the hash of everything since the reset. */
uint64_t lfs_hasher_add(struct lfs_hasher *hasher, const void *data, size_t size_bytes);

#endif
