/* Typed queries, on lfs_index_get() and lfs_index_scan(). */
#include "fs/index/query.h"

static int get_by_id(struct lfs_index *index, enum lfs_table table, uint64_t id,
                     struct lfs_bytes *value)
{
    struct lfs_key key;

    lfs_key_id(&key, id);
    return lfs_index_get(index, table, &key, value);
}

int lfs_index_inode(struct lfs_index *index, lfs_ino_t ino, struct lfs_inode *inode)
{
    struct lfs_bytes value;
    const int err = get_by_id(index, LFS_TABLE_INODE, ino, &value);

    return err ? err : lfs_inode_unpack(value, inode);
}

int lfs_index_chunk(struct lfs_index *index, lfs_chunk_id_t id, struct lfs_chunk *chunk)
{
    struct lfs_bytes value;
    const int err = get_by_id(index, LFS_TABLE_CHUNK, id, &value);

    return err ? err : lfs_chunk_unpack(value, chunk);
}

int lfs_index_member(struct lfs_index *index, lfs_disk_id_t disk, struct lfs_member *member)
{
    struct lfs_bytes value;
    const int err = get_by_id(index, LFS_TABLE_MEMBER, disk, &value);

    return err ? err : lfs_member_unpack(value, member);
}

int lfs_index_entry(struct lfs_index *index, lfs_ino_t directory, struct lfs_bytes name,
                    struct lfs_entry *entry)
{
    struct lfs_key key;
    struct lfs_bytes value;

    lfs_key_name(&key, directory, name);
    const int err = lfs_index_get(index, LFS_TABLE_NAME, &key, &value);
    return err ? err : lfs_entry_unpack(value, entry);
}

int lfs_index_segment(struct lfs_index *index, lfs_disk_id_t disk, lfs_slot_t slot,
                      struct lfs_segment *segment)
{
    struct lfs_key key;
    struct lfs_bytes value;

    lfs_key_pair(&key, disk, slot);
    const int err = lfs_index_get(index, LFS_TABLE_SEGMENT, &key, &value);
    return err ? err : lfs_segment_unpack(value, segment);
}

struct extent_query {
    struct lfs_extent *extents;
    size_t capacity, count;
    uint64_t to_bytes;
};

static int collect_extent(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    struct extent_query *query = context;
    struct lfs_extent extent;
    const int err = lfs_extent_unpack(key, value, &extent);

    if (err || extent.offset_bytes >= query->to_bytes)
        return err ? err : LFS_SCAN_STOP;
    query->extents[query->count++] = extent;

    const bool covered = extent.offset_bytes + extent.size_bytes >= query->to_bytes;
    return covered || query->count == query->capacity ? LFS_SCAN_STOP : 0;
}

int lfs_index_extents(struct lfs_index *index, lfs_ino_t ino, uint64_t from_bytes,
                      uint64_t to_bytes, struct lfs_extent *extents, size_t capacity, size_t *count)
{
    struct extent_query query = {extents, capacity, 0, to_bytes};
    struct lfs_key from, to;
    int err = 0;

    if (capacity && from_bytes < to_bytes) {
        lfs_key_pair(&from, ino, from_bytes + 1);
        lfs_key_id(&to, ino + 1);
        err = lfs_index_scan(index, LFS_TABLE_EXTENT, &from, &to, collect_extent, &query);
    }
    *count = query.count;
    return err < 0 ? err : 0;
}

struct place_query {
    struct lfs_index *index;
    struct lfs_placed_chunk *chunks;
    size_t capacity, count;
};

static int collect_chunk(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    struct place_query *query = context;
    struct lfs_placed_chunk *placed = &query->chunks[query->count];
    int err = lfs_place_unpack(value, &placed->id);

    (void)key;
    if (!err)
        err = lfs_index_chunk(query->index, placed->id, &placed->chunk);
    if (err)
        return err == -ENOENT ? -LFS_ECORRUPT : err;
    return ++query->count == query->capacity ? LFS_SCAN_STOP : 0;
}

int lfs_index_chunks_at(struct lfs_index *index, const struct lfs_place *from,
                        struct lfs_placed_chunk *chunks, size_t capacity, size_t *count)
{
    struct place_query query = {index, chunks, capacity, 0};
    struct lfs_key first, limit;
    int err = 0;

    if (capacity) {
        lfs_key_triple(&first, from->disk, from->slot, from->offset_bytes);
        lfs_key_pair(&limit, from->disk, (uint64_t)from->slot + 1);
        err = lfs_index_scan(index, LFS_TABLE_PLACE, &first, &limit, collect_chunk, &query);
    }
    *count = query.count;
    return err < 0 ? err : 0;
}

struct segment_query {
    lfs_segment_fn visit;
    void *context;
};

static int visit_segment(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    const struct segment_query *query = context;
    struct lfs_key_parts parts;
    struct lfs_segment segment;

    if (lfs_key_unpack(LFS_TABLE_SEGMENT, key, &parts) || lfs_segment_unpack(value, &segment))
        return -LFS_ECORRUPT;
    return query->visit(query->context, (lfs_slot_t)parts.number[1], &segment);
}

int lfs_index_segments(struct lfs_index *index, lfs_disk_id_t disk, lfs_slot_t from,
                       lfs_segment_fn visit, void *context)
{
    struct segment_query query = {visit, context};
    struct lfs_key first, limit;

    lfs_key_pair(&first, disk, from);
    lfs_key_id(&limit, (uint64_t)disk + 1);
    const int err = lfs_index_scan(index, LFS_TABLE_SEGMENT, &first, &limit, visit_segment, &query);
    return err < 0 ? err : 0;
}
