/* The stash's life, its reads, and the search for entries whose chunks are gone. */
#include "fs/cache/stash_state.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define PRUNE_REST_NS (600 * LFS_SECOND)
#define KEYS_PER_LOCK 64u
/* A dying drive can take seconds over each, which is worse than the wake that it would save. */
#define FAILED_READS_MAX 16u

static bool is_gone(struct lfs_log *log, struct lfs_stash_key key)
{
    struct lfs_chunk chunk;
    const int err = lfs_index_chunk(log->index, key.id, &chunk);

    return err == -ENOENT || (!err && chunk.checksum != key.checksum);
}

/* With the lock, which it drops meanwhile. Returns the number of the next entry. */
static uint32_t prune_some(struct lfs_stash *stash, uint32_t band, uint32_t number)
{
    const uint32_t entries = lfs_stash_policy_band(stash->policy, band).entries;
    struct lfs_stash_key keys[KEYS_PER_LOCK];
    size_t count = 0, gone = 0;

    while (count < KEYS_PER_LOCK && number < entries)
        keys[count++] = lfs_stash_policy_entry(stash->policy, band, number++)->key;
    pthread_mutex_unlock(&stash->lock);
    lfs_log_lock(stash->log);
    for (size_t i = 0; i < count; i++)
        if (is_gone(stash->log, keys[i]))
            keys[gone++] = keys[i];
    lfs_log_yield(stash->log);
    lfs_log_unlock(stash->log);
    pthread_mutex_lock(&stash->lock);
    while (gone)
        lfs_stash_policy_forget(stash->policy, keys[--gone]);
    return number;
}

/* Deletes tell the stash nothing, so when it lacks room it asks the index, a band at a time. */
static lfs_ns_t prune(struct lfs_stash *stash)
{
    const lfs_ns_t now_ns = lfs_monotonic_ns(stash->log->env);

    pthread_mutex_lock(&stash->lock);
    const uint32_t band = stash->prune_band;
    const lfs_ns_t due_ns = !stash->refused            ? LFS_NEVER
                            : now_ns < stash->prune_ns ? stash->prune_ns - now_ns
                                                       : 0;

    for (uint32_t number = 0;
         !due_ns && number < lfs_stash_policy_band(stash->policy, band).entries;)
        number = prune_some(stash, band, number);
    if (!due_ns && ++stash->prune_band == stash->layout.shape.bands) {
        stash->prune_band = 0;
        stash->refused = false;
        stash->prune_ns = now_ns + PRUNE_REST_NS;
    }
    pthread_mutex_unlock(&stash->lock);
    return due_ns;
}

static lfs_ns_t work(void *context)
{
    const lfs_ns_t write_ns = lfs_stash_write_due(context);
    const lfs_ns_t prune_ns = prune(context);

    return write_ns < prune_ns ? write_ns : prune_ns;
}

void lfs_stash_step(struct lfs_stash *stash)
{
    work(stash);
}

int lfs_stash_open(struct lfs_log *log, lfs_disk_id_t disk, bool writable, struct lfs_stash **stash)
{
    struct lfs_stash *made = calloc(1, sizeof *made);

    if (!made)
        return -ENOMEM;
    made->log = log;
    made->disk = disk;
    lfs_log_lock(log);
    made->layout = lfs_stash_layout_of(&log->pool, &log->disks[disk]->member);
    lfs_log_unlock(log);
    made->writable = writable && made->layout.shape.bands;
    made->gathering_ns = LFS_NEVER;
    made->prune_ns = lfs_monotonic_ns(log->env);
    pthread_mutex_init(&made->write_lock, NULL);
    pthread_mutex_init(&made->lock, NULL);
    TAILQ_INIT(&made->sealed);

    int err = lfs_stash_policy_create(&made->layout.shape, &made->policy);
    if (!err)
        err = lfs_stash_load(made);
    if (!err && made->writable && !log->env->manual)
        err = lfs_worker_start("lfs-stash", work, made, &made->worker);
    if (err)
        lfs_stash_close(made);
    else
        *stash = made;
    return err;
}

void lfs_stash_close(struct lfs_stash *stash)
{
    if (!stash)
        return;
    lfs_worker_stop(stash->worker);
    lfs_stash_drop_runs(stash);
    lfs_stash_policy_destroy(stash->policy);
    pthread_mutex_destroy(&stash->lock);
    pthread_mutex_destroy(&stash->write_lock);
    free(stash);
}

lfs_disk_id_t lfs_stash_disk(const struct lfs_stash *stash)
{
    return stash->disk;
}

/* The drive may also have been retired. */
static bool is_alive(struct lfs_stash *stash)
{
    return stash->failed_reads < FAILED_READS_MAX &&
           lfs_shelf_is_usable(stash->log->shelf, stash->disk);
}

bool lfs_stash_is_open(struct lfs_stash *stash)
{
    return stash->writable && is_alive(stash);
}

/* With the lock. */
static const struct lfs_stash_entry *find(struct lfs_stash *stash,
                                          const struct lfs_placed_chunk *chunk)
{
    const struct lfs_stash_entry *entry =
        lfs_stash_policy_find(stash->policy, lfs_stash_key_of(chunk));

    return entry && is_alive(stash) ? entry : NULL;
}

uint32_t lfs_stash_holds(struct lfs_stash *stash, const struct lfs_placed_chunk *chunk)
{
    pthread_mutex_lock(&stash->lock);
    const struct lfs_stash_entry *entry = find(stash, chunk);
    const uint32_t size_bytes = entry ? entry->size_bytes : 0;
    pthread_mutex_unlock(&stash->lock);
    return size_bytes;
}

/* Only if the entry is still there: its band may simply have been filled anew meanwhile. */
static void condemn(struct lfs_stash *stash, const struct lfs_stash_entry *entry, uint64_t opened)
{
    uint64_t errors = 0;

    pthread_mutex_lock(&stash->lock);
    const struct lfs_stash_entry *now = lfs_stash_policy_find(stash->policy, entry->key);

    if (now && now->band == entry->band && now->offset_bytes == entry->offset_bytes &&
        lfs_stash_policy_band(stash->policy, entry->band).opened == opened) {
        lfs_stash_policy_forget(stash->policy, entry->key);
        lfs_stash_amend(stash, entry->band);
        errors = ++stash->errors;
    }
    pthread_mutex_unlock(&stash->lock);
    if (errors == 1)
        lfs_say(stash->log->env, LFS_LEVEL_WARNING,
                "disk %" PRIu32 ", a cache drive, has a bad copy; such reads go to the data disks",
                stash->disk);
}

/* Reads the entry's blocks, for free(), and checks the bytes at *data. */
static int read_entry(struct lfs_stash *stash, const struct lfs_stash_entry *entry, uint64_t sum,
                      const struct lfs_cause *cause, uint8_t **blocks, const uint8_t **data)
{
    const uint32_t lead_bytes = entry->offset_bytes % LFS_BLOCK_BYTES;
    const size_t size_bytes = lfs_round_up(lead_bytes + entry->size_bytes, LFS_BLOCK_BYTES);

    *blocks = lfs_blocks_alloc(size_bytes);
    if (!*blocks)
        return -ENOMEM;
    *data = *blocks + lead_bytes;

    const int err = lfs_shelf_read(stash->log->shelf, stash->disk, cause, *blocks, size_bytes,
                                   lfs_stash_data_offset(&stash->layout, entry->band) +
                                       entry->offset_bytes - lead_bytes);
    if (!err)
        stash->failed_reads = 0;
    if (err == -EIO && ++stash->failed_reads == FAILED_READS_MAX)
        lfs_say(stash->log->env, LFS_LEVEL_WARNING,
                "disk %" PRIu32 ", a cache drive, fails its reads and caches no more", stash->disk);
    return err ? err : lfs_hash(*data, entry->size_bytes) == sum ? 0 : -LFS_ECORRUPT;
}

int lfs_stash_read(struct lfs_stash *stash, const struct lfs_placed_chunk *chunk,
                   uint32_t skip_bytes, uint32_t size_bytes, const struct lfs_cause *cause,
                   uint8_t *to)
{
    pthread_mutex_lock(&stash->lock);
    const struct lfs_stash_entry *found = find(stash, chunk);
    const struct lfs_stash_entry entry = found ? *found : (struct lfs_stash_entry){0};
    const bool covers = found && entry.size_bytes >= skip_bytes + size_bytes;
    const uint64_t opened = covers ? lfs_stash_policy_band(stash->policy, entry.band).opened : 0;
    const uint8_t *data = covers ? lfs_stash_unwritten(stash, &entry) : NULL;

    if (data) {
        memcpy(to, data + skip_bytes, size_bytes);
        stash->hits++;
    }
    pthread_mutex_unlock(&stash->lock);
    if (data || !covers)
        return data ? 0 : -ENOENT;

    /* A whole chunk answers to the index itself. */
    const uint64_t sum =
        entry.size_bytes < chunk->chunk.size_bytes ? entry.sum : entry.key.checksum;
    uint8_t *blocks;
    const int err = read_entry(stash, &entry, sum, cause, &blocks, &data);

    if (!err) {
        memcpy(to, data + skip_bytes, size_bytes);
        stash->hits++;
    }
    free(blocks);
    if (!err || err == -LFS_EWAIT || err == -ENOMEM)
        return err;
    condemn(stash, &entry, opened);
    return -ENOENT;
}

struct lfs_stash_wish lfs_stash_note(struct lfs_stash *stash, const struct lfs_stash_read *read)
{
    pthread_mutex_lock(&stash->lock);
    const struct lfs_stash_entry *entry = lfs_stash_policy_find(stash->policy, read->key);

    stash->sighted |= !entry || entry->size_bytes < read->skip_bytes + read->size_bytes;

    const struct lfs_stash_wish wish = lfs_stash_policy_note(stash->policy, read);
    pthread_mutex_unlock(&stash->lock);
    return wish;
}

void lfs_stash_add_stats(struct lfs_stash *stash, struct lfs_stash_stats *stats)
{
    const bool alive = is_alive(stash);

    pthread_mutex_lock(&stash->lock);
    stats->hits += stash->hits;
    stats->errors += stash->errors;
    stats->used_bytes += alive ? lfs_stash_policy_used_bytes(stash->policy) : 0;
    pthread_mutex_unlock(&stash->lock);
    stats->limit_bytes +=
        alive ? (uint64_t)stash->layout.shape.bands * stash->layout.shape.band_bytes : 0;
}
