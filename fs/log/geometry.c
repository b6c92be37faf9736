#include "fs/log/geometry.h"

#include "fs/base/arith.h"

#define DEFAULT_SEGMENTS_PER_DISK 128u
#define DEFAULT_SEGMENT_MAX_BYTES (256 * LFS_MIB)
/* The head's segment, and what the write tier keeps free beside a snapshot's room. */
#define RESERVED_SLOTS 5u

uint32_t lfs_default_segment_bytes(uint64_t disk_bytes)
{
    uint64_t segment_bytes = LFS_SEGMENT_MIN_BYTES;

    while (segment_bytes < DEFAULT_SEGMENT_MAX_BYTES &&
           2 * segment_bytes * DEFAULT_SEGMENTS_PER_DISK <= disk_bytes)
        segment_bytes *= 2;
    return (uint32_t)segment_bytes;
}

uint32_t lfs_chunk_limit_bytes(uint32_t segment_bytes)
{
    return (uint32_t)lfs_min(LFS_CHUNK_MAX_BYTES, segment_bytes / 16);
}

uint32_t lfs_segment_payload_bytes(uint32_t segment_bytes)
{
    /* Headers and padding take under 0.5%; the other 2% is what makes the last cleaning gain. */
    return segment_bytes - lfs_chunk_limit_bytes(segment_bytes) - segment_bytes / 40 -
           3 * LFS_BLOCK_BYTES;
}

uint32_t lfs_gain_bytes(uint64_t live_bytes, uint32_t segment_bytes)
{
    return (uint32_t)lfs_excess(lfs_segment_payload_bytes(segment_bytes), live_bytes);
}

uint64_t lfs_capacity_bytes(uint64_t slots, uint32_t segment_bytes)
{
    return lfs_excess(slots, RESERVED_SLOTS) * lfs_segment_payload_bytes(segment_bytes);
}

uint64_t lfs_snapshot_bytes(uint64_t row_bytes)
{
    return 2 * row_bytes + row_bytes / 4; /* two copies, and the ends of batches */
}

uint64_t lfs_used_bytes(uint64_t live_bytes, uint64_t row_bytes)
{
    /* The last snapshot, room for the next, and the records of the cleaning in between. */
    return live_bytes + 3 * lfs_snapshot_bytes(row_bytes);
}

uint64_t lfs_reserve_slots(enum lfs_tier tier, uint64_t row_bytes, uint32_t segment_bytes)
{
    const uint64_t snapshot_slots = lfs_snapshot_bytes(row_bytes) / segment_bytes + 1;

    switch (tier) {
    case LFS_TIER_WRITE:
        return snapshot_slots + 4;
    case LFS_TIER_DELETE:
        return snapshot_slots + 3;
    default:
        return 1; /* so that the open batch can always name a next segment */
    }
}
