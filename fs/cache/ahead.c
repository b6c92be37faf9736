#include "fs/cache/ahead.h"

#include "fs/base/arith.h"
#include "fs/base/worker.h"
#include "fs/cache/fetch.h"

#include <stdlib.h>

/* One hashes while the other keeps the disk busy. */
#define WORKERS 2u

struct lfs_ahead {
    struct lfs_log *log;
    struct lfs_pages *pages;
    struct lfs_loader *loader;
    struct lfs_worker *workers[WORKERS];
    pthread_mutex_t lock; /* guards the streams; a leaf */
    struct lfs_streams streams;
};

int lfs_ahead_create(struct lfs_log *log, struct lfs_pages *pages, struct lfs_loader *loader,
                     struct lfs_ahead **ahead)
{
    struct lfs_ahead *made = calloc(1, sizeof *made);

    if (!made)
        return -ENOMEM;
    made->log = log;
    made->pages = pages;
    made->loader = loader;
    pthread_mutex_init(&made->lock, NULL);
    *ahead = made;
    return 0;
}

void lfs_ahead_destroy(struct lfs_ahead *ahead)
{
    if (!ahead)
        return;
    for (size_t i = 0; i < WORKERS; i++)
        lfs_worker_stop(ahead->workers[i]);
    pthread_mutex_destroy(&ahead->lock);
    free(ahead);
}

/* The next chunk in [*from_bytes, to_bytes) of the file that has reached its disk. */
static bool next_chunk(struct lfs_log *log, lfs_ino_t ino, uint64_t *from_bytes, uint64_t to_bytes,
                       struct lfs_placed_chunk *chunk)
{
    struct lfs_index *index = lfs_log_index(log);
    bool found = false;

    while (!found && *from_bytes < to_bytes) {
        struct lfs_extent extent;
        size_t count = 0;

        lfs_log_lock(log);
        if (lfs_index_extents(index, ino, *from_bytes, to_bytes, &extent, 1, &count) || !count) {
            *from_bytes = to_bytes;
        } else {
            *from_bytes = extent.offset_bytes + extent.size_bytes;
            chunk->id = extent.chunk;
            found = !lfs_index_chunk(index, chunk->id, &chunk->chunk) &&
                    chunk->chunk.place.disk < lfs_log_disk_count(log) &&
                    !lfs_log_buffered(log, &chunk->chunk);
        }
        lfs_log_unlock(log);
    }
    return found;
}

static void load_range(struct lfs_ahead *ahead, const struct lfs_ahead_job *job,
                       const struct lfs_cause *cause)
{
    uint64_t from_bytes = job->offset_bytes;
    /* Scraps of many large chunks would load far more than the range is worth. */
    uint64_t budget_bytes = 3 * LFS_CHUNK_MAX_BYTES;
    struct lfs_placed_chunk chunk;

    while (budget_bytes && next_chunk(ahead->log, job->ino, &from_bytes,
                                      job->offset_bytes + job->size_bytes, &chunk)) {
        if (!lfs_load_ahead(ahead->loader, &chunk, cause)) {
            pthread_mutex_lock(&ahead->lock);
            lfs_streams_pause(&ahead->streams, job);
            pthread_mutex_unlock(&ahead->lock);
            return;
        }
        budget_bytes = lfs_excess(budget_bytes, lfs_pages_charge(chunk.chunk.size_bytes));
    }
}

static void wake_next_disk(struct lfs_ahead *ahead, const struct lfs_ahead_job *job,
                           const struct lfs_cause *cause)
{
    uint64_t from_bytes = job->offset_bytes;
    struct lfs_placed_chunk chunk;

    if (next_chunk(ahead->log, job->ino, &from_bytes, from_bytes + job->size_bytes, &chunk) &&
        chunk.chunk.place.disk != job->place.disk &&
        !lfs_fetch_is_ready(ahead->log, &chunk.chunk) && !lfs_load_is_cached(ahead->loader, &chunk))
        (void)lfs_fetch_prepare(ahead->log, &chunk.chunk, cause); /* nobody waits for it yet */
}

bool lfs_ahead_step(struct lfs_ahead *ahead)
{
    struct lfs_ahead_job job;

    pthread_mutex_lock(&ahead->lock);
    const bool found = lfs_streams_next_job(&ahead->streams, &job);
    pthread_mutex_unlock(&ahead->lock);
    if (!found)
        return false;

    const struct lfs_cause cause = {.reason = LFS_WAKE_READ_AHEAD, .ino = job.ino, .pid = job.pid};

    if (job.kind == LFS_AHEAD_WAKE)
        wake_next_disk(ahead, &job, &cause);
    else if (job.kind == LFS_AHEAD_FILE)
        load_range(ahead, &job, &cause);
    else
        lfs_load_around(ahead->loader, &job.place, job.size_bytes, &cause);
    return true;
}

static lfs_ns_t work(void *context)
{
    return lfs_ahead_step(context) ? 0 : LFS_NEVER;
}

int lfs_ahead_start(struct lfs_ahead *ahead)
{
    int err = 0;

    for (size_t i = 0; i < WORKERS && !err; i++)
        err = lfs_worker_start("lfs-ahead", work, ahead, &ahead->workers[i]);
    return err;
}

void lfs_ahead_note_wake(struct lfs_ahead *ahead, lfs_ino_t ino, uint64_t offset_bytes)
{
    pthread_mutex_lock(&ahead->lock);
    lfs_streams_note_wake(&ahead->streams, ino, offset_bytes);
    pthread_mutex_unlock(&ahead->lock);
}

void lfs_ahead_note_read(struct lfs_ahead *ahead, const struct lfs_served_read *read)
{
    pthread_mutex_lock(&ahead->lock);
    const bool has_job =
        lfs_streams_note_read(&ahead->streams, read, lfs_pages_limit(ahead->pages));
    pthread_mutex_unlock(&ahead->lock);

    for (size_t i = 0; has_job && i < WORKERS; i++)
        lfs_worker_kick(ahead->workers[i]);
}
