/* What callers do with an open pool: sync it, wait for it, step it and change its options. */
#include "fs/log/commit.h"
#include "fs/log/stage.h"
#include "fs/pool/assembly.h"
#include "fs/pool/layout.h"
#include "fs/pool/parts.h"
#include "fs/tree/lifecycle.h"

struct lfs_tree *lfs_pool_tree(struct lfs_pool *pool)
{
    return pool->tree;
}

struct lfs_log *lfs_pool_log(struct lfs_pool *pool)
{
    return pool->log;
}

const char *lfs_pool_directory(const struct lfs_pool *pool)
{
    return pool->directory;
}

bool lfs_pool_has_cache_drive(struct lfs_pool *pool)
{
    struct lfs_stage_stats stats;

    lfs_log_lock(pool->log);
    lfs_stage_stats(pool->log, &stats);
    lfs_log_unlock(pool->log);
    return stats.drives;
}

int lfs_pool_sync(struct lfs_pool *pool, lfs_seq_t *target)
{
    lfs_log_lock(pool->log);
    const int err = lfs_commit_request(pool->log, target);
    lfs_log_unlock(pool->log);
    return err;
}

uint64_t lfs_pool_ticket(struct lfs_pool *pool)
{
    return lfs_event_ticket(&pool->progress);
}

void lfs_pool_wait(struct lfs_pool *pool, uint64_t ticket)
{
    lfs_event_wait(&pool->progress, ticket, LFS_NEVER);
}

void lfs_pool_interrupt(struct lfs_pool *pool)
{
    lfs_event_signal(&pool->progress);
}

void lfs_pool_step(struct lfs_pool *pool)
{
    lfs_shelf_step(pool->shelf);
    lfs_log_step(pool->log);
    lfs_tree_step(pool->tree);
}

int lfs_pool_run(struct lfs_pool *pool, enum lfs_tier tier, lfs_txn_fn body, void *context)
{
    for (;;) {
        lfs_log_lock(pool->log);
        int err = lfs_log_run(pool->log, tier, body, context);
        const bool crowded = lfs_index_pending_bytes(pool->index) > LFS_OVERLAY_TARGET_BYTES;
        lfs_log_unlock(pool->log);

        if (err != -LFS_EWAIT)
            return !err && crowded ? lfs_log_make_way(pool->log) : err;
        err = lfs_log_make_way(pool->log);
        if (err)
            return err;
    }
}

void lfs_pool_options(struct lfs_pool *pool, struct lfs_options *options)
{
    lfs_log_lock(pool->log);
    *options = pool->log->options;
    lfs_log_unlock(pool->log);
}

int lfs_pool_configure(struct lfs_pool *pool, const struct lfs_options *options,
                       struct lfs_error *error)
{
    int err = lfs_options_check(options, error);

    pthread_mutex_lock(&pool->roster_lock);
    if (!err)
        err = lfs_layout_check_staging(pool->roster, options, error);
    pthread_mutex_unlock(&pool->roster_lock);
    if (!err)
        err = lfs_shelf_configure(pool->shelf, options, error);
    if (err)
        return err;
    lfs_log_configure(pool->log, options);
    lfs_tree_configure(pool->tree, options);
    return 0;
}
