/* Chunks at the head: storing, lengthening, moving, and counting what refers to them. */
#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/log/geometry.h"
#include "fs/log/txn.h"

#include <inttypes.h>

/* Room for the records that usually go with a chunk. */
#define RECORDS_BYTES 512u
/* A write is not cut into a smaller piece than this to fill a segment. */
#define PIECE_MIN_BYTES (16 * LFS_KIB)

/* The chunk that these bytes continue, if it is still whole and last in the batch. */
static bool find_tail(struct lfs_txn *txn, lfs_ino_t ino, uint64_t offset_bytes,
                      struct lfs_chunk *chunk)
{
    const struct lfs_log *log = txn->log;
    const struct lfs_tail *tail = &log->tail;

    if (!tail->id || tail->ino != ino || tail->end_bytes != offset_bytes ||
        lfs_index_chunk(log->index, tail->id, chunk))
        return false;

    struct lfs_place end = chunk->place;
    const struct lfs_place data_end = lfs_batch_data_end(txn->batch);
    end.offset_bytes += chunk->size_bytes;
    return lfs_place_equal(&end, &data_end) && !(chunk->flags & LFS_CHUNK_SHARED) &&
           chunk->referenced_bytes == chunk->size_bytes &&
           chunk->size_bytes < lfs_chunk_limit_bytes(log->pool.segment_bytes);
}

/* Room in the batch for at least this much more data. */
static int find_room(struct lfs_txn *txn, uint64_t least_bytes, bool new_chunk,
                     uint32_t *room_bytes)
{
    const uint32_t segment_bytes = txn->log->pool.segment_bytes;

    if (new_chunk && lfs_batch_is_ripe(txn->batch, segment_bytes))
        return lfs_txn_overflow(txn);
    *room_bytes = lfs_batch_data_room(txn->batch, RECORDS_BYTES);
    if (*room_bytes >= least_bytes)
        return 0;
    txn->leave = lfs_batch_is_last(txn->batch, segment_bytes);
    return lfs_txn_overflow(txn);
}

static int admit_data(struct lfs_txn *txn)
{
    const int err = lfs_txn_admit(txn);

    return err ? err : txn->batch ? 0 : -EROFS;
}

int lfs_txn_store(struct lfs_txn *txn, lfs_ino_t ino, uint64_t offset_bytes, struct lfs_bytes data,
                  struct lfs_extent *extent)
{
    struct lfs_log *log = txn->log;
    struct lfs_tail *tail = &log->tail;
    struct lfs_chunk chunk;
    uint32_t room_bytes = 0;
    int err = admit_data(txn);
    const bool lengthens = !err && find_tail(txn, ino, offset_bytes, &chunk);

    if (!err)
        err = find_room(txn, lfs_min(data.size, PIECE_MIN_BYTES), !lengthens, &room_bytes);
    if (err)
        return err;
    if (!lengthens) {
        chunk = (struct lfs_chunk){
            .place = lfs_batch_data_end(txn->batch),
            .owner = ino,
            .owner_offset_bytes = offset_bytes,
            .born = log->mark.next.segment_seq,
        };
        tail->id = txn->next_chunk++;
        tail->ino = ino;
        lfs_hasher_reset(tail->hasher);
    }
    data.size = lfs_min(lfs_min(data.size, room_bytes),
                        lfs_chunk_limit_bytes(log->pool.segment_bytes) - chunk.size_bytes);
    *extent = (struct lfs_extent){offset_bytes, (uint32_t)data.size, tail->id, chunk.size_bytes};

    /* The copy is what gets hashed: the caller's bytes may change under us. */
    const struct lfs_place place = lfs_batch_data_end(txn->batch);
    lfs_batch_add_data(txn->batch, data);
    chunk.checksum = lfs_hasher_add(
        tail->hasher, lfs_batch_find(txn->batch, &place, extent->size_bytes), data.size);
    chunk.size_bytes += extent->size_bytes;
    chunk.referenced_bytes = chunk.size_bytes;
    tail->end_bytes = offset_bytes + data.size;
    *(txn->tier < LFS_TIER_CLEANER ? &txn->user_bytes : &txn->moved_bytes) += data.size;
    return lfs_txn_put_chunk(txn, tail->id, &chunk);
}

int lfs_txn_move(struct lfs_txn *txn, const struct lfs_placed_chunk *placed, const uint8_t *data)
{
    struct lfs_chunk chunk = placed->chunk;
    uint32_t room_bytes;
    int err = admit_data(txn);

    if (!err)
        err = find_room(txn, chunk.size_bytes, true, &room_bytes);
    if (err)
        return err;
    chunk.place = lfs_batch_data_end(txn->batch);
    lfs_batch_add_data(txn->batch, (struct lfs_bytes){data, chunk.size_bytes});
    txn->moved_bytes += chunk.size_bytes;
    return lfs_txn_put_chunk(txn, placed->id, &chunk);
}

int lfs_txn_release(struct lfs_txn *txn, lfs_chunk_id_t id, uint32_t size_bytes)
{
    struct lfs_chunk chunk;
    struct lfs_key key;
    const int err = lfs_index_chunk(txn->log->index, id, &chunk);

    if (err) /* a damaged file may name a chunk that is gone, and can still be deleted */
        return err == -ENOENT ? 0 : err;
    chunk.referenced_bytes = lfs_excess(chunk.referenced_bytes, size_bytes);
    if (chunk.referenced_bytes)
        return lfs_txn_put_chunk(txn, id, &chunk);
    lfs_key_id(&key, id);
    return lfs_txn_delete(txn, LFS_TABLE_CHUNK, &key);
}

int lfs_txn_share(struct lfs_txn *txn, lfs_chunk_id_t id, uint32_t size_bytes)
{
    struct lfs_chunk chunk;
    const int err = lfs_index_chunk(txn->log->index, id, &chunk);

    if (err)
        return err == -ENOENT ? -LFS_ECORRUPT : err;
    chunk.referenced_bytes += size_bytes;
    chunk.flags |= LFS_CHUNK_SHARED;
    return lfs_txn_put_chunk(txn, id, &chunk);
}

static const uint8_t *find_among(const struct lfs_batches *batches, const struct lfs_chunk *chunk)
{
    const struct lfs_batch *batch;

    TAILQ_FOREACH(batch, batches, queue) {
        const uint8_t *bytes = lfs_batch_find(batch, &chunk->place, chunk->size_bytes);

        if (bytes)
            return bytes;
    }
    return NULL;
}

const uint8_t *lfs_log_buffered(struct lfs_log *log, const struct lfs_chunk *chunk)
{
    const uint8_t *bytes =
        log->open ? lfs_batch_find(log->open, &chunk->place, chunk->size_bytes) : NULL;

    if (!bytes)
        bytes = find_among(&log->queue, chunk);
    return bytes ? bytes : find_among(&log->stranded, chunk);
}

void lfs_log_report_damage(struct lfs_log *log, lfs_chunk_id_t id, const struct lfs_chunk *chunk)
{
    if (chunk->place.disk < log->disk_count && !lfs_shelf_is_usable(log->shelf, chunk->place.disk))
        return; /* the disk's absence is known already */

    const uint64_t count = ++log->traffic.checksum_errors;
    lfs_losses_note(log, (struct lfs_lost_chunk){id, chunk->checksum});
    if (count <= 16 || !(count & (count - 1))) /* a dying disk must not flood the system's log */
        lfs_say(log->env, LFS_LEVEL_ERROR,
                "disk %" PRIu32 ": chunk %" PRIu64 " of inode %" PRIu64
                " is damaged, at byte %" PRIu64,
                chunk->place.disk, id, chunk->owner,
                lfs_place_offset(&chunk->place, log->pool.segment_bytes));
}
