#include "fs/log/stable.h"

#include "fs/base/arith.h"
#include "fs/log/io.h"
#include "fs/log/protect.h"
#include "fs/log/snapshot.h"
#include "fs/log/space.h"
#include "fs/log/txn.h"
#include "fs/log/write.h"

#include <stdlib.h>

#define MOVES_MAX 16384u
#define MOVES_AT_ONCE 64u
#define CHUNK_RECORD_BYTES 128u
#define ANCESTORS_MAX 32u
#define NAMED_SLOTS 256u

struct move {
    lfs_chunk_id_t id;
    struct lfs_place from, to;
    uint32_t size_bytes;
};

struct lfs_stable {
    struct lfs_log *log;
    struct lfs_batch *batch;
    struct lfs_draft *draft;
    struct lfs_position next; /* segment_seq 0: no segment is open */
    bool filling;             /* the batch is started */
    lfs_disk_id_t last_disk;
    bool borrowed; /* that is a volatile disk, to be left as soon as another has room */
    lfs_ino_t named[NAMED_SLOTS]; /* inodes whose rows this segment has already */
    uint64_t edition;             /* of last_disk, when the first of the moves was made */
    size_t move_count, recorded;
    struct move moves[MOVES_MAX];
};

struct lfs_stable *lfs_stable_create(struct lfs_log *log)
{
    struct lfs_stable *stable = calloc(1, sizeof *stable);

    if (stable) {
        stable->log = log;
        stable->last_disk = LFS_NO_DISK;
    }
    return stable;
}

void lfs_stable_leave(struct lfs_stable *stable)
{
    stable->next.segment_seq = 0;
    stable->log->stable_open.seq = 0;
}

void lfs_stable_destroy(struct lfs_stable *stable)
{
    if (!stable)
        return;
    lfs_stable_leave(stable);
    lfs_batch_destroy(stable->batch);
    lfs_draft_destroy(stable->draft);
    free(stable);
}

/* The chunks stay where they were, so a failure loses nothing. */
static int abandon(struct lfs_stable *stable, int err)
{
    stable->move_count = stable->recorded = 0;
    stable->filling = false;
    lfs_stable_leave(stable);
    if (err == -LFS_EINDEX)
        lfs_index_discredit(stable->log->index);
    lfs_space_refresh(stable->log);
    return err;
}

static int write_batch(struct lfs_stable *stable)
{
    struct lfs_log *log = stable->log;
    struct lfs_header *header = &stable->batch->header;
    const bool filled = stable->filling && !lfs_batch_is_empty(stable->batch);

    stable->filling = false;
    if (!filled)
        return 0;
    header->stream = LFS_STREAM_STABLE;
    header->epoch = log->mark.epoch;
    header->base = log->base;
    header->next_ino = log->mark.next_ino;
    header->next_chunk = log->mark.next_chunk;
    log->traffic.written_bytes += lfs_batch_bytes(stable->batch);

    stable->batch->holds_moves = true;
    lfs_batch_seal(stable->batch, &log->pool);

    const int err = lfs_write_batches(log, &stable->batch, 1, LFS_WAKE_CLEANER);
    stable->next = lfs_header_next(header);
    return err ? abandon(stable, err) : 0;
}

static int record_moves(struct lfs_txn *txn, void *context)
{
    const struct lfs_stable *stable = context;
    const size_t end = lfs_min(stable->move_count, stable->recorded + MOVES_AT_ONCE);

    for (size_t i = stable->recorded; i < end; i++) {
        const struct move *move = &stable->moves[i];
        struct lfs_chunk chunk;
        int err = lfs_index_chunk(lfs_txn_index(txn), move->id, &chunk);

        if (!err && lfs_place_equal(&chunk.place, &move->from)) {
            chunk.place = move->to;
            txn->moved_bytes += move->size_bytes;
            err = lfs_txn_put_chunk(txn, move->id, &chunk);
        }
        if (err && err != -ENOENT)
            return err;
    }
    return 0;
}

int lfs_stable_settle(struct lfs_stable *stable)
{
    struct lfs_log *log = stable->log;
    int err = stable->filling ? write_batch(stable) : 0;

    if (err || !stable->move_count)
        return err;
    lfs_log_unlock(log);
    err = lfs_io_flush(log, stable->last_disk);
    if (!err) /* a move must not make its chunk any less safe */
        err = lfs_protect_urgent(log);
    lfs_log_lock(log);
    /* The flush of a disk's replacement says nothing of what the disk itself lost. */
    if (!err && log->disks[stable->last_disk]->member.edition != stable->edition)
        err = -LFS_EWAIT;
    while (!err && stable->recorded < stable->move_count) {
        err = lfs_log_run_flushing(log, LFS_TIER_CLEANER, record_moves, stable);
        stable->recorded += MOVES_AT_ONCE;
        lfs_log_yield(log);
    }
    stable->move_count = stable->recorded = 0;
    return err ? abandon(stable, err) : 0;
}

static int open_segment(struct lfs_stable *stable)
{
    struct lfs_log *log = stable->log;
    struct lfs_place place = {0};
    const bool stays = stable->last_disk != log->mark.next.place.disk && !stable->borrowed;
    int err = lfs_space_choose(log, LFS_STREAM_STABLE, stays ? stable->last_disk : LFS_NO_DISK,
                               &place.disk);
    const struct lfs_census *census;

    if (!err && (!stays || place.disk != stable->last_disk)) {
        err = lfs_space_census(log, place.disk, &census);
        stable->borrowed = lfs_disk_class(census->segments, false) == LFS_CLASS_VOLATILE;
    }

    /* One flush settles everything, so the copies waiting for it must all be on one disk. */
    if (!err && stable->move_count && place.disk != stable->last_disk) {
        err = lfs_stable_settle(stable);
        return err ? err : -EAGAIN;
    }
    if (!err && log->free_slots <= lfs_space_reserve(log, LFS_TIER_CLEANER))
        err = -ENOSPC;
    if (!err)
        err = lfs_space_claim(log, place.disk, 0, &place.slot);
    if (err)
        return err;
    stable->last_disk = place.disk;
    stable->next = (struct lfs_position){place, log->mark.next.segment_seq, 1, 0};
    log->stable_open = (struct lfs_link){place.disk, place.slot, stable->next.segment_seq};
    for (size_t i = 0; i < NAMED_SLOTS; i++)
        stable->named[i] = 0;
    return 0;
}

static int start_batch(struct lfs_stable *stable)
{
    const uint32_t segment_bytes = stable->log->pool.segment_bytes;
    int err = 0;

    if (!stable->batch)
        stable->batch = lfs_batch_create();
    if (!stable->draft)
        stable->draft = lfs_draft_create();
    if (!stable->batch || !stable->draft)
        return -ENOMEM;
    if (!stable->next.segment_seq)
        err = open_segment(stable);
    if (!err) {
        lfs_batch_start(stable->batch, stable->draft, &stable->next, segment_bytes);
        stable->filling = true;
    }
    return err;
}

static int make_room(struct lfs_stable *stable, uint32_t size_bytes)
{
    const uint32_t segment_bytes = stable->log->pool.segment_bytes;
    int err = stable->move_count == MOVES_MAX ? lfs_stable_settle(stable) : 0;

    while (!err || err == -EAGAIN) {
        if (!stable->filling) {
            err = start_batch(stable);
            continue;
        }

        const bool fits = lfs_batch_data_room(stable->batch, CHUNK_RECORD_BYTES) >= size_bytes;
        const bool last = lfs_batch_is_last(stable->batch, segment_bytes);
        if (fits && !lfs_batch_is_ripe(stable->batch, segment_bytes) &&
            stable->batch->header.record_bytes < LFS_TXN_MAX_BYTES)
            return 0;
        stable->batch->closes = !fits && last;
        err = write_batch(stable);
        if (!fits && last)
            lfs_stable_leave(stable);
    }
    return err;
}

static bool add_put(struct lfs_stable *stable, enum lfs_table table, const struct lfs_key *key,
                    struct lfs_bytes value)
{
    return lfs_batch_add_record(stable->batch, &(const struct lfs_record){.kind = LFS_RECORD_PUT,
                                                                          .table = table,
                                                                          .key = LFS_BYTES_OF(*key),
                                                                          .value = value});
}

/* The inode's row and its name's. Gives the directory that the name is in, or 0 to stop. */
static lfs_ino_t add_name(struct lfs_stable *stable, lfs_ino_t ino)
{
    struct lfs_index *index = stable->log->index;
    struct lfs_key key;
    struct lfs_bytes value, name;
    struct lfs_inode inode;
    struct lfs_entry entry;
    struct lfs_value packed;

    if (stable->named[ino % NAMED_SLOTS] == ino)
        return 0;
    lfs_key_id(&key, ino);
    if (lfs_index_get(index, LFS_TABLE_INODE, &key, &value) || lfs_inode_unpack(value, &inode) ||
        !inode.links || !add_put(stable, LFS_TABLE_INODE, &key, value))
        return 0;
    stable->named[ino % NAMED_SLOTS] = ino;
    lfs_key_pair(&key, inode.parent, inode.cookie);
    if (lfs_index_get(index, LFS_TABLE_ORDER, &key, &value) ||
        lfs_listing_unpack(value, &entry, &name) || entry.ino != ino)
        return 0;
    lfs_key_name(&key, inode.parent, name);
    lfs_entry_pack(&packed, &entry);
    return add_put(stable, LFS_TABLE_NAME, &key, LFS_BYTES_OF(packed)) ? inode.parent : 0;
}

/* As far as they fit: only a salvage reads them, and it notices what is missing. */
static void add_names(struct lfs_stable *stable, const struct lfs_placed_chunk *placed)
{
    const struct lfs_chunk *chunk = &placed->chunk;
    struct lfs_extent extent;
    struct lfs_key key;
    struct lfs_value value;
    size_t count = 0;

    if (lfs_index_extents(stable->log->index, chunk->owner, chunk->owner_offset_bytes,
                          chunk->owner_offset_bytes + 1, &extent, 1, &count) ||
        !count || extent.chunk != placed->id)
        return;

    lfs_ino_t ino = chunk->owner;
    for (uint32_t depth = 0; ino && depth < ANCESTORS_MAX; depth++)
        ino = add_name(stable, ino);
    lfs_extent_key(&key, chunk->owner, &extent);
    lfs_extent_pack(&value, &extent);
    add_put(stable, LFS_TABLE_EXTENT, &key, LFS_BYTES_OF(value));
}

int lfs_stable_add(struct lfs_stable *stable, const struct lfs_placed_chunk *placed,
                   const uint8_t *data, bool names)
{
    struct lfs_chunk copy = placed->chunk;
    struct lfs_key key;
    struct lfs_value value;
    const int err = make_room(stable, copy.size_bytes);

    if (err)
        return err;
    copy.place = lfs_batch_data_end(stable->batch);
    lfs_batch_add_data(stable->batch, (struct lfs_bytes){data, copy.size_bytes});
    lfs_key_id(&key, placed->id);
    lfs_chunk_pack(&value, &copy);
    add_put(stable, LFS_TABLE_CHUNK, &key, LFS_BYTES_OF(value));
    if (names)
        add_names(stable, placed);
    if (!stable->move_count)
        stable->edition = stable->log->disks[stable->last_disk]->member.edition;
    stable->moves[stable->move_count++] =
        (struct move){placed->id, placed->chunk.place, copy.place, copy.size_bytes};
    return 0;
}
