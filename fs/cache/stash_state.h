/* What the files of the stash share. */
#ifndef LFS_CACHE_STASH_STATE_H
#define LFS_CACHE_STASH_STATE_H

#include "fs/cache/stash.h"
#include "fs/cache/stash_format.h"
#include "fs/log/state.h"

/* Entries that follow each other in a band, and have not reached the drive. */
struct lfs_stash_run {
    TAILQ_ENTRY(lfs_stash_run) link;
    uint32_t band;
    uint64_t opened;
    uint32_t first_entry, end_entry;
    uint32_t offset_bytes, size_bytes; /* the offset is that of a block */
    uint8_t *bytes;                    /* NULL if only the directory has changed */
};

TAILQ_HEAD(lfs_stash_runs, lfs_stash_run);

struct lfs_stash {
    struct lfs_log *log;
    lfs_disk_id_t disk;
    struct lfs_stash_layout layout;
    struct lfs_worker *worker;
    _Atomic uint64_t hits;
    _Atomic uint32_t failed_reads; /* in a row */
    _Atomic bool writable;         /* until a write fails */

    pthread_mutex_t write_lock; /* held across writes, to keep their order; taken first */
    bool unflushed;

    pthread_mutex_t lock; /* guards the rest; only the shelf's is taken under it */
    struct lfs_stash_policy *policy;
    struct lfs_stash_run *open[LFS_STASH_KINDS];
    struct lfs_stash_runs sealed; /* a run stays here while it is being written */
    uint32_t sealed_count;
    lfs_ns_t gathering_ns; /* since when some run is open, or LFS_NEVER */
    bool sighted;          /* the sightings have changed in this mount */
    bool refused;          /* something, for lack of room */
    uint32_t prune_band;
    lfs_ns_t prune_ns; /* not before */
    uint64_t errors;
};

static inline struct lfs_stash_key lfs_stash_key_of(const struct lfs_placed_chunk *chunk)
{
    return (struct lfs_stash_key){chunk->id, chunk->chunk.checksum};
}

/* stash_load.c. Before any other use. */
int lfs_stash_load(struct lfs_stash *stash);

/* stash_write.c. With the lock: has the band's directory written again. */
void lfs_stash_amend(struct lfs_stash *stash, uint32_t number);

/* With the lock. The entry's bytes if they are still in memory, or NULL. */
const uint8_t *lfs_stash_unwritten(struct lfs_stash *stash, const struct lfs_stash_entry *entry);

/* Writes what is due, and returns how long until more is. */
lfs_ns_t lfs_stash_write_due(struct lfs_stash *stash);

void lfs_stash_drop_runs(struct lfs_stash *stash);

#endif
