/* The checksum's speed, beside the XXH3 that the library was built with for any processor. */
#include "fs/base/hash.h"
#include "fs/base/env.h"

#include <coldlfs/format.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

#define ROUNDS 1000

/* By the best round, which a busy machine cannot spoil. */
static double gib_per_second(uint64_t (*hash)(const void *, size_t), const void *data,
                             uint64_t *sum)
{
    const struct lfs_env env = {0};
    lfs_ns_t best_ns = LFS_NEVER;

    for (int round = 0; round < ROUNDS; round++) {
        const lfs_ns_t start_ns = lfs_monotonic_ns(&env);

        *sum += hash(data, LFS_CHUNK_MAX_BYTES - (size_t)round);

        const lfs_ns_t took_ns = lfs_monotonic_ns(&env) - start_ns;
        best_ns = took_ns < best_ns ? took_ns : best_ns;
    }
    return (double)LFS_CHUNK_MAX_BYTES / LFS_GIB * LFS_SECOND / (double)best_ns;
}

int main(void)
{
    void *data = aligned_alloc(LFS_KIB, LFS_CHUNK_MAX_BYTES);
    uint64_t ours = 0, theirs = 0;

    if (!data)
        return EXIT_FAILURE;
    memset(data, 0x5a, LFS_CHUNK_MAX_BYTES);

    const double chosen = gib_per_second(lfs_hash, data, &ours);
    const double baseline = gib_per_second(XXH3_64bits, data, &theirs);
    printf("XXH3 of a chunk: %.1f GiB/s by the path chosen at run time, %.1f times the baseline.\n",
           chosen, chosen / baseline);
    free(data);
    return ours == theirs ? EXIT_SUCCESS : EXIT_FAILURE;
}
