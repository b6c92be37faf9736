/*
 * Rebuilding: replay the disks into a new index, repair it if the log had gaps, and only then put
 * it in the old one's place. No disk is written, so a rebuild can be repeated with more disks.
 */
#include "cleaner/rebuild.h"

#include "cleaner/check_passes.h"
#include "fs/base/env.h"
#include "fs/log/stage.h"

int lfs_draft_open(const struct lfs_env *env, const struct lfs_rebuild_request *request,
                   struct lfs_draft *draft, struct lfs_error *error)
{
    const struct lfs_replay_request replay = {.directory = request->directory,
                                              .paths = request->paths,
                                              .disk_count = request->disk_count,
                                              .progress = request->observer.progress,
                                              .context = request->observer.context};

    return lfs_pool_open_replayed(env, &replay, &draft->pool, &draft->exact, error);
}

int lfs_draft_repair(const struct lfs_draft *draft, struct lfs_verdict *verdict)
{
    struct lfs_checker checker = lfs_checker_of(draft->pool, verdict, true);

    if (draft->exact)
        return 0;
    lfs_verdict_add(verdict, LFS_FINDING_LOG_BROKEN,
                    "a part of the log is gone: files may be missing, older, or back from deletion",
                    NULL, true);
    return lfs_check_rows(&checker);
}

int lfs_check_finish(struct lfs_pool *pool, int err, struct lfs_error *error)
{
    if (!err)
        return lfs_pool_close(pool, error);
    lfs_pool_abandon(pool);
    lfs_fail(error, err, "the check stopped: %s", lfs_strerror(err));
    lfs_advise(error, "%s",
               err == -ENOSPC ? "Free some space, in the pool and beside its index, and try again."
                              : "Remove the cause and run it again: what it repaired is kept.");
    return err;
}

static void report_missing_disks(struct lfs_checker *checker)
{
    for (lfs_disk_id_t disk = 0; disk < lfs_log_disk_count(checker->log); disk++) {
        lfs_log_lock(checker->log);
        const bool dispensable = lfs_stage_is_dispensable(checker->log, disk);
        const bool lacks = lfs_log_lacks_disk(checker->log, disk);
        lfs_log_unlock(checker->log);

        if (!dispensable && lacks)
            lfs_checker_found(checker, LFS_FINDING_DISK_MISSING, NULL,
                              "disk %" PRIu32 " is missing", disk);
    }
}

int lfs_rebuild(const struct lfs_env *env, const struct lfs_rebuild_request *request,
                struct lfs_check_summary *summary, struct lfs_error *error)
{
    struct lfs_verdict verdict = {.observer = request->observer};
    struct lfs_draft draft;
    int err = lfs_draft_open(env, request, &draft, error);

    *summary = verdict.summary;
    if (err)
        return err;

    /* What an exact replay holds is in the log too, where only lfs_check() can repair it. */
    struct lfs_checker checker = lfs_checker_of(draft.pool, &verdict, false);
    report_missing_disks(&checker);
    err = draft.exact ? lfs_check_rows(&checker) : lfs_draft_repair(&draft, &verdict);
    if (!err)
        err = lfs_check_damage(&checker, false);
    *summary = verdict.summary;
    return lfs_check_finish(draft.pool, err, error);
}

static int refuse_inexact(const char *directory, struct lfs_error *error)
{
    lfs_fail(error, -LFS_ECORRUPT,
             "the index of %s must be rebuilt, but a part of the log is missing or damaged",
             directory);
    lfs_advise(error, "Attach every disk and try again; or to save what is left, run: "
                      "fsck.coldlfs -y POOL");
    return -LFS_ECORRUPT;
}

static int rebuild_to_open(const struct lfs_env *env, const struct lfs_open_request *request,
                           struct lfs_error *error)
{
    const struct lfs_rebuild_request rebuild = {.directory = request->directory};
    struct lfs_verdict verdict = {0};
    struct lfs_draft draft;
    const int err = lfs_draft_open(env, &rebuild, &draft, error);

    if (err)
        return err;
    /* A loose cable must not cost files: only someone who asked for it gets a partial pool. */
    if (!draft.exact && !request->options.degraded) {
        lfs_pool_abandon(draft.pool);
        return refuse_inexact(request->directory, error);
    }
    if (!draft.exact)
        lfs_say(env, LFS_LEVEL_WARNING,
                "a part of the log is gone; fsck.coldlfs lists the files that are damaged");
    return lfs_check_finish(draft.pool, lfs_draft_repair(&draft, &verdict), error);
}

int lfs_pool_recover(const struct lfs_env *env, const struct lfs_open_request *request,
                     struct lfs_pool **pool, struct lfs_error *error)
{
    struct lfs_error reason = {0};
    int err = lfs_pool_open(env, request, pool, &reason);

    if (err != -LFS_EINDEX || request->mode == LFS_OPEN_INSPECT) {
        if (err && error)
            *error = reason;
        return err;
    }
    lfs_say(env, LFS_LEVEL_WARNING, "%s; rebuilding it from the disks", reason.cause);
    err = rebuild_to_open(env, request, error);
    return err ? err : lfs_pool_open(env, request, pool, error);
}
