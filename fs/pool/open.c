/* Opening and closing a pool. */
#include "fs/base/env.h"
#include "fs/log/recover.h"
#include "fs/log/stage.h"
#include "fs/pool/assembly.h"
#include "fs/pool/catch_up.h"
#include "fs/pool/layout.h"
#include "fs/pool/parts.h"
#include "fs/tree/lifecycle.h"

static int gather(struct lfs_pool *pool, const struct lfs_open_request *request,
                  struct lfs_error *why)
{
    struct lfs_error unsaved;

    pool->gathering.options = &request->options;
    pool->gathering.access = request->mode == LFS_OPEN_WRITE ? LFS_ACCESS_WRITE : LFS_ACCESS_READ;

    int err = lfs_layout_check_staging(pool->roster, &request->options, why);
    if (!err)
        err = lfs_gather_roster(&pool->gathering, request->options.degraded, why);
    if (!err && pool->gathering.changed && request->mode != LFS_OPEN_INSPECT &&
        lfs_roster_save(pool->roster, pool->directory, &unsaved))
        lfs_say(pool->env, LFS_LEVEL_WARNING, "%s", unsaved.cause);
    return err;
}

static int open_index(struct lfs_pool *pool, const struct lfs_open_request *request,
                      struct lfs_error *why)
{
    const int err = lfs_index_open(
        pool->directory, request->mode == LFS_OPEN_INSPECT ? LFS_INDEX_INSPECT : LFS_INDEX_UPDATE,
        request->verify_index, &pool->index);

    if (err == -LFS_EINDEX)
        return lfs_fail(why, err, "the index in %s is missing or damaged", pool->directory);
    return err ? lfs_fail(why, err, "cannot open the index in %s: %s", pool->directory,
                          lfs_strerror(err))
               : 0;
}

static int start(struct lfs_pool *pool, bool writable, struct lfs_error *why)
{
    int err = lfs_shelf_start(pool->shelf, why);

    if (!err)
        err = lfs_log_start(pool->log);
    return err ? err : lfs_tree_start(pool->tree, writable);
}

/* Sets *again if the member table has turned out to know more than the roster did. */
static int try_opening(struct lfs_pool *pool, const struct lfs_open_request *request, bool still,
                       bool *again, struct lfs_error *why)
{
    static const enum lfs_log_mode modes[] = {
        [LFS_OPEN_WRITE] = LFS_LOG_WRITE,
        [LFS_OPEN_READ] = LFS_LOG_READ,
        [LFS_OPEN_INSPECT] = LFS_LOG_INSPECT,
    };
    int err = gather(pool, request, why);

    *again = false;
    if (!err)
        err = open_index(pool, request, why);
    if (!err)
        err = lfs_catch_up_roster(pool, again);
    if (!err && !*again && request->mode == LFS_OPEN_WRITE)
        err = lfs_catch_up_labels(pool);
    if (err || *again)
        return err;
    err = lfs_pool_assemble(pool, &request->options, modes[request->mode],
                            !still && request->mode != LFS_OPEN_INSPECT);
    if (!err)
        err = lfs_log_recover(pool->log, why);
    return err ? err : lfs_catch_up_roster(pool, again);
}

static int open_pool(const struct lfs_env *env, const struct lfs_open_request *request, bool still,
                     struct lfs_pool **opened, struct lfs_error *error)
{
    struct lfs_error why = {0};
    struct lfs_pool *pool;
    int err = lfs_pool_begin(env, request->directory, false, &pool, &why);

    if (!err)
        err = lfs_roster_load(pool->roster, pool->directory, &why);
    for (bool again = true; again && !err;) {
        err = try_opening(pool, request, still, &again, &why);
        if (again)
            lfs_pool_disassemble(pool);
    }
    if (!err && !still)
        err = start(pool, request->mode == LFS_OPEN_WRITE, &why);
    if (err)
        return lfs_pool_give_up(pool, err, &why, error);
    *opened = pool;
    return 0;
}

int lfs_pool_open(const struct lfs_env *env, const struct lfs_open_request *request,
                  struct lfs_pool **pool, struct lfs_error *error)
{
    return open_pool(env, request, false, pool, error);
}

int lfs_pool_open_still(const struct lfs_env *env, const struct lfs_open_request *request,
                        struct lfs_pool **pool, struct lfs_error *error)
{
    return open_pool(env, request, true, pool, error);
}

/* A seal would tell the next mount that the absent drive holds no more than the index knows. */
static bool may_have_unseen_tail(struct lfs_log *log)
{
    return log->mode != LFS_LOG_DRAFT && !log->mark.diverged && !log->was_closed &&
           log->head_state == LFS_HEAD_ADRIFT && lfs_stage_is_drive(log, log->mark.next.place.disk);
}

int lfs_pool_close(struct lfs_pool *pool, struct lfs_error *error)
{
    lfs_tree_save(pool->tree);
    lfs_tree_close(pool->tree);
    pool->tree = NULL;

    int err = lfs_log_finish(pool->log, error);
    if (!err && pool->roster_pending)
        err = lfs_roster_save(pool->roster, pool->directory, error);
    if (err || may_have_unseen_tail(pool->log)) {
        lfs_pool_free(pool, LFS_INDEX_DROP);
        return err;
    }
    /* A log with gaps may know less than the old index did, so that is kept. */
    err = lfs_pool_free(pool, pool->inexact ? LFS_INDEX_SET_ASIDE : LFS_INDEX_SEAL);
    return err ? lfs_fail(error, err, "cannot put the index in place: %s", lfs_strerror(err)) : 0;
}

void lfs_pool_abandon(struct lfs_pool *pool)
{
    lfs_pool_free(pool, LFS_INDEX_DROP);
}
