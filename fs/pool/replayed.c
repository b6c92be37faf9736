/* Opening a pool on a new index, replayed from its disks. */
#include "fs/base/arith.h"
#include "fs/log/rebuild.h"
#include "fs/log/recover.h"
#include "fs/pool/assembly.h"
#include "fs/pool/parts.h"

static int gather(struct lfs_pool *pool, const struct lfs_replay_request *request,
                  struct lfs_error *why)
{
    /* Even when the disks are given, an old roster knows where the absent ones used to be. */
    int err = lfs_roster_load(pool->roster, pool->directory, request->paths ? NULL : why);

    pool->gathering.access = LFS_ACCESS_READ;
    pool->roster_pending = true;
    if (!request->paths)
        return err ? err : lfs_gather_roster(&pool->gathering, true, why);
    if (err && err != -ENOMEM) {
        lfs_roster_destroy(pool->roster);
        pool->roster = pool->gathering.roster = lfs_roster_create();
        err = pool->roster ? 0 : -ENOMEM;
    }
    return err ? err : lfs_gather_paths(&pool->gathering, request->paths, request->disk_count, why);
}

/* The log knows the size and name of a disk that was not there to tell them. */
static int learn_absent_disks(struct lfs_pool *pool)
{
    for (lfs_disk_id_t id = 0; id < pool->roster->count; id++) {
        struct lfs_member member;

        if (lfs_shelf_is_usable(pool->shelf, id))
            continue;

        int err = lfs_index_member(pool->index, id, &member);
        if (!err) {
            pool->roster->disks[id]->member = member;
            err = lfs_log_set_disk(pool->log, id, &member);
        }
        if (err && err != -ENOENT)
            return err;
    }
    return 0;
}

struct sealing {
    lfs_disk_id_t disk;
    struct lfs_member member;
};

static int seal_disk(struct lfs_txn *txn, void *context)
{
    struct sealing *sealing = context;

    sealing->member.flags |= LFS_MEMBER_SEALED;
    return lfs_txn_put_member(txn, sealing->disk, &sealing->member);
}

/* What an absent disk holds is not all known, so none of its space can be taken for free. */
static int seal_absent_disks(struct lfs_pool *pool)
{
    int err = 0;

    for (lfs_disk_id_t id = 0; id < pool->roster->count && !err; id++) {
        struct sealing sealing = {id, pool->roster->disks[id]->member};

        if (!lfs_shelf_is_usable(pool->shelf, id))
            err = lfs_pool_run(pool, LFS_TIER_SNAPSHOT, seal_disk, &sealing);
    }
    return err;
}

static int replay(struct lfs_pool *pool, const struct lfs_replay_request *request, bool *exact)
{
    const struct lfs_rebuild_progress progress = {request->progress, request->context};
    int err = lfs_log_rebuild(pool->log, &progress, exact);

    if (!err)
        err = learn_absent_disks(pool);
    if (!err && !*exact)
        err = seal_absent_disks(pool);
    if (err)
        return err;
    pool->inexact = !*exact;
    lfs_log_lock(pool->log);
    err = lfs_log_settle(pool->log, false);
    lfs_log_unlock(pool->log);
    return err;
}

int lfs_pool_open_replayed(const struct lfs_env *env, const struct lfs_replay_request *request,
                           struct lfs_pool **pool, bool *exact, struct lfs_error *error)
{
    struct lfs_error why = {0};
    struct lfs_options options;
    struct lfs_pool *made;
    int err = lfs_pool_begin(env, request->directory, request->paths != NULL, &made, &why);

    lfs_options_default(&options);
    options.degraded = true;
    if (!err)
        err = gather(made, request, &why);
    if (!err)
        err = lfs_index_open(made->directory, LFS_INDEX_DRAFT, false, &made->index);
    if (!err)
        err = lfs_pool_assemble(made, &options, LFS_LOG_DRAFT, false);
    if (!err)
        err = replay(made, request, exact);
    if (err && !*why.cause)
        lfs_fail(&why, err, "cannot rebuild the index in %s: %s", request->directory,
                 lfs_strerror(err));
    if (err)
        return lfs_pool_give_up(made, err, &why, error);
    *pool = made;
    return 0;
}
