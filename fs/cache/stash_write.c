/* From admission to the drive: a run is open, then sealed, then written. */
#include "fs/cache/stash_state.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/log/io.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define RUN_BYTES (4 * LFS_MIB)
/* With more than this waiting, readers do the writing. */
#define SEALED_MAX 4u
/* How long an open run waits for company. */
#define GATHER_NS (LFS_SECOND / 2)
#define SIGHTINGS_AT_ONCE 256u

/* The drive is never stopped, and filling it says nothing about what will be wanted next. */
static const struct lfs_cause upkeep = {.reason = LFS_WAKE_CLEANER, .may_block = true};

static void free_run(struct lfs_stash_run *run)
{
    if (run)
        free(run->bytes);
    free(run);
}

static void queue(struct lfs_stash *stash, struct lfs_stash_run *run)
{
    TAILQ_INSERT_TAIL(&stash->sealed, run, link);
    stash->sealed_count++;
    lfs_worker_kick(stash->worker);
}

static void seal(struct lfs_stash *stash, enum lfs_stash_kind kind)
{
    struct lfs_stash_run *run = stash->open[kind];

    if (!run)
        return;
    memset(run->bytes + run->size_bytes, 0,
           lfs_round_up(run->size_bytes, LFS_BLOCK_BYTES) - run->size_bytes);
    stash->open[kind] = NULL;
    queue(stash, run);
}

/* The next run starts on a block of its own, so that no block of data is written twice. */
static void seal_and_pad(struct lfs_stash *stash, enum lfs_stash_kind kind)
{
    seal(stash, kind);
    lfs_stash_policy_pad(stash->policy, kind, LFS_BLOCK_BYTES);
}

static void seal_all(struct lfs_stash *stash)
{
    for (enum lfs_stash_kind kind = 0; kind < LFS_STASH_KINDS; kind++)
        seal_and_pad(stash, kind);
    stash->gathering_ns = LFS_NEVER;
}

static bool is_current(const struct lfs_stash *stash, const struct lfs_stash_run *run)
{
    return lfs_stash_policy_band(stash->policy, run->band).opened == run->opened;
}

static struct lfs_stash_run *begin_run(struct lfs_stash *stash, const struct lfs_stash_entry *entry)
{
    const struct lfs_stash_band band = lfs_stash_policy_band(stash->policy, entry->band);
    struct lfs_stash_run *run = malloc(sizeof *run);
    uint8_t *bytes = run ? lfs_blocks_alloc(RUN_BYTES) : NULL;

    if (!bytes) {
        free(run);
        return NULL;
    }
    *run = (struct lfs_stash_run){.band = entry->band,
                                  .opened = band.opened,
                                  .first_entry = band.entries - 1,
                                  .offset_bytes = entry->offset_bytes,
                                  .bytes = bytes};
    if (stash->gathering_ns == LFS_NEVER) {
        stash->gathering_ns = lfs_monotonic_ns(stash->log->env);
        lfs_worker_kick(stash->worker);
    }
    return run;
}

static bool admit(struct lfs_stash *stash, struct lfs_stash_key key, struct lfs_stash_wish wish,
                  uint64_t sum, const uint8_t *data)
{
    struct lfs_stash_run **open = &stash->open[wish.kind];

    if (*open && (*open)->size_bytes + wish.size_bytes > RUN_BYTES)
        seal_and_pad(stash, wish.kind);

    struct lfs_stash_entry *entry = lfs_stash_policy_admit(stash->policy, key, wish);
    if (!entry) {
        if (!stash->refused)
            lfs_worker_kick(stash->worker);
        stash->refused = true;
        return false;
    }
    entry->sum = sum;
    if (*open && ((*open)->band != entry->band || !is_current(stash, *open)))
        seal(stash, wish.kind);
    if (!*open)
        *open = begin_run(stash, entry);
    if (!*open) {
        lfs_stash_policy_forget(stash->policy, key);
        seal_and_pad(stash, wish.kind);
        return false;
    }
    memcpy((*open)->bytes + (*open)->size_bytes, data, wish.size_bytes);
    (*open)->size_bytes += wish.size_bytes;
    (*open)->end_entry = lfs_stash_policy_band(stash->policy, entry->band).entries;
    return true;
}

static bool write_blocks(struct lfs_stash *stash, const uint8_t *bytes, uint64_t size_bytes,
                         uint64_t offset_bytes)
{
    const struct lfs_write write = {bytes, lfs_round_up(size_bytes, LFS_BLOCK_BYTES), offset_bytes};

    if (!lfs_stash_is_open(stash))
        return false;

    const int err = lfs_io_write_blocks(stash->log, stash->disk, &upkeep, &write);
    stash->unflushed |= !err;
    if (err && err != -ENOMEM) {
        stash->writable = false;
        lfs_say(stash->log->env, LFS_LEVEL_WARNING,
                "disk %" PRIu32 ", a cache drive, failed a write and caches no more: %s",
                stash->disk, lfs_strerror(err));
    }
    return !err;
}

static void pack_directory(const struct lfs_stash *stash, const struct lfs_stash_run *run,
                           uint32_t number, uint8_t *block)
{
    const uint32_t first = number * LFS_STASH_BLOCK_ENTRIES;
    struct lfs_stash_page page = {
        .kind = lfs_stash_policy_band(stash->policy, run->band).kind,
        .opened = run->opened,
        .count = (uint32_t)lfs_min(run->end_entry - first, LFS_STASH_BLOCK_ENTRIES),
    };

    for (uint32_t i = 0; i < page.count; i++)
        page.entries[i] = *lfs_stash_policy_entry(stash->policy, run->band, first + i);
    lfs_stash_page_pack(
        block, stash->layout.seed + lfs_stash_directory_offset(&stash->layout, run->band, number),
        &page);
}

/* With both locks; drops the inner one meanwhile. */
static bool write_run(struct lfs_stash *stash, const struct lfs_stash_run *run)
{
    const struct lfs_stash_layout *layout = &stash->layout;
    const uint32_t first = run->first_entry / LFS_STASH_BLOCK_ENTRIES;
    const size_t count = (run->end_entry - 1) / LFS_STASH_BLOCK_ENTRIES + 1 - first;
    uint8_t *directory = lfs_blocks_alloc(count * LFS_BLOCK_BYTES);

    if (!directory)
        return false;
    for (uint32_t i = 0; i < count; i++)
        pack_directory(stash, run, first + i, directory + (size_t)i * LFS_BLOCK_BYTES);
    pthread_mutex_unlock(&stash->lock);

    const bool written = (!run->bytes || write_blocks(stash, run->bytes, run->size_bytes,
                                                      lfs_stash_data_offset(layout, run->band) +
                                                          run->offset_bytes)) &&
                         write_blocks(stash, directory, count * LFS_BLOCK_BYTES,
                                      lfs_stash_directory_offset(layout, run->band, first));
    free(directory);
    pthread_mutex_lock(&stash->lock);
    return written;
}

static void forget_run(struct lfs_stash *stash, const struct lfs_stash_run *run)
{
    for (uint32_t i = run->first_entry; run->bytes && i < run->end_entry; i++) {
        const struct lfs_stash_entry *entry = lfs_stash_policy_entry(stash->policy, run->band, i);

        if (entry->size_bytes)
            lfs_stash_policy_forget(stash->policy, entry->key);
    }
}

/* With the write lock. */
static void write_sealed(struct lfs_stash *stash, uint32_t leave)
{
    pthread_mutex_lock(&stash->lock);
    struct lfs_stash_run *run = TAILQ_FIRST(&stash->sealed);

    for (uint64_t left = lfs_excess(stash->sealed_count, leave); left && run; left--) {
        if (is_current(stash, run) && !write_run(stash, run) && is_current(stash, run))
            forget_run(stash, run);

        struct lfs_stash_run *next = TAILQ_NEXT(run, link);
        TAILQ_REMOVE(&stash->sealed, run, link);
        stash->sealed_count--;
        free_run(run);
        run = next;
    }
    pthread_mutex_unlock(&stash->lock);
}

/* With the write lock. Through the log, which must learn of a failure if it stages here. */
static void flush(struct lfs_stash *stash)
{
    if (stash->unflushed && lfs_stash_is_open(stash) && lfs_io_flush(stash->log, stash->disk))
        stash->writable = false;
    stash->unflushed = false;
}

bool lfs_stash_offer(struct lfs_stash *stash, const struct lfs_placed_chunk *chunk,
                     struct lfs_stash_wish wish, const uint8_t *data)
{
    const struct lfs_stash_key key = lfs_stash_key_of(chunk);

    if (!stash->writable)
        return false;

    const uint64_t sum =
        wish.size_bytes == chunk->chunk.size_bytes ? key.checksum : lfs_hash(data, wish.size_bytes);
    pthread_mutex_lock(&stash->lock);
    const struct lfs_stash_entry *rival = lfs_stash_policy_find(stash->policy, key);
    const bool held =
        (rival && rival->size_bytes >= wish.size_bytes) || admit(stash, key, wish, sum, data);
    const bool lagging = stash->sealed_count > SEALED_MAX;
    pthread_mutex_unlock(&stash->lock);

    if (lagging) {
        pthread_mutex_lock(&stash->write_lock);
        write_sealed(stash, SEALED_MAX);
        pthread_mutex_unlock(&stash->write_lock);
    }
    return held;
}

void lfs_stash_amend(struct lfs_stash *stash, uint32_t number)
{
    const struct lfs_stash_band band = lfs_stash_policy_band(stash->policy, number);
    struct lfs_stash_run *run = TAILQ_LAST(&stash->sealed, lfs_stash_runs);

    /* The first in the queue may be on its way already. */
    if (!stash->writable || (stash->sealed_count > 1 && !run->bytes && run->band == number))
        return;
    run = malloc(sizeof *run);
    if (!run)
        return; /* the next mount finds the entry wrong again */
    *run = (struct lfs_stash_run){.band = number, .opened = band.opened, .end_entry = band.entries};
    queue(stash, run);
}

static const uint8_t *find_in(const struct lfs_stash *stash, const struct lfs_stash_run *run,
                              const struct lfs_stash_entry *entry)
{
    return run && run->band == entry->band && is_current(stash, run) &&
                   entry->offset_bytes - run->offset_bytes < run->size_bytes
               ? run->bytes + (entry->offset_bytes - run->offset_bytes)
               : NULL;
}

const uint8_t *lfs_stash_unwritten(struct lfs_stash *stash, const struct lfs_stash_entry *entry)
{
    const uint8_t *bytes = NULL;

    for (enum lfs_stash_kind kind = 0; kind < LFS_STASH_KINDS && !bytes; kind++)
        bytes = find_in(stash, stash->open[kind], entry);
    for (const struct lfs_stash_run *run = TAILQ_FIRST(&stash->sealed); run && !bytes;
         run = TAILQ_NEXT(run, link))
        bytes = find_in(stash, run, entry);
    return bytes;
}

lfs_ns_t lfs_stash_write_due(struct lfs_stash *stash)
{
    const lfs_ns_t now_ns = lfs_monotonic_ns(stash->log->env);

    pthread_mutex_lock(&stash->lock);
    if (stash->gathering_ns != LFS_NEVER && now_ns - stash->gathering_ns >= GATHER_NS)
        seal_all(stash);

    const lfs_ns_t since_ns = stash->gathering_ns;
    pthread_mutex_unlock(&stash->lock);

    pthread_mutex_lock(&stash->write_lock);
    write_sealed(stash, 0);
    if (since_ns == LFS_NEVER)
        flush(stash);
    pthread_mutex_unlock(&stash->write_lock);
    return since_ns == LFS_NEVER ? LFS_NEVER : since_ns + GATHER_NS - now_ns;
}

static void write_sightings(struct lfs_stash *stash, uint8_t *window)
{
    const struct lfs_stash_layout *layout = &stash->layout;
    const struct lfs_sightings *sightings = lfs_stash_policy_sightings(stash->policy);

    for (uint32_t first = 0; first < layout->sightings_blocks; first += SIGHTINGS_AT_ONCE) {
        const uint64_t count = lfs_min(SIGHTINGS_AT_ONCE, layout->sightings_blocks - first);
        const uint64_t offset_bytes =
            layout->sightings_offset_bytes + (uint64_t)first * LFS_BLOCK_BYTES;

        for (uint32_t i = 0; i < count; i++) {
            const size_t at_bytes = (size_t)i * LFS_BLOCK_BYTES;

            lfs_sightings_pack(window + at_bytes, layout->seed + offset_bytes + at_bytes, sightings,
                               first + i);
        }
        write_blocks(stash, window, count * LFS_BLOCK_BYTES, offset_bytes);
    }
}

void lfs_stash_save(struct lfs_stash *stash)
{
    pthread_mutex_lock(&stash->lock);
    seal_all(stash);
    uint8_t *window =
        stash->sighted ? lfs_blocks_alloc((size_t)SIGHTINGS_AT_ONCE * LFS_BLOCK_BYTES) : NULL;
    pthread_mutex_unlock(&stash->lock);

    pthread_mutex_lock(&stash->write_lock);
    write_sealed(stash, 0);
    if (window)
        write_sightings(stash, window);
    flush(stash);
    pthread_mutex_unlock(&stash->write_lock);
    free(window);
}

void lfs_stash_drop_runs(struct lfs_stash *stash)
{
    struct lfs_stash_run *next = TAILQ_FIRST(&stash->sealed);

    for (enum lfs_stash_kind kind = 0; kind < LFS_STASH_KINDS; kind++)
        free_run(stash->open[kind]);
    while (next) {
        struct lfs_stash_run *run = next;

        next = TAILQ_NEXT(run, link);
        free_run(run);
    }
}
