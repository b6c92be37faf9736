/*
 * A batch on disk, in whole blocks:
 *
 *     header | chunk data | records | zeros || header | records | zeros
 *
 * The second header starts a block, so no one bad sector takes both copies.
 */
#ifndef LFS_LOG_HEADER_H
#define LFS_LOG_HEADER_H

#include "fs/log/label.h"

#define LFS_BATCH_MIN_BYTES (2 * LFS_BLOCK_BYTES)

/* Part of a restart that was not complete yet: its existence proves nothing about the old log. */
#define LFS_BATCH_TENTATIVE 1u

/* Where a batch goes, and what it must say to belong there. */
struct lfs_position {
    struct lfs_place place;
    lfs_seq_t segment_seq;
    lfs_seq_t batch_seq;
    uint64_t previous_checksum;
};

struct lfs_header {
    enum lfs_stream stream;
    uint32_t flags;
    struct lfs_position at;
    uint64_t epoch;        /* grows with each mount */
    lfs_seq_t flushed_seq; /* every batch up to this one was durable when it was sealed */
    uint32_t data_bytes, record_bytes;
    uint64_t record_checksum;
    lfs_disk_id_t next_disk; /* of the next segment; LFS_NO_DISK if this one goes on */
    lfs_slot_t next_slot;
    struct lfs_link base;
    lfs_ino_t next_ino;
    lfs_chunk_id_t next_chunk;
    uint64_t checksum;
};

/* Where the second copy starts, and where the batch ends. */
uint64_t lfs_batch_copy_offset(uint64_t data_bytes, uint64_t record_bytes);
uint64_t lfs_batch_size(uint64_t data_bytes, uint64_t record_bytes);

/* Sets header->checksum too. */
void lfs_header_pack(uint8_t *packed, const struct lfs_identity *pool, struct lfs_header *header);

/* -LFS_ECORRUPT unless it is a header of this pool, for a batch that fits in its segment. */
int lfs_header_unpack(const uint8_t *packed, const struct lfs_identity *pool,
                      struct lfs_header *header);

/* The position of the batch after this one. */
struct lfs_position lfs_header_next(const struct lfs_header *header);

#endif
