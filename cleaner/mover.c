#include "cleaner/mover.h"

#include "fs/base/arith.h"
#include "fs/log/commit.h"
#include "fs/log/dead.h"
#include "fs/log/head.h"
#include "fs/log/snapshot.h"
#include "fs/log/space.h"
#include "fs/log/stable.h"
#include "fs/tree/lifecycle.h"

#include <stdlib.h>

#define WINDOW_CHUNKS 1024u
#define WINDOW_BYTES (8 * LFS_MIB)
/* Reading across this much dead data is quicker than a seek. */
#define GAP_BYTES LFS_MIB
#define EXTENTS_AT_ONCE 32u

struct lfs_mover {
    struct lfs_log *log;
    struct lfs_stable *stable;
    uint8_t *window;
    struct lfs_place start; /* of the window */
    size_t count;
    struct lfs_placed_chunk chunks[WINDOW_CHUNKS];
    bool intact[WINDOW_CHUNKS];
};

struct lfs_mover *lfs_mover_create(struct lfs_log *log)
{
    struct lfs_mover *mover = calloc(1, sizeof *mover);

    if (!mover)
        return NULL;
    mover->log = log;
    mover->stable = lfs_stable_create(log);
    if (mover->stable)
        return mover;
    free(mover);
    return NULL;
}

void lfs_mover_rest(struct lfs_mover *mover)
{
    free(mover->window);
    mover->window = NULL;
}

void lfs_mover_destroy(struct lfs_mover *mover)
{
    if (!mover)
        return;
    lfs_mover_rest(mover);
    lfs_stable_destroy(mover->stable);
    free(mover);
}

static uint64_t end_of(const struct lfs_chunk *chunk)
{
    return (uint64_t)chunk->place.offset_bytes + chunk->size_bytes;
}

/* Keeps the chunks that one read can cover, and returns its size. */
static size_t frame_window(struct lfs_mover *mover)
{
    uint64_t end_bytes = mover->chunks[0].chunk.place.offset_bytes;
    size_t count = 0;

    mover->start = mover->chunks[0].chunk.place;
    mover->start.offset_bytes -= mover->start.offset_bytes % LFS_BLOCK_BYTES;
    for (; count < mover->count; count++) {
        const struct lfs_chunk *chunk = &mover->chunks[count].chunk;

        if (end_of(chunk) - mover->start.offset_bytes > WINDOW_BYTES ||
            chunk->place.offset_bytes > end_bytes + GAP_BYTES)
            break;
        end_bytes = lfs_max(end_bytes, end_of(chunk));
    }
    mover->count = count;
    return lfs_round_up(end_bytes, LFS_BLOCK_BYTES) - mover->start.offset_bytes;
}

static uint8_t *data_of(const struct lfs_mover *mover, const struct lfs_chunk *chunk)
{
    return mover->window + (chunk->place.offset_bytes - mover->start.offset_bytes);
}

static int compare_by_file(const void *left, const void *right)
{
    const struct lfs_chunk *a = &((const struct lfs_placed_chunk *)left)->chunk;
    const struct lfs_chunk *b = &((const struct lfs_placed_chunk *)right)->chunk;

    if (a->owner != b->owner)
        return a->owner < b->owner ? -1 : 1;
    return (a->owner_offset_bytes > b->owner_offset_bytes) -
           (a->owner_offset_bytes < b->owner_offset_bytes);
}

/* Without the lock. */
static int read_window(struct lfs_mover *mover, size_t size_bytes)
{
    static const struct lfs_cause cause = {.reason = LFS_WAKE_CLEANER, .may_block = true};
    const int whole = lfs_log_read(mover->log, &mover->start, size_bytes, &cause, mover->window);

    /* Files that were written side by side come out one after the other. */
    qsort(mover->chunks, mover->count, sizeof mover->chunks[0], compare_by_file);
    for (size_t i = 0; i < mover->count; i++) {
        const struct lfs_chunk *chunk = &mover->chunks[i].chunk;
        uint8_t *data = data_of(mover, chunk);
        int err = 0;

        if (whole || lfs_hash(data, chunk->size_bytes) != chunk->checksum)
            err = lfs_log_read_chunk(mover->log, &mover->chunks[i], &cause, data);
        if (err == -ENOMEM)
            return err;
        mover->intact[i] = !err;
    }
    return 0;
}

struct relocation {
    const struct lfs_placed_chunk *placed;
    const uint8_t *data;
    uint64_t from_bytes, next_bytes; /* in the owner: how far its extents have been rewritten */
    uint32_t moved_bytes;
    bool done;
};

/* Rewrites the next piece of a partly dead chunk that its owner still uses. */
static int trim(struct lfs_txn *txn, struct relocation *job, const struct lfs_chunk *chunk)
{
    const uint64_t end_bytes = chunk->owner_offset_bytes + chunk->size_bytes;
    struct lfs_extent extents[EXTENTS_AT_ONCE];
    size_t count;
    int err = lfs_index_extents(lfs_txn_index(txn), chunk->owner, job->from_bytes, end_bytes,
                                extents, EXTENTS_AT_ONCE, &count);

    job->next_bytes = end_bytes;
    for (size_t i = 0; i < count && !err; i++) {
        const struct lfs_extent *extent = &extents[i];

        job->next_bytes = extent->offset_bytes + extent->size_bytes;
        if (extent->chunk != job->placed->id ||
            extent->skip_bytes + extent->size_bytes > chunk->size_bytes)
            continue;
        err =
            lfs_tree_rewrite(txn, chunk->owner, extent->offset_bytes,
                             (struct lfs_bytes){job->data + extent->skip_bytes, extent->size_bytes},
                             &job->moved_bytes);
        job->next_bytes = extent->offset_bytes + job->moved_bytes;
        break;
    }
    return err;
}

static int relocate(struct lfs_txn *txn, void *context)
{
    struct relocation *job = context;
    struct lfs_placed_chunk now = {.id = job->placed->id};
    const struct lfs_chunk *chunk = &now.chunk;
    const int err = lfs_index_chunk(lfs_txn_index(txn), now.id, &now.chunk);

    job->moved_bytes = 0;
    job->done = err || !lfs_place_equal(&chunk->place, &job->placed->chunk.place);
    if (job->done)
        return err == -ENOENT ? 0 : err;
    if (lfs_chunk_live_bytes(chunk) < chunk->size_bytes &&
        job->from_bytes < chunk->owner_offset_bytes + chunk->size_bytes)
        return trim(txn, job, chunk);
    job->done = true;
    job->moved_bytes = chunk->size_bytes;
    return lfs_txn_move(txn, &now, job->data);
}

static int move_to_head(struct lfs_mover *mover, const struct lfs_placed_chunk *placed,
                        struct lfs_clean_report *report)
{
    struct relocation job = {.placed = placed,
                             .data = data_of(mover, &placed->chunk),
                             .from_bytes = placed->chunk.owner_offset_bytes};

    while (!job.done) {
        const int err = lfs_log_run_flushing(mover->log, LFS_TIER_CLEANER, relocate, &job);

        if (err)
            return err;
        job.from_bytes = job.next_bytes;
        report->volatile_bytes += job.moved_bytes;
    }
    return 0;
}

static void note_damage(struct lfs_log *log, const struct lfs_placed_chunk *placed,
                        struct lfs_clean_report *report)
{
    struct lfs_chunk now;

    if (!lfs_index_chunk(log->index, placed->id, &now) &&
        lfs_place_equal(&now.place, &placed->chunk.place)) {
        lfs_log_report_damage(log, placed->id, &now);
        report->damaged_chunks++;
    }
}

static int move_chunk(struct lfs_mover *mover, const struct lfs_placed_chunk *placed,
                      const struct lfs_move_style *style, struct lfs_clean_report *report)
{
    const struct lfs_chunk *chunk = &placed->chunk;
    const struct lfs_ages ages = lfs_space_ages(mover->log);

    if (style->sorts && (style->stable || lfs_is_old(&ages, chunk->born)) &&
        lfs_chunk_live_bytes(chunk) == chunk->size_bytes) {
        const int err = lfs_stable_add(mover->stable, placed, data_of(mover, chunk), style->names);

        report->stable_bytes += err ? 0 : chunk->size_bytes;
        if (err != -ENOSPC) /* else the head's segment may still have room */
            return err;
    }
    return move_to_head(mover, placed, report);
}

int lfs_mover_advance(struct lfs_mover *mover, struct lfs_place *at,
                      const struct lfs_move_style *style, struct lfs_clean_report *report,
                      bool *finished)
{
    struct lfs_log *log = mover->log;
    int err = lfs_index_chunks_at(log->index, at, mover->chunks, WINDOW_CHUNKS, &mover->count);
    const size_t found = mover->count;

    *finished = !err && !found;
    if (err || !found)
        return err;
    if (!mover->window)
        mover->window = lfs_blocks_alloc(WINDOW_BYTES);
    if (!mover->window)
        return -ENOMEM;

    const size_t size_bytes = frame_window(mover);
    const uint32_t next_bytes = mover->chunks[mover->count - 1].chunk.place.offset_bytes + 1;
    lfs_log_unlock(log);
    err = read_window(mover, size_bytes);
    lfs_log_lock(log);
    for (size_t i = 0; i < mover->count && !err; i++) {
        if (mover->intact[i])
            err = move_chunk(mover, &mover->chunks[i], style, report);
        else
            note_damage(log, &mover->chunks[i], report);
        lfs_log_yield(log);
    }
    if (!err) {
        at->offset_bytes = next_bytes;
        *finished = found < WINDOW_CHUNKS && mover->count == found;
    }
    return err;
}

int lfs_mover_settle(struct lfs_mover *mover)
{
    const int err = lfs_stable_settle(mover->stable);

    return err ? err : lfs_dead_release(mover->log, true);
}

int lfs_mover_vacate(struct lfs_mover *mover, lfs_disk_id_t disk)
{
    struct lfs_log *log = mover->log;
    lfs_disk_id_t next;
    int err = lfs_mover_settle(mover);

    if (!err && log->stable_open.seq && log->stable_open.disk == disk)
        lfs_stable_leave(mover->stable);
    if (err || log->mark.next.place.disk != disk ||
        lfs_space_rank(log, LFS_STREAM_LOG, disk, &next))
        return err;
    err = lfs_commit_flush(log);
    if (err || log->head_state != LFS_HEAD_READY)
        return err ? err : -LFS_EWAIT;
    return log->mark.next.place.disk == disk ? lfs_head_seal(log, true) : 0;
}
