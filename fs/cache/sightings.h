/*
 * Which chunks have been read lately: the memory by which the stash tells reuse from a scan. Pure.
 *
 * A table of fixed size, in which a newcomer replaces the oldest of a few neighbours. It holds
 * short tags, not keys: a mistake only admits a chunk early.
 */
#ifndef LFS_CACHE_SIGHTINGS_H
#define LFS_CACHE_SIGHTINGS_H

#include <coldlfs/types.h>

#define LFS_SIGHTING_WAYS 8u

struct lfs_sighting {
    uint32_t tag;          /* 0: none */
    uint32_t seen;         /* the clock, in coarse units that wrap */
    uint32_t mark_bytes;   /* the last byte of the first read */
    uint32_t served_bytes; /* since */
};

struct lfs_sightings {
    uint64_t clock_bytes; /* the owner advances it */
    uint32_t count;       /* a multiple of LFS_SIGHTING_WAYS, and not 0 */
    struct lfs_sighting *all;
};

/*
 * Notes a read of part of the chunk that has this hash. If that repeats an earlier read, returns
 * about how far the clock has moved since the chunk was last seen, and otherwise UINT64_MAX.
 */
uint64_t lfs_sightings_note(struct lfs_sightings *sightings, uint64_t hash, uint32_t chunk_bytes,
                            uint32_t skip_bytes, uint32_t size_bytes);

#endif
