#include "fs/cache/sightings.h"

#define TICK_BYTES (64 * LFS_KIB)

/* The sighting with this tag, or else the one that is missed least. */
static struct lfs_sighting *choose(struct lfs_sighting *ways, uint32_t tag, uint32_t now)
{
    struct lfs_sighting *spare = ways;

    for (struct lfs_sighting *way = ways; way < ways + LFS_SIGHTING_WAYS; way++) {
        if (way->tag == tag)
            return way;
        if (spare->tag && (!way->tag || now - way->seen > now - spare->seen))
            spare = way;
    }
    return spare;
}

/* One pass reads a chunk in pieces, in any order; only overlap shows that somebody came back. */
static bool is_repeat(const struct lfs_sighting *sighting, uint32_t chunk_bytes,
                      uint32_t skip_bytes, uint32_t size_bytes)
{
    return sighting->mark_bytes - skip_bytes < size_bytes ||
           (uint64_t)sighting->served_bytes + size_bytes > chunk_bytes;
}

uint64_t lfs_sightings_note(struct lfs_sightings *sightings, uint64_t hash, uint32_t chunk_bytes,
                            uint32_t skip_bytes, uint32_t size_bytes)
{
    const uint32_t tag = (uint32_t)(hash >> 32) | 1;
    const uint32_t now = (uint32_t)(sightings->clock_bytes / TICK_BYTES);
    const size_t set = (uint32_t)hash % (sightings->count / LFS_SIGHTING_WAYS);
    struct lfs_sighting *sighting = choose(&sightings->all[set * LFS_SIGHTING_WAYS], tag, now);
    const bool known = sighting->tag == tag;

    if (known && !is_repeat(sighting, chunk_bytes, skip_bytes, size_bytes)) {
        sighting->served_bytes += size_bytes;
        return UINT64_MAX;
    }

    const uint64_t distance_bytes = known ? (now - sighting->seen) * TICK_BYTES : UINT64_MAX;

    /* A new pass begins, so that its later pieces do not look like a quick return. */
    *sighting = (struct lfs_sighting){tag, now, skip_bytes + size_bytes - 1, size_bytes};
    return distance_bytes;
}
