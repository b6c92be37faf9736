#include "fs/log/mark.h"

#include "fs/base/arith.h"
#include "fs/base/text.h"

static void pack_triple(struct lfs_packer *out, uint64_t first, uint64_t second, uint64_t third)
{
    lfs_pack_varint(out, first);
    lfs_pack_varint(out, second);
    lfs_pack_varint(out, third);
}

void lfs_mark_pack(struct lfs_packed_mark *packed, const struct lfs_uuid *pool,
                   const struct lfs_mark *mark)
{
    struct lfs_packer out = {.data = packed->data, .capacity = sizeof packed->data};
    const struct lfs_position *next = &mark->next;
    const struct lfs_link *start = &mark->snapshot.start;

    lfs_pack_raw(&out, pool->bytes, sizeof pool->bytes);
    pack_triple(&out, next->place.disk, next->place.slot, next->place.offset_bytes);
    pack_triple(&out, next->segment_seq, next->batch_seq, next->previous_checksum);
    pack_triple(&out, mark->last.disk, mark->last.slot, mark->last.offset_bytes);
    pack_triple(&out, mark->base.disk, mark->base.slot, mark->base.seq);
    pack_triple(&out, start->disk, start->slot, start->seq);
    lfs_pack_varint(&out, mark->snapshot.table);
    lfs_pack_sized(&out, LFS_BYTES_OF(mark->snapshot.key));
    pack_triple(&out, mark->mend_seq, mark->next_ino, mark->next_chunk);
    lfs_pack_varint(&out, mark->epoch);
    lfs_pack_varint(&out, mark->diverged);
    lfs_pack_varint(&out, mark->protected | (uint64_t)mark->replayed << 1);
    packed->size = out.size;
}

static void unpack_place(struct lfs_unpacker *in, struct lfs_place *place)
{
    place->disk = (lfs_disk_id_t)lfs_unpack_varint(in, LFS_DISKS_MAX - 1);
    place->slot = (lfs_slot_t)lfs_unpack_varint(in, UINT32_MAX);
    place->offset_bytes = (uint32_t)lfs_unpack_varint(in, LFS_SEGMENT_MAX_BYTES);
}

static void unpack_link(struct lfs_unpacker *in, struct lfs_link *link)
{
    link->disk = (lfs_disk_id_t)lfs_unpack_varint(in, LFS_DISKS_MAX - 1);
    link->slot = (lfs_slot_t)lfs_unpack_varint(in, UINT32_MAX);
    link->seq = lfs_unpack_varint(in, LFS_ID_LIMIT);
}

int lfs_mark_unpack(struct lfs_bytes packed, const struct lfs_uuid *pool, struct lfs_mark *mark)
{
    struct lfs_unpacker in = {.rest = packed};
    struct lfs_uuid uuid;

    lfs_unpack_copy(&in, uuid.bytes, sizeof uuid.bytes);
    unpack_place(&in, &mark->next.place);
    mark->next.segment_seq = lfs_unpack_varint(&in, LFS_ID_LIMIT);
    mark->next.batch_seq = lfs_unpack_varint(&in, LFS_ID_LIMIT);
    mark->next.previous_checksum = lfs_unpack_varint(&in, UINT64_MAX);
    unpack_place(&in, &mark->last);
    unpack_link(&in, &mark->base);
    unpack_link(&in, &mark->snapshot.start);
    mark->snapshot.table = (enum lfs_table)lfs_unpack_varint(&in, LFS_LOGGED_TABLES - 1);
    lfs_key_copy(&mark->snapshot.key, lfs_unpack_sized(&in, LFS_KEY_MAX_BYTES));
    mark->mend_seq = lfs_unpack_varint(&in, LFS_ID_LIMIT);
    mark->next_ino = lfs_unpack_varint(&in, LFS_ID_LIMIT);
    mark->next_chunk = lfs_unpack_varint(&in, LFS_ID_LIMIT);
    mark->epoch = lfs_unpack_varint(&in, UINT64_MAX);
    mark->diverged = lfs_unpack_varint(&in, 1);
    const uint64_t parity_flags = lfs_unpack_varint(&in, 3);
    mark->protected = parity_flags & 1;
    mark->replayed = parity_flags & 2;
    return !in.failed && lfs_uuid_equal(&uuid, pool) ? 0 : -LFS_EINDEX;
}

struct lfs_link lfs_mark_head(const struct lfs_mark *mark)
{
    return (struct lfs_link){mark->next.place.disk, mark->next.place.slot, mark->next.segment_seq};
}

void lfs_mark_follow(struct lfs_mark *mark, const struct lfs_record *range)
{
    struct lfs_snapshot *snapshot = &mark->snapshot;

    if (range->table == 0 && !range->key.size) {
        snapshot->start = lfs_mark_head(mark);
    } else if (!snapshot->start.seq || range->table != snapshot->table ||
               lfs_bytes_compare(range->key, LFS_BYTES_OF(snapshot->key))) {
        *snapshot = (struct lfs_snapshot){0}; /* the replay began, or has a gap, within it */
        return;
    }
    snapshot->table = range->limit.size ? range->table : range->table + 1;
    lfs_key_copy(&snapshot->key, range->limit);
    if (snapshot->table == LFS_LOGGED_TABLES) {
        mark->base = snapshot->start;
        *snapshot = (struct lfs_snapshot){0};
    }
}
