#include "fs/base/hash.h"

/* On x86 this header redirects the XXH3 calls to versions that choose a vector unit at run time. */
#if defined(__x86_64__) && __has_include(<xxh_x86dispatch.h>)
#include <xxh_x86dispatch.h>
#else
#include <xxhash.h>
#endif

uint64_t lfs_hash(const void *data, size_t size_bytes)
{
    return XXH3_64bits(data, size_bytes);
}

uint64_t lfs_hash_seeded(const void *data, size_t size_bytes, uint64_t seed)
{
    return XXH3_64bits_withSeed(data, size_bytes, seed);
}

struct lfs_hasher *lfs_hasher_create(void)
{
    return (struct lfs_hasher *)XXH3_createState();
}

void lfs_hasher_destroy(struct lfs_hasher *hasher)
{
    XXH3_freeState((XXH3_state_t *)hasher);
}

void lfs_hasher_reset(struct lfs_hasher *hasher)
{
    XXH3_64bits_reset((XXH3_state_t *)hasher);
}

uint64_t lfs_hasher_add(struct lfs_hasher *hasher, const void *data, size_t size_bytes)
{
    XXH3_64bits_update((XXH3_state_t *)hasher, data, size_bytes);
    return XXH3_64bits_digest((XXH3_state_t *)hasher);
}
