/*
 * The two label areas of a disk. Each holds a superblock, which says what the disk is and
 * changes only with the pool's membership, and a stamp, which says how old an index may be.
 */
#ifndef LFS_LOG_LABEL_H
#define LFS_LOG_LABEL_H

#include "fs/index/rows.h"

#include <coldlfs/device.h>

#define LFS_LABEL_COPIES 2u

/* What all the disks of a pool have in common. */
struct lfs_identity {
    struct lfs_uuid uuid;
    uint64_t salt; /* seeds the checksums of headers, so that no file's contents can forge one */
    uint32_t segment_bytes;
    struct lfs_code code;
    char label[LFS_LABEL_MAX_BYTES + 1];
};

/* Who has a position in a group. */
struct lfs_seat {
    lfs_disk_id_t disk; /* or LFS_NO_DISK */
    lfs_slot_t slots;
    uint64_t edition;
    struct lfs_uuid uuid;
};

struct lfs_super {
    uint32_t version;
    uint64_t compatible, incompatible;
    char feature_names[1000]; /* as its writer knew them, between commas */
    struct lfs_identity pool;
    lfs_disk_id_t disk;
    uint32_t disk_count; /* when this was written */
    struct lfs_member member;
    /* Of its group, so that an absent disk can be rebuilt before the log has been read. */
    struct lfs_seat seats[LFS_GROUP_MAX];
};

/* A segment of the log. */
struct lfs_link {
    lfs_disk_id_t disk;
    lfs_slot_t slot;
    lfs_seq_t seq; /* 0: none */
};

lfs_slot_t lfs_disk_slots(uint64_t size_bytes, uint32_t segment_bytes);
uint64_t lfs_place_offset(const struct lfs_place *place, uint32_t segment_bytes);
uint64_t lfs_super_offset(uint64_t size_bytes, uint32_t copy);
uint64_t lfs_stamp_offset(uint64_t size_bytes, uint32_t copy);

/* Each of these takes one block. */
void lfs_super_pack(uint8_t *block, const struct lfs_super *super);

/*
 * -ENODATA: not a superblock. -LFS_ECORRUPT: a damaged one. -EPROTONOSUPPORT: a version or an
 * incompatible feature that is unknown here; those two fields and the names are set.
 */
int lfs_super_unpack(const uint8_t *block, struct lfs_super *super);

/* Takes whichever copy is good, or returns the most telling error. */
int lfs_super_read(struct lfs_device *device, struct lfs_super *super);

/* Makes the device a member: clears both label areas, writes the superblocks and flushes. */
int lfs_label_write(struct lfs_device *device, const struct lfs_super *super);

/* Rewrites the superblocks, so that a crash leaves a good one, and keeps the stamps. */
int lfs_label_rewrite(struct lfs_device *device, const struct lfs_super *super);

/* Clears both label areas and flushes. */
int lfs_label_wipe(struct lfs_device *device);

void lfs_stamp_pack(uint8_t *block, const struct lfs_identity *pool, const struct lfs_link *base);
int lfs_stamp_unpack(const uint8_t *block, const struct lfs_identity *pool, struct lfs_link *base);

/* Whole blocks, aligned for direct I/O; for free(). */
uint8_t *lfs_blocks_alloc(size_t size_bytes);

#endif
