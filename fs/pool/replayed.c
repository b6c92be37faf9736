/* Opening a pool on a new index, replayed from its disks. */
#include "fs/base/arith.h"
#include "fs/log/rebuild.h"
#include "fs/log/recover.h"
#include "fs/pool/assembly.h"
#include "fs/pool/catch_up.h"
#include "fs/pool/parts.h"

static int load_roster(struct lfs_pool *pool, const struct lfs_replay_request *request,
                       struct lfs_error *why)
{
    /* Even when the disks are given, an old roster knows where the absent ones used to be. */
    const int err = lfs_roster_load(pool->roster, pool->directory, request->paths ? NULL : why);

    pool->gathering.access = LFS_ACCESS_READ;
    pool->roster_pending = true;
    if (!request->paths || !err || err == -ENOMEM)
        return err;
    lfs_roster_destroy(pool->roster);
    pool->roster = pool->gathering.roster = lfs_roster_create();
    return pool->roster ? 0 : -ENOMEM;
}

/* Whether the replay used a disk that the log has since been found to describe otherwise. */
static bool was_misled(struct lfs_pool *pool)
{
    for (lfs_disk_id_t id = 0; id < pool->log->disk_count; id++)
        if (lfs_shelf_is_usable(pool->shelf, id) &&
            pool->log->disks[id]->member.edition != pool->roster->disks[id]->member.edition)
            return true;
    return false;
}

/* The log knows the size and name of a disk that was not there to tell them. */
static int learn_absent_disks(struct lfs_pool *pool)
{
    int err = 0;

    for (lfs_disk_id_t id = 0; id < pool->roster->count && !err; id++) {
        struct lfs_member *known = &pool->roster->disks[id]->member;
        struct lfs_member member;

        if (lfs_shelf_is_usable(pool->shelf, id))
            continue;
        if (!lfs_index_member(pool->index, id, &member) && member.edition == known->edition)
            known->flags |= member.flags;
        if (id == pool->log->disk_count)
            err = lfs_pool_shelve(pool, id, NULL, true);
        if (!err)
            err = lfs_log_set_disk(pool->log, id, known);
    }
    return err;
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
        struct sealing sealing = {id, pool->log->disks[id]->member};

        if (lfs_log_lacks_disk(pool->log, id))
            err = lfs_pool_run(pool, LFS_TIER_SNAPSHOT, seal_disk, &sealing);
    }
    return err;
}

/* Sets *again if a second try, with what this one has learned of the members, could differ. */
static int replay(struct lfs_pool *pool, const struct lfs_replay_request *request, bool *exact,
                  bool *again)
{
    const struct lfs_rebuild_progress progress = {request->progress, request->context};
    int err = lfs_log_rebuild(pool->log, &progress, exact);

    if (!err)
        err = lfs_catch_up_roster(pool, again);
    *again = *again && (!*exact || was_misled(pool));
    if (err || *again)
        return err;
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

static int try_replaying(struct lfs_pool *pool, const struct lfs_replay_request *request,
                         bool *exact, bool *again, struct lfs_error *why)
{
    struct lfs_options options;
    int err = request->paths
                  ? lfs_gather_paths(&pool->gathering, request->paths, request->disk_count, why)
                  : lfs_gather_roster(&pool->gathering, true, why);

    *again = false;
    lfs_options_default(&options);
    options.degraded = true;
    if (!err)
        err = lfs_index_open(pool->directory, LFS_INDEX_DRAFT, false, &pool->index);
    if (!err)
        err = lfs_pool_assemble(pool, &options, LFS_LOG_DRAFT, false);
    return err ? err : replay(pool, request, exact, again);
}

int lfs_pool_open_replayed(const struct lfs_env *env, const struct lfs_replay_request *request,
                           struct lfs_pool **pool, bool *exact, struct lfs_error *error)
{
    struct lfs_error why = {0};
    struct lfs_pool *made;
    int err = lfs_pool_begin(env, request->directory, request->paths != NULL, &made, &why);

    if (!err)
        err = load_roster(made, request, &why);
    for (bool again = true; again && !err;) {
        err = try_replaying(made, request, exact, &again, &why);
        if (again)
            lfs_pool_disassemble(made);
    }
    if (err && !*why.cause)
        lfs_fail(&why, err, "cannot rebuild the index in %s: %s", request->directory,
                 lfs_strerror(err));
    if (err)
        return lfs_pool_give_up(made, err, &why, error);
    *pool = made;
    return 0;
}
