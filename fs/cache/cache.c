#include "fs/cache/cache.h"

#include "fs/cache/ahead.h"
#include "fs/cache/fetch.h"

#include <stdlib.h>

/* Smaller pieces are copied, which bounds both the parts of a reply and the memory that it pins. */
#define LEND_MIN_BYTES (64 * LFS_KIB)
#define JOBS_PER_STEP 8u

struct lfs_cache {
    struct lfs_log *log;
    struct lfs_buffers *buffers;
    struct lfs_pages *pages;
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
        err = lfs_loader_create(log, made->buffers, made->pages, &made->loader);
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

void lfs_cache_step(struct lfs_cache *cache)
{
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
}

static int wake_disks(struct lfs_cache *cache, const struct lfs_cache_read *read,
                      const struct lfs_cause *cause)
{
    int result = 0;

    for (size_t i = 0; i < read->piece_count; i++) {
        const struct lfs_placed_chunk *source = &read->pieces[i].source;

        if (lfs_fetch_is_ready(cache->log, &source->chunk) ||
            lfs_pages_contains(cache->pages, source))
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

int lfs_cache_read(struct lfs_cache *cache, const struct lfs_cache_read *read)
{
    const struct lfs_cause cause = {.reason = LFS_WAKE_READ, .ino = read->ino, .pid = read->pid};
    struct lfs_served_read seen = {
        .ino = read->ino,
        .pid = read->pid,
        .offset_bytes = read->offset_bytes,
        .size_bytes = read->size_bytes,
        .file_bytes = read->file_bytes,
    };
    int err = wake_disks(cache, read, &cause);

    for (size_t i = 0; i < read->piece_count && !err; i++) {
        struct lfs_piece *piece = &read->pieces[i];
        const struct lfs_place *place = &piece->source.chunk.place;
        struct lfs_page *page;

        err = pin(cache, &piece->source, &cause, &page);
        if (err)
            break;
        if (!lfs_pages_use(cache->pages, page, place->disk, piece->skip_bytes, piece->size_bytes)) {
            seen.fresh = true;
            seen.place = *place;
        }
        hand_over(cache, read, piece, page);
    }
    if (!err && read->piece_count)
        lfs_ahead_note_read(cache->ahead, &seen);
    return err;
}

void lfs_cache_end_read(struct lfs_cache *cache, const struct lfs_cache_read *read)
{
    for (size_t i = 0; i < read->piece_count; i++)
        if (read->pieces[i].page)
            lfs_pages_release(cache->pages, read->pieces[i].page);
}
