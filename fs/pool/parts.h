/* The parts of an open pool, for the cleaner and fsck. */
#ifndef LFS_POOL_PARTS_H
#define LFS_POOL_PARTS_H

#include "fs/log/log.h"

struct lfs_log *lfs_pool_log(struct lfs_pool *pool);
const char *lfs_pool_directory(const struct lfs_pool *pool);

/*
 * Takes the log's lock and runs a transaction, doing the background work itself when it would have
 * to wait. For callers that have the pool to themselves.
 */
int lfs_pool_run(struct lfs_pool *pool, enum lfs_tier tier, lfs_txn_fn body, void *context);

/*
 * Opens a pool as lfs_pool_open() does, but leaves its orphans alone and stops no disk: nothing
 * changes but through lfs_pool_run().
 */
int lfs_pool_open_still(const struct lfs_env *env, const struct lfs_open_request *request,
                        struct lfs_pool **pool, struct lfs_error *error);

struct lfs_replay_request {
    const char *directory;
    const char *const *paths; /* NULL takes the list in the directory */
    uint32_t disk_count;
    void (*progress)(void *context, const char *phase, uint64_t done, uint64_t total);
    void *context;
};

/*
 * Builds a new index from the disks, beside the old one, and opens a still pool on it. Its
 * transactions change that index alone. lfs_pool_close() puts it in the old one's place;
 * lfs_pool_abandon() drops it.
 *
 * *exact is false if part of the log was lost. The rows are then each well formed but may
 * contradict each other, and need repair before anyone uses them.
 */
int lfs_pool_open_replayed(const struct lfs_env *env, const struct lfs_replay_request *request,
                           struct lfs_pool **pool, bool *exact, struct lfs_error *error);

#endif
