/*
 * The place table lists chunks in the order of the disks. Neighbours are gathered into a run and
 * fetched with one read; if that fails, each is read alone, so that a bad sector costs only the
 * chunks that lie on it.
 */
#include "cleaner/check_read.h"

#include "fs/base/arith.h"
#include "fs/base/hash.h"

#include <stdlib.h>

#define RUN_BYTES (4 * LFS_MIB)
#define RUN_CHUNKS 1024u
/* Reading across a smaller gap is quicker than a seek. */
#define GAP_BYTES (512 * LFS_KIB)

struct run {
    lfs_bad_chunk_fn bad;
    void *context;
    uint8_t *buffer;
    uint64_t done_bytes, total_bytes;
    uint64_t end_bytes; /* in the segment */
    size_t count;
    struct lfs_placed_chunk chunks[RUN_CHUNKS];
};

static uint64_t start_of(const struct lfs_chunk *chunk)
{
    return lfs_round_down(chunk->place.offset_bytes, LFS_BLOCK_BYTES);
}

static uint64_t end_of(const struct lfs_chunk *chunk)
{
    return lfs_round_up((uint64_t)chunk->place.offset_bytes + chunk->size_bytes, LFS_BLOCK_BYTES);
}

bool lfs_chunk_is_in_pool(const struct lfs_checker *checker, const struct lfs_chunk *chunk)
{
    return chunk->place.disk < lfs_log_disk_count(checker->log) &&
           end_of(chunk) <= lfs_log_segment_bytes(checker->log);
}

static int read_from(struct lfs_checker *checker, const struct lfs_chunk *first, uint64_t end_bytes,
                     uint8_t *buffer)
{
    const struct lfs_cause cause = {.reason = LFS_WAKE_CHECK, .may_block = true};
    struct lfs_place from = first->place;

    from.offset_bytes = (uint32_t)start_of(first);
    lfs_log_unlock(checker->log);
    const int err =
        lfs_log_read(checker->log, &from, end_bytes - from.offset_bytes, &cause, buffer);
    lfs_log_lock(checker->log);
    return err;
}

static int compare(const struct lfs_chunk *chunk, const uint8_t *buffer, uint64_t start_bytes)
{
    const uint8_t *data = buffer + (chunk->place.offset_bytes - start_bytes);

    return lfs_hash(data, chunk->size_bytes) == chunk->checksum ? 0 : -LFS_ECORRUPT;
}

int lfs_verify_chunk(struct lfs_checker *checker, const struct lfs_chunk *chunk)
{
    uint8_t *buffer = aligned_alloc(LFS_BLOCK_BYTES, end_of(chunk) - start_of(chunk));
    int err = buffer ? read_from(checker, chunk, end_of(chunk), buffer) : -ENOMEM;

    if (!err)
        err = compare(chunk, buffer, start_of(chunk));
    free(buffer);
    return err;
}

static int verify_run(struct lfs_checker *checker, struct run *run)
{
    const struct lfs_chunk *first = &run->chunks[0].chunk;
    const bool was_read = !read_from(checker, first, run->end_bytes, run->buffer);
    int err = 0;

    for (size_t i = 0; i < run->count && !err; i++) {
        const struct lfs_chunk *chunk = &run->chunks[i].chunk;
        const int reason = was_read ? compare(chunk, run->buffer, start_of(first))
                                    : lfs_verify_chunk(checker, chunk);

        run->done_bytes += lfs_chunk_live_bytes(chunk);
        if (!reason)
            checker->verdict->summary.verified_bytes += chunk->size_bytes;
        else if (reason == -ENOMEM)
            err = reason;
        else
            err = run->bad(checker, run->chunks[i].id, reason, run->context);
    }
    run->count = 0;
    run->end_bytes = 0;
    lfs_verdict_progress(checker->verdict, "reading the data", run->done_bytes, run->total_bytes);
    return err;
}

static bool continues(const struct run *run, const struct lfs_chunk *chunk)
{
    const struct lfs_chunk *first = &run->chunks[0].chunk;

    return run->count < RUN_CHUNKS && chunk->place.disk == first->place.disk &&
           chunk->place.slot == first->place.slot && start_of(chunk) >= start_of(first) &&
           start_of(chunk) <= run->end_bytes + GAP_BYTES &&
           end_of(chunk) - start_of(first) <= RUN_BYTES;
}

static int add_chunk(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    struct run *run = context;
    struct lfs_placed_chunk placed;
    int err = lfs_place_unpack(row->value, &placed.id);

    if (!err)
        err = lfs_index_chunk(checker->index, placed.id, &placed.chunk);
    if (err)
        return err == -ENOENT ? 0 : err; /* a finding of an earlier pass */
    if (!lfs_chunk_is_in_pool(checker, &placed.chunk) ||
        lfs_log_is_lost(checker->log, &placed.chunk))
        return 0;
    if (run->count && !continues(run, &placed.chunk))
        err = verify_run(checker, run);
    run->chunks[run->count++] = placed;
    run->end_bytes = lfs_max(run->end_bytes, end_of(&placed.chunk));
    return err;
}

static int add_live_bytes(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    struct lfs_segment segment;
    const int err = lfs_segment_unpack(row->value, &segment);

    (void)checker;
    if (!err)
        *(uint64_t *)context += segment.live_bytes;
    return err;
}

int lfs_verify_all_chunks(struct lfs_checker *checker, lfs_bad_chunk_fn bad, void *context)
{
    struct run *run = calloc(1, sizeof *run);
    uint8_t *buffer = aligned_alloc(LFS_BLOCK_BYTES, RUN_BYTES);
    int err = run && buffer ? 0 : -ENOMEM;

    if (!err) {
        run->bad = bad;
        run->context = context;
        run->buffer = buffer;
        err = lfs_walk(checker, LFS_TABLE_SEGMENT, add_live_bytes, &run->total_bytes);
    }
    if (!err)
        err = lfs_walk(checker, LFS_TABLE_PLACE, add_chunk, run);
    if (!err && run->count)
        err = verify_run(checker, run);
    free(buffer);
    free(run);
    return err;
}
