#include "fs/log/header.h"

#include "fs/base/arith.h"
#include "fs/base/codec.h"
#include "fs/base/hash.h"
#include "fs/base/text.h"

#include <string.h>

#define CHECKED_BYTES (LFS_BATCH_HEADER_BYTES - 8u)

uint64_t lfs_batch_copy_offset(uint64_t data_bytes, uint64_t record_bytes)
{
    return lfs_round_up(LFS_BATCH_HEADER_BYTES + data_bytes + record_bytes, LFS_BLOCK_BYTES);
}

uint64_t lfs_batch_size(uint64_t data_bytes, uint64_t record_bytes)
{
    return lfs_batch_copy_offset(data_bytes, record_bytes) + lfs_batch_copy_offset(0, record_bytes);
}

void lfs_header_pack(uint8_t *packed, const struct lfs_identity *pool, struct lfs_header *header)
{
    struct lfs_packer out = {.data = packed, .capacity = LFS_BATCH_HEADER_BYTES};

    memset(packed, 0, LFS_BATCH_HEADER_BYTES);
    lfs_pack_raw(&out, LFS_BATCH_MAGIC, LFS_MAGIC_BYTES);
    lfs_pack_raw(&out, pool->uuid.bytes, sizeof pool->uuid.bytes);
    lfs_pack_fixed(&out, header->stream, 2);
    lfs_pack_fixed(&out, header->flags, 2);
    lfs_pack_fixed(&out, header->at.place.disk, 4);
    lfs_pack_fixed(&out, header->at.place.slot, 4);
    lfs_pack_fixed(&out, header->at.place.offset_bytes, 4);
    lfs_pack_fixed(&out, header->at.segment_seq, 8);
    lfs_pack_fixed(&out, header->at.batch_seq, 8);
    lfs_pack_fixed(&out, header->at.previous_checksum, 8);
    lfs_pack_fixed(&out, header->epoch, 8);
    lfs_pack_fixed(&out, header->flushed_seq, 8);
    lfs_pack_fixed(&out, header->data_bytes, 4);
    lfs_pack_fixed(&out, header->record_bytes, 4);
    lfs_pack_fixed(&out, header->record_checksum, 8);
    lfs_pack_fixed(&out, header->next_disk, 4);
    lfs_pack_fixed(&out, header->next_slot, 4);
    lfs_pack_fixed(&out, header->base.disk, 4);
    lfs_pack_fixed(&out, header->base.slot, 4);
    lfs_pack_fixed(&out, header->base.seq, 8);
    lfs_pack_fixed(&out, header->next_ino, 8);
    lfs_pack_fixed(&out, header->next_chunk, 8);
    header->checksum = lfs_hash_seeded(packed, CHECKED_BYTES, pool->salt);
    out.size = CHECKED_BYTES;
    lfs_pack_fixed(&out, header->checksum, 8);
}

static uint32_t unpack_u32(struct lfs_unpacker *in)
{
    return (uint32_t)lfs_unpack_fixed(in, 4);
}

static void unpack_fields(struct lfs_unpacker *in, struct lfs_header *header)
{
    header->stream = (enum lfs_stream)lfs_unpack_fixed(in, 2);
    header->flags = (uint32_t)lfs_unpack_fixed(in, 2);
    header->at.place.disk = unpack_u32(in);
    header->at.place.slot = unpack_u32(in);
    header->at.place.offset_bytes = unpack_u32(in);
    header->at.segment_seq = lfs_unpack_fixed(in, 8);
    header->at.batch_seq = lfs_unpack_fixed(in, 8);
    header->at.previous_checksum = lfs_unpack_fixed(in, 8);
    header->epoch = lfs_unpack_fixed(in, 8);
    header->flushed_seq = lfs_unpack_fixed(in, 8);
    header->data_bytes = unpack_u32(in);
    header->record_bytes = unpack_u32(in);
    header->record_checksum = lfs_unpack_fixed(in, 8);
    header->next_disk = unpack_u32(in);
    header->next_slot = unpack_u32(in);
    header->base.disk = unpack_u32(in);
    header->base.slot = unpack_u32(in);
    header->base.seq = lfs_unpack_fixed(in, 8);
    header->next_ino = lfs_unpack_fixed(in, 8);
    header->next_chunk = lfs_unpack_fixed(in, 8);
}

static bool is_sensible(const struct lfs_header *header, uint32_t segment_bytes)
{
    const uint64_t size_bytes = lfs_batch_size(header->data_bytes, header->record_bytes);
    const uint64_t counters = header->at.segment_seq | header->at.batch_seq | header->flushed_seq |
                              header->base.seq | header->next_ino | header->next_chunk;

    return (header->stream == LFS_STREAM_LOG || header->stream == LFS_STREAM_STABLE) &&
           header->at.place.offset_bytes % LFS_BLOCK_BYTES == 0 &&
           size_bytes <= LFS_BATCH_MAX_BYTES &&
           header->at.place.offset_bytes + size_bytes <= segment_bytes &&
           header->at.place.disk < LFS_DISKS_MAX && header->base.disk < LFS_DISKS_MAX &&
           (header->next_disk < LFS_DISKS_MAX || header->next_disk == LFS_NO_DISK) &&
           header->at.segment_seq && header->at.batch_seq && counters < LFS_ID_LIMIT;
}

int lfs_header_unpack(const uint8_t *packed, const struct lfs_identity *pool,
                      struct lfs_header *header)
{
    struct lfs_unpacker in = {.rest = {packed + LFS_MAGIC_BYTES, CHECKED_BYTES - LFS_MAGIC_BYTES}};
    struct lfs_unpacker tail = {.rest = {packed + CHECKED_BYTES, 8}};
    struct lfs_uuid uuid;

    if (memcmp(packed, LFS_BATCH_MAGIC, LFS_MAGIC_BYTES) != 0)
        return -LFS_ECORRUPT;
    lfs_unpack_copy(&in, uuid.bytes, sizeof uuid.bytes);
    unpack_fields(&in, header);
    header->checksum = lfs_unpack_fixed(&tail, 8);
    return header->checksum == lfs_hash_seeded(packed, CHECKED_BYTES, pool->salt) &&
                   lfs_uuid_equal(&uuid, &pool->uuid) && is_sensible(header, pool->segment_bytes)
               ? 0
               : -LFS_ECORRUPT;
}

struct lfs_position lfs_header_next(const struct lfs_header *header)
{
    struct lfs_position next = header->at;

    next.batch_seq++;
    next.previous_checksum = header->checksum;
    if (header->next_disk == LFS_NO_DISK) {
        next.place.offset_bytes +=
            (uint32_t)lfs_batch_size(header->data_bytes, header->record_bytes);
    } else {
        next.place = (struct lfs_place){header->next_disk, header->next_slot, 0};
        next.segment_seq++;
    }
    return next;
}
