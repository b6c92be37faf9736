/* The segment table against the chunks. A count that is too low would let live data be reused. */
#include "cleaner/check_passes.h"

struct filling {
    uint64_t disk, slot, live_bytes;
};

static int compare(struct lfs_checker *checker, const struct filling *filling)
{
    struct lfs_segment segment = {0};
    const int err = lfs_index_segment(checker->index, (lfs_disk_id_t)filling->disk,
                                      (lfs_slot_t)filling->slot, &segment);

    if (err && err != -ENOENT)
        return err;
    if (segment.live_bytes == filling->live_bytes)
        return 0;
    return lfs_checker_found(checker, LFS_FINDING_INDEX_TABLES, NULL,
                             "disk %" PRIu64 ", segment %" PRIu64 " holds %" PRIu64
                             " live bytes, not %" PRIu64,
                             filling->disk, filling->slot, filling->live_bytes, segment.live_bytes);
}

static int add_chunk(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    const uint64_t disk = row->parts.number[0], slot = row->parts.number[1];
    struct filling *filling = context;
    struct lfs_chunk chunk;
    lfs_chunk_id_t id;
    int err = 0;

    if (disk != filling->disk || slot != filling->slot) {
        err = filling->live_bytes ? compare(checker, filling) : 0;
        *filling = (struct filling){disk, slot, 0};
    }
    if (!err)
        err = lfs_place_unpack(row->value, &id);
    if (!err)
        err = lfs_index_chunk(checker->index, id, &chunk);
    if (!err)
        filling->live_bytes += lfs_chunk_live_bytes(&chunk);
    return err == -ENOENT ? 0 : err;
}

/* A segment without a chunk is not met in the place table. */
static int check_if_empty(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    const struct filling empty = {row->parts.number[0], row->parts.number[1], 0};
    const struct lfs_place start = {(lfs_disk_id_t)empty.disk, (lfs_slot_t)empty.slot, 0};
    struct lfs_placed_chunk first;
    size_t count;

    (void)context;
    const int err = lfs_index_chunks_at(checker->index, &start, &first, 1, &count);
    return err || count ? err : compare(checker, &empty);
}

int lfs_check_segments(struct lfs_checker *checker)
{
    struct filling filling = {0};
    int err = lfs_walk(checker, LFS_TABLE_PLACE, add_chunk, &filling);

    if (!err && filling.live_bytes)
        err = compare(checker, &filling);
    return err ? err : lfs_walk(checker, LFS_TABLE_SEGMENT, check_if_empty, NULL);
}
