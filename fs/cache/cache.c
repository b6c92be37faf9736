#include "fs/cache/cache.h"

#include "fs/cache/ahead.h"
#include "fs/cache/fetch.h"
#include "fs/cache/heads.h"

#include <stdlib.h>

/* Smaller pieces are copied, which bounds both the parts of a reply and the memory that it pins. */
#define LEND_MIN_BYTES (64 * LFS_KIB)
#define JOBS_PER_STEP 8u

struct lfs_cache {
    struct lfs_log *log;
    struct lfs_buffers *buffers;
    struct lfs_pages *pages;
    struct lfs_second *second;
    struct lfs_loader *loader;
    struct lfs_ahead *ahead;
};

int lfs_cache_create(struct lfs_log *log, uint64_t limit_bytes, struct lfs_cache **cache)
{
    struct lfs_cache *made = calloc(1, sizeof *made);

    if (!made)
        return -ENOMEM;
    made->log = log;

    int err = lfs_buffers_create(&made->buffers);
    if (!err)
        err = lfs_pages_create(log, made->buffers, &made->pages);
    if (!err)
        err = lfs_second_create(log, made->pages, &made->second);
    if (!err)
        err = lfs_loader_create(log, made->buffers, made->pages, made->second, &made->loader);
    if (!err)
        err = lfs_ahead_create(log, made->pages, made->loader, &made->ahead);
    if (err) {
        lfs_cache_destroy(made);
        return err;
    }
    lfs_pages_set_limit(made->pages, limit_bytes);
    *cache = made;
    return 0;
}

int lfs_cache_start(struct lfs_cache *cache)
{
    return lfs_ahead_start(cache->ahead);
}

int lfs_cache_attach_drives(struct lfs_cache *cache, bool writable)
{
    return lfs_second_attach(cache->second, writable);
}

void lfs_cache_save(struct lfs_cache *cache)
{
    lfs_second_save(cache->second);
}

static struct lfs_levels levels_of(const struct lfs_cache *cache)
{
    return (struct lfs_levels){cache->log, cache->pages, cache->loader, cache->second};
}

bool lfs_cache_would_learn(struct lfs_cache *cache, lfs_ino_t ino, uint64_t file_bytes)
{
    const struct lfs_levels levels = levels_of(cache);

    return lfs_heads_would_learn(&levels, ino, file_bytes);
}

void lfs_cache_step(struct lfs_cache *cache)
{
    lfs_second_step(cache->second);
    for (uint32_t i = 0; i < JOBS_PER_STEP; i++)
        if (!lfs_ahead_step(cache->ahead))
            return;
}

void lfs_cache_destroy(struct lfs_cache *cache)
{
    if (!cache)
        return;
    lfs_ahead_destroy(cache->ahead);
    lfs_loader_destroy(cache->loader);
    lfs_second_destroy(cache->second);
    lfs_pages_destroy(cache->pages);
    lfs_buffers_destroy(cache->buffers);
    free(cache);
}

void lfs_cache_resize(struct lfs_cache *cache, uint64_t limit_bytes)
{
    lfs_pages_note_power(cache->pages);
    lfs_pages_set_limit(cache->pages, limit_bytes);
}

void lfs_cache_stats(struct lfs_cache *cache, struct lfs_cache_stats *stats)
{
    lfs_pages_stats(cache->pages, stats);
    lfs_second_stats(cache->second, &stats->stash);
}

static int wake_disks(struct lfs_cache *cache, const struct lfs_cache_read *read,
                      const struct lfs_cause *cause)
{
    int result = 0;

    for (size_t i = 0; i < read->piece_count; i++) {
        const struct lfs_piece *piece = &read->pieces[i];
        const struct lfs_placed_chunk *source = &piece->source;

        if (lfs_fetch_is_ready(cache->log, &source->chunk) ||
            lfs_pages_contains(cache->pages, source) ||
            lfs_second_holds(cache->second, source) >= piece->skip_bytes + piece->size_bytes)
            continue;

        const int err = lfs_fetch_prepare(cache->log, &source->chunk, cause);
        if (err && err != -LFS_EWAIT)
            return err;
        if (err)
            result = err;
        lfs_ahead_note_wake(cache->ahead, read->ino, read->offset_bytes);
    }
    return result;
}

/* Readers pin nothing on the disk, so a failure is damage only if the chunk is still there. */
static int judge_failure(struct lfs_log *log, const struct lfs_placed_chunk *source)
{
    struct lfs_chunk now;

    lfs_log_lock(log);
    int err = lfs_index_chunk(lfs_log_index(log), source->id, &now);

    if (err == -ENOENT || (!err && !lfs_place_equal(&now.place, &source->chunk.place))) {
        err = -LFS_EMOVED;
    } else if (!err) {
        lfs_log_report_damage(log, source->id, &now);
        err = -EIO;
    }
    lfs_log_unlock(log);
    return err;
}

static int pin(struct lfs_cache *cache, const struct lfs_placed_chunk *source,
               const struct lfs_cause *cause, struct lfs_page **page)
{
    bool claimed;
    int err = lfs_pages_acquire(cache->pages, source, page, &claimed);

    if (err || !claimed)
        return err;
    err = lfs_load_chunk(cache->loader, source, cause, *page);
    if (!err)
        return 0;
    lfs_pages_release(cache->pages, *page);
    return err == -LFS_EWAIT || err == -ENOMEM ? err : judge_failure(cache->log, source);
}

static void hand_over(struct lfs_cache *cache, const struct lfs_cache_read *read,
                      struct lfs_piece *piece, struct lfs_page *page)
{
    const uint8_t *bytes = lfs_page_bytes(page);

    if (bytes && (piece->size_bytes >= LEND_MIN_BYTES || read->piece_count <= 2)) {
        piece->lent = bytes + piece->skip_bytes;
        piece->page = page;
    } else {
        lfs_pages_copy(cache->pages, page, piece->skip_bytes, piece->size_bytes,
                       read->copy + piece->at_bytes);
        lfs_pages_release(cache->pages, page);
    }
}

struct serving {
    const struct lfs_cache_read *read;
    struct lfs_cause cause;
    struct lfs_served_read seen;
    bool stashed; /* some piece has just been admitted to a cache drive */
};

static int serve(struct lfs_cache *cache, struct serving *serving, struct lfs_piece *piece)
{
    const struct lfs_placed_chunk *source = &piece->source;
    const uint32_t held_bytes = lfs_second_holds(cache->second, source);
    const bool held = held_bytes >= piece->skip_bytes + piece->size_bytes;
    struct lfs_served_piece served = {source, NULL, piece->skip_bytes, piece->size_bytes,
                                      serving->read->offset_bytes + piece->at_bytes};
    int err = -ENOENT;

    /* Only whole chunks become pages, so the head of one passes the page cache by. */
    if (held && held_bytes < source->chunk.size_bytes && !lfs_pages_contains(cache->pages, source))
        err = lfs_second_read(cache->second, source, piece->skip_bytes, piece->size_bytes,
                              &serving->cause, serving->read->copy + piece->at_bytes);
    if (err == -ENOENT)
        err = pin(cache, source, &serving->cause, &served.page);
    if (err)
        return err;
    serving->stashed |= lfs_second_note(cache->second, &served);
    if (!served.page)
        return 0;
    /* What a cache drive has must not set a data disk to reading ahead. */
    if (!lfs_pages_use(cache->pages, served.page, source->chunk.place.disk, piece->skip_bytes,
                       piece->size_bytes) &&
        !held) {
        serving->seen.fresh = true;
        serving->seen.place = source->chunk.place;
    }
    hand_over(cache, serving->read, piece, served.page);
    return 0;
}

int lfs_cache_read(struct lfs_cache *cache, const struct lfs_cache_read *read)
{
    const struct lfs_levels levels = levels_of(cache);
    struct serving serving = {
        .read = read,
        .cause = {.reason = LFS_WAKE_READ, .ino = read->ino, .pid = read->pid},
        .seen = {.ino = read->ino,
                 .pid = read->pid,
                 .offset_bytes = read->offset_bytes,
                 .size_bytes = read->size_bytes,
                 .file_bytes = read->file_bytes},
    };
    int err = wake_disks(cache, read, &serving.cause);

    for (size_t i = 0; i < read->piece_count && !err; i++)
        err = serve(cache, &serving, &read->pieces[i]);
    if (!err && serving.stashed && !read->offset_bytes)
        lfs_heads_complete(&levels, read->ino, read->size_bytes);
    if (!err && read->piece_count)
        lfs_ahead_note_read(cache->ahead, &serving.seen);
    return err;
}

void lfs_cache_end_read(struct lfs_cache *cache, const struct lfs_cache_read *read)
{
    for (size_t i = 0; i < read->piece_count; i++)
        if (read->pieces[i].page)
            lfs_pages_release(cache->pages, read->pieces[i].page);
}
