/* Sizes that follow from the segment size. Pure. */
#ifndef LFS_LOG_GEOMETRY_H
#define LFS_LOG_GEOMETRY_H

#include "fs/log/log.h"

/* For a pool whose smallest disk has this size. */
uint32_t lfs_default_segment_bytes(uint64_t disk_bytes);

/* The cleaner cannot split a chunk, so this bounds the space that it leaves at a segment's end. */
uint32_t lfs_chunk_limit_bytes(uint32_t segment_bytes);

/* How much live data a segment is sure to hold once the cleaner has packed it. */
uint32_t lfs_segment_payload_bytes(uint32_t segment_bytes);

/* What cleaning a segment with this much live data is sure to gain. */
uint32_t lfs_gain_bytes(uint64_t live_bytes, uint32_t segment_bytes);

uint64_t lfs_capacity_bytes(uint64_t slots, uint32_t segment_bytes);

/* What a snapshot of rows of this total size takes in the log. */
uint64_t lfs_snapshot_bytes(uint64_t row_bytes);

/* What counts against the capacity. */
uint64_t lfs_used_bytes(uint64_t live_bytes, uint64_t row_bytes);

/* How many slots must be free for a transaction of the tier to start. */
uint64_t lfs_reserve_slots(enum lfs_tier tier, uint64_t row_bytes, uint32_t segment_bytes);

#endif
