#include "fs/cache/load.h"

#include "fs/base/arith.h"
#include "fs/cache/fetch.h"
#include "fs/cache/slabs.h"

#include <stdlib.h>

#define LARGE_CHUNK_BYTES (512 * LFS_KIB)
#define SPAN_MIN_BYTES (512 * LFS_KIB)
#define SPAN_MAX_BYTES (2 * LFS_MIB)
#define SPAN_MAX_CHUNKS 2048u
/* One span may take this part of the cache. */
#define SPAN_SHARE 8u
/* A miss this far past the last span still counts as ascending: a large file lay between. */
#define ASCENT_MAX_BYTES (16 * LFS_MIB)
#define ROWS_PER_LOCK 64u

/* Positions count from the start of the disk's first segment. */
struct trail {
    uint64_t last_miss_bytes;
    uint64_t span_bytes;
    /* The last span that could not be read. A bad sector is slow: do not run into it again. */
    uint64_t bad_from_bytes, bad_to_bytes;
};

struct lfs_loader {
    struct lfs_log *log;
    struct lfs_buffers *buffers;
    struct lfs_pages *pages;
    struct lfs_second *second;
    pthread_mutex_t lock; /* guards the trails; a leaf */
    struct trail trails[LFS_DISKS_MAX];
};

/* The chunk that was missed comes first; its claim is the caller's. */
struct group {
    size_t count;
    struct lfs_placed_chunk chunks[SPAN_MAX_CHUNKS];
    struct lfs_page *claims[SPAN_MAX_CHUNKS];
    bool verified[SPAN_MAX_CHUNKS];
};

/* Walks the chunks that have reached the disk, in one segment. */
struct walk {
    struct lfs_place next;
    uint64_t end_bytes; /* no chunk that ends past this is yielded */
    size_t at, count;
    struct lfs_placed_chunk rows[ROWS_PER_LOCK];
};

int lfs_loader_create(struct lfs_log *log, struct lfs_buffers *buffers, struct lfs_pages *pages,
                      struct lfs_second *second, struct lfs_loader **loader)
{
    struct lfs_loader *made = calloc(1, sizeof *made);

    if (!made)
        return -ENOMEM;
    made->log = log;
    made->buffers = buffers;
    made->pages = pages;
    made->second = second;
    pthread_mutex_init(&made->lock, NULL);
    *loader = made;
    return 0;
}

void lfs_loader_destroy(struct lfs_loader *loader)
{
    if (!loader)
        return;
    pthread_mutex_destroy(&loader->lock);
    free(loader);
}

static uint64_t end_of(const struct lfs_chunk *chunk)
{
    return (uint64_t)chunk->place.offset_bytes + chunk->size_bytes;
}

static void refill(struct lfs_log *log, struct walk *walk)
{
    size_t found = 0;

    walk->at = walk->count = 0;
    lfs_log_lock(log);
    /* Neighbours are a bonus: an error here is met again by whoever needs the row. */
    if (lfs_index_chunks_at(lfs_log_index(log), &walk->next, walk->rows, ROWS_PER_LOCK, &found))
        found = 0;
    while (walk->count < found && !lfs_log_buffered(log, &walk->rows[walk->count].chunk))
        walk->count++;
    lfs_log_unlock(log);
}

static const struct lfs_placed_chunk *walk_on(struct lfs_log *log, struct walk *walk)
{
    if (walk->at == walk->count)
        refill(log, walk);
    if (walk->at == walk->count)
        return NULL;

    const struct lfs_placed_chunk *row = &walk->rows[walk->at++];
    const struct lfs_place *place = &row->chunk.place;

    if (place->disk != walk->next.disk || place->slot != walk->next.slot ||
        place->offset_bytes < walk->next.offset_bytes || end_of(&row->chunk) > walk->end_bytes)
        return NULL;
    walk->next.offset_bytes = place->offset_bytes + 1;
    return row;
}

static uint64_t position_of(const struct lfs_loader *loader, const struct lfs_place *place)
{
    return (uint64_t)place->slot * lfs_log_segment_bytes(loader->log) + place->offset_bytes;
}

/* How far to read from a miss at this place. */
static uint64_t choose_span(struct lfs_loader *loader, const struct lfs_place *place)
{
    struct trail *trail = &loader->trails[place->disk];
    const uint64_t at_bytes = position_of(loader, place);

    pthread_mutex_lock(&loader->lock);
    const bool ascending = trail->span_bytes && at_bytes > trail->last_miss_bytes &&
                           at_bytes - trail->last_miss_bytes <= ASCENT_MAX_BYTES;
    uint64_t span_bytes =
        ascending ? lfs_min(trail->span_bytes * 2, SPAN_MAX_BYTES) : SPAN_MIN_BYTES;

    trail->last_miss_bytes = at_bytes;
    trail->span_bytes = span_bytes;
    if (at_bytes < trail->bad_to_bytes)
        span_bytes = lfs_min(span_bytes, lfs_excess(trail->bad_from_bytes, at_bytes));
    pthread_mutex_unlock(&loader->lock);
    return span_bytes;
}

static void note_unreadable(struct lfs_loader *loader, struct lfs_span span)
{
    const struct lfs_place *place = &span.chunks[0].chunk.place;
    struct trail *trail = &loader->trails[place->disk];

    pthread_mutex_lock(&loader->lock);
    trail->bad_from_bytes = position_of(loader, place);
    trail->bad_to_bytes = trail->bad_from_bytes + lfs_span_bytes(span);
    pthread_mutex_unlock(&loader->lock);
}

static bool is_stashed(struct lfs_loader *loader, const struct lfs_placed_chunk *chunk)
{
    return lfs_second_holds(loader->second, chunk) >= chunk->chunk.size_bytes;
}

static void claim_neighbours(struct lfs_loader *loader, struct group *group, uint64_t budget_bytes)
{
    const struct lfs_place *first = &group->chunks[0].chunk.place;
    struct walk walk = {
        .next = {first->disk, first->slot, first->offset_bytes + 1},
        .end_bytes = first->offset_bytes + choose_span(loader, first),
    };
    const struct lfs_placed_chunk *row;

    while (group->count < SPAN_MAX_CHUNKS && (row = walk_on(loader->log, &walk))) {
        const size_t charge_bytes = lfs_pages_charge(row->chunk.size_bytes);

        if (row->chunk.size_bytes >= LARGE_CHUNK_BYTES || charge_bytes > budget_bytes)
            return;
        /* So that a bad copy on a cache drive is found, and replaced, while this disk spins. */
        if (is_stashed(loader, row))
            continue;
        budget_bytes -= charge_bytes;
        group->claims[group->count] = lfs_pages_claim(loader->pages, row);
        if (group->claims[group->count])
            group->chunks[group->count++] = *row;
    }
}

/* Ends the claim with verified bytes, and takes the buffer over. */
static int settle(struct lfs_loader *loader, const struct lfs_placed_chunk *chunk,
                  struct lfs_page *claim, struct lfs_buffer buffer, size_t offset_bytes)
{
    if (chunk->chunk.size_bytes > LFS_SLOT_MAX_BYTES) {
        lfs_pages_adopt(loader->pages, claim, buffer, offset_bytes);
        return 0;
    }

    const int err = lfs_pages_fill(loader->pages, claim, buffer.data + offset_bytes);
    lfs_buffers_give(loader->buffers, buffer);
    return err;
}

static int load_stashed(struct lfs_loader *loader, const struct lfs_placed_chunk *chunk,
                        const struct lfs_cause *cause, struct lfs_page *claim)
{
    const uint32_t size_bytes = chunk->chunk.size_bytes;
    struct lfs_buffer buffer;
    int err = lfs_buffers_take(loader->buffers, lfs_round_up(size_bytes, LFS_BLOCK_BYTES), &buffer);

    if (err)
        return err;
    err = lfs_second_read(loader->second, chunk, 0, size_bytes, cause, buffer.data);
    if (!err)
        return settle(loader, chunk, claim, buffer, 0);
    lfs_buffers_give(loader->buffers, buffer);
    return err;
}

static int load_alone(struct lfs_loader *loader, const struct lfs_placed_chunk *chunk,
                      const struct lfs_cause *cause, struct lfs_page *claim)
{
    const struct lfs_span span = {chunk, 1};
    struct lfs_buffer buffer;
    bool verified;
    int err = lfs_buffers_take(loader->buffers, lfs_span_bytes(span), &buffer);

    if (err)
        return err;
    err = lfs_fetch(loader->log, span, cause, buffer.data, &verified);
    if (!err && !verified)
        err = -LFS_ECORRUPT;
    if (!err)
        return settle(loader, chunk, claim, buffer, lfs_span_offset(span, 0));
    lfs_buffers_give(loader->buffers, buffer);
    return err;
}

/* Returns whether the first chunk was loaded. A neighbour that was not is simply not cached. */
static bool load_group(struct lfs_loader *loader, struct group *group,
                       const struct lfs_cause *cause)
{
    const struct lfs_span span = {group->chunks, group->count};
    const size_t size_bytes = lfs_span_bytes(span);
    struct lfs_buffer buffer;

    /* Few sizes, so that the next span finds this buffer again. */
    if (lfs_buffers_take(loader->buffers, lfs_round_up(size_bytes, SPAN_MIN_BYTES), &buffer))
        return false;
    if (lfs_fetch(loader->log, span, cause, buffer.data, group->verified) == -EIO)
        note_unreadable(loader, span);
    for (size_t i = 0; i < group->count; i++)
        group->verified[i] =
            group->verified[i] && !lfs_pages_fill(loader->pages, group->claims[i],
                                                  buffer.data + lfs_span_offset(span, i));
    lfs_buffers_give(loader->buffers, buffer);
    return group->verified[0];
}

static bool load_with_neighbours(struct lfs_loader *loader, const struct lfs_placed_chunk *chunk,
                                 const struct lfs_cause *cause, struct lfs_page *claim)
{
    const uint64_t budget_bytes = lfs_pages_limit(loader->pages) / SPAN_SHARE;
    struct group *group = budget_bytes ? malloc(sizeof *group) : NULL;

    if (!group)
        return false;
    group->count = 1;
    group->chunks[0] = *chunk;
    group->claims[0] = claim;
    claim_neighbours(loader, group, budget_bytes);

    const bool loaded = group->count > 1 && load_group(loader, group, cause);

    for (size_t i = 1; i < group->count; i++)
        lfs_pages_release(loader->pages, group->claims[i]);
    free(group);
    return loaded;
}

int lfs_load_chunk(struct lfs_loader *loader, const struct lfs_placed_chunk *chunk,
                   const struct lfs_cause *cause, struct lfs_page *claim)
{
    lfs_pages_note_power(loader->pages);

    const int err = is_stashed(loader, chunk) ? load_stashed(loader, chunk, cause, claim) : -ENOENT;
    if (err != -ENOENT)
        return err;
    if (cause->reason == LFS_WAKE_READ)
        lfs_second_count_miss(loader->second);
    if (chunk->chunk.size_bytes < LARGE_CHUNK_BYTES &&
        load_with_neighbours(loader, chunk, cause, claim))
        return 0;
    /* Also after a wide read has failed: the fault may lie in a neighbour. */
    return load_alone(loader, chunk, cause, claim);
}

bool lfs_load_is_cached(struct lfs_loader *loader, const struct lfs_placed_chunk *chunk)
{
    return lfs_pages_contains(loader->pages, chunk) || is_stashed(loader, chunk);
}

bool lfs_load_ahead(struct lfs_loader *loader, const struct lfs_placed_chunk *chunk,
                    const struct lfs_cause *cause)
{
    struct lfs_shelf *shelf = lfs_log_shelf(loader->log);

    if (lfs_load_is_cached(loader, chunk))
        return true;

    /* Held, so that the disk cannot stop between the test and the read. */
    lfs_shelf_hold(shelf, chunk->chunk.place.disk);
    const bool ready = lfs_fetch_is_ready(loader->log, &chunk->chunk);
    struct lfs_page *claim = ready ? lfs_pages_claim(loader->pages, chunk) : NULL;

    if (claim) {
        (void)lfs_load_chunk(loader, chunk, cause, claim); /* a reader meets any error for itself */
        lfs_pages_release(loader->pages, claim);
    }
    lfs_shelf_release(shelf, chunk->chunk.place.disk);
    return ready;
}

void lfs_load_around(struct lfs_loader *loader, const struct lfs_place *place, uint64_t size_bytes,
                     const struct lfs_cause *cause)
{
    /* Readers mostly move forwards. */
    const uint32_t from_bytes = (uint32_t)lfs_excess(place->offset_bytes, size_bytes / 4);
    struct walk walk = {
        .next = {place->disk, place->slot, from_bytes},
        .end_bytes = from_bytes + size_bytes,
    };
    const struct lfs_placed_chunk *row;

    while (size_bytes && (row = walk_on(loader->log, &walk))) {
        if (row->chunk.size_bytes >= LARGE_CHUNK_BYTES)
            continue;
        if (!lfs_load_ahead(loader, row, cause))
            return;
        size_bytes = lfs_excess(size_bytes, lfs_pages_charge(row->chunk.size_bytes));
    }
}
