/*
 * Chunks: where they lie, and how much of them is referenced.
 *
 * When the record of a chunk's move or death is lost, its row may name a place that newer data has
 * taken. Of two chunks that overlap, the checksum tells which is really there. The other's row is
 * dropped, and the pass over the files then flags those that needed it.
 */
#include "cleaner/check_passes.h"

#include "cleaner/check_read.h"
#include "cleaner/check_tally.h"

/* Putting a row anew makes the index derive its place again. */
static void mend_anew(struct lfs_mend *mend, const struct lfs_placed_chunk *placed)
{
    lfs_mend_remove_id(mend, LFS_TABLE_CHUNK, placed->id);
    lfs_mend_chunk(mend, placed->id, &placed->chunk);
}

/* Leaves in *kept whichever of the two is to stay. */
static int settle_overlap(struct lfs_checker *checker, struct lfs_placed_chunk *kept,
                          struct lfs_placed_chunk rival)
{
    const int kept_fault = checker->repair ? lfs_verify_chunk(checker, &kept->chunk) : 0;
    const int rival_fault = kept_fault ? lfs_verify_chunk(checker, &rival.chunk) : 0;
    lfs_chunk_id_t dropped = rival.id;
    struct lfs_mend mend = {0};

    if (kept_fault == -ENOMEM || rival_fault == -ENOMEM)
        return -ENOMEM;
    if (kept_fault && (!rival_fault || rival.id > kept->id)) {
        dropped = kept->id;
        *kept = rival;
    }
    lfs_mend_remove_id(&mend, LFS_TABLE_CHUNK, dropped);
    mend_anew(&mend, kept);
    return lfs_checker_found(checker, LFS_FINDING_CHUNK_OVERLAP, &mend,
                             "chunks %" PRIu64 " and %" PRIu64 " overlap on disk %" PRIu32, dropped,
                             kept->id, kept->chunk.place.disk);
}

/* -ENOENT unless the place table names a chunk that agrees. */
static int find_occupant(struct lfs_checker *checker, const struct lfs_place *place,
                         struct lfs_placed_chunk *occupant)
{
    struct lfs_bytes value;
    struct lfs_key key;

    lfs_key_triple(&key, place->disk, place->slot, place->offset_bytes);
    int err = lfs_index_get(checker->index, LFS_TABLE_PLACE, &key, &value);
    if (!err)
        err = lfs_place_unpack(value, &occupant->id);
    if (!err)
        err = lfs_index_chunk(checker->index, occupant->id, &occupant->chunk);
    if (!err && !lfs_place_equal(place, &occupant->chunk.place))
        err = -ENOENT;
    return err;
}

static int check_place(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    struct lfs_placed_chunk placed = {.id = row->parts.number[0]}, occupant;
    struct lfs_mend mend;
    int err = lfs_chunk_unpack(row->value, &placed.chunk);

    (void)context;
    mend.count = 0;
    if (err)
        return err;
    if (!lfs_chunk_is_in_pool(checker, &placed.chunk)) {
        lfs_mend_remove_id(&mend, LFS_TABLE_CHUNK, placed.id);
        return lfs_checker_found(checker, LFS_FINDING_CHUNK_PLACE, &mend,
                                 "chunk %" PRIu64 " lies outside the pool", placed.id);
    }
    err = find_occupant(checker, &placed.chunk.place, &occupant);
    if (!err && occupant.id != placed.id)
        return settle_overlap(checker, &occupant, placed);
    if (err != -ENOENT)
        return err;
    mend_anew(&mend, &placed);
    return lfs_checker_found(checker, LFS_FINDING_INDEX_TABLES, &mend,
                             "chunk %" PRIu64 " is not listed at its place", placed.id);
}

static bool overlaps(const struct lfs_chunk *earlier, const struct lfs_chunk *later)
{
    return earlier->place.disk == later->place.disk && earlier->place.slot == later->place.slot &&
           (uint64_t)earlier->place.offset_bytes + earlier->size_bytes > later->place.offset_bytes;
}

static int check_neighbour(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    const struct lfs_place place = {(lfs_disk_id_t)row->parts.number[0],
                                    (lfs_slot_t)row->parts.number[1],
                                    (uint32_t)row->parts.number[2]};
    struct lfs_placed_chunk *previous = context, placed;
    const int err = find_occupant(checker, &place, &placed);

    if (err == -ENOENT)
        return lfs_checker_found(checker, LFS_FINDING_INDEX_TABLES, NULL,
                                 "disk %" PRIu32 ", segment %" PRIu32
                                 " lists a chunk that is not there",
                                 place.disk, place.slot);
    if (err)
        return err;
    if (overlaps(&previous->chunk, &placed.chunk))
        return settle_overlap(checker, previous, placed);
    *previous = placed;
    return 0;
}

int lfs_check_chunk_places(struct lfs_checker *checker)
{
    struct lfs_placed_chunk previous = {0};
    const int err = lfs_walk(checker, LFS_TABLE_CHUNK, check_place, NULL);

    return err ? err : lfs_walk(checker, LFS_TABLE_PLACE, check_neighbour, &previous);
}

static int weigh_extent(const struct lfs_walked *row, struct lfs_sum *reference)
{
    struct lfs_extent extent = {0};
    const int err = lfs_extent_unpack(row->key, row->value, &extent);

    *reference = (struct lfs_sum){extent.chunk, extent.size_bytes};
    return err;
}

static int judge_chunk(struct lfs_checker *checker, lfs_chunk_id_t id, uint64_t named_bytes)
{
    struct lfs_chunk chunk;
    const int err = lfs_index_chunk(checker->index, id, &chunk);

    if (err || chunk.referenced_bytes == named_bytes)
        return err;

    const uint64_t counted_bytes = chunk.referenced_bytes;
    struct lfs_mend mend = {0};
    chunk.referenced_bytes = named_bytes;
    if (named_bytes)
        lfs_mend_chunk(&mend, id, &chunk);
    else
        lfs_mend_remove_id(&mend, LFS_TABLE_CHUNK, id);
    return lfs_checker_found(checker, LFS_FINDING_CHUNK_REFERENCES, &mend,
                             "extents name %" PRIu64 " bytes of chunk %" PRIu64 ", not %" PRIu64,
                             named_bytes, id, counted_bytes);
}

int lfs_check_chunk_references(struct lfs_checker *checker)
{
    static const struct lfs_references references = {LFS_TABLE_CHUNK, LFS_TABLE_EXTENT,
                                                     weigh_extent, judge_chunk};

    return lfs_tally_references(checker, &references);
}
