/*
 * A check: open the pool, check the index, audit the log, name the damaged files.
 *
 * Repairs go into the log, so they must not rest on a false index. A check that repairs therefore
 * first looks without touching anything. If the index is unusable or contradicts itself, it is
 * compared with a replay of the disks and replaced if that is better; only what is still wrong
 * after that is wrong in the log, and is repaired there.
 */
#include "cleaner/check_passes.h"
#include "cleaner/rebuild.h"
#include "fs/log/audit.h"

#include <stdio.h>

struct check {
    const struct lfs_env *env;
    const struct lfs_check_request *request;
    struct lfs_verdict verdict;
    struct lfs_error *error;
};

/* What a look at an index has found. */
struct faults {
    uint64_t all, derived;
};

static int open_pool(const struct check *check, enum lfs_open_mode mode, struct lfs_pool **pool)
{
    struct lfs_open_request request = {.directory = check->request->directory,
                                       .mode = mode,
                                       .verify_index = mode == LFS_OPEN_INSPECT};

    lfs_options_default(&request.options);
    request.options.degraded = true;
    return lfs_pool_open_still(check->env, &request, pool, check->error);
}

static bool calls_for_rebuild(int err)
{
    return err == -LFS_EINDEX || err == -LFS_ECORRUPT;
}

static void report_unusable(struct check *check, int err, const char *cause, bool repaired)
{
    lfs_verdict_add(&check->verdict,
                    err == -LFS_EINDEX ? LFS_FINDING_INDEX_UNUSABLE : LFS_FINDING_LOG_BROKEN, cause,
                    NULL, repaired);
}

static int count_faults(struct lfs_pool *pool, struct faults *faults)
{
    struct lfs_verdict unseen = {0};
    struct lfs_checker checker = lfs_checker_of(pool, &unseen, false);
    const int err = lfs_check_rows(&checker);

    *faults = (struct faults){unseen.summary.remaining, checker.bad_derived};
    return err;
}

static int open_draft(const struct check *check, struct lfs_draft *draft)
{
    const struct lfs_rebuild_request request = {.directory = check->request->directory,
                                                .observer = check->request->observer};

    return lfs_draft_open(check->env, &request, draft, check->error);
}

static int replace_unusable_index(struct check *check, int reason)
{
    const struct lfs_error why = *check->error;
    struct lfs_draft draft;
    int err = open_draft(check, &draft);

    if (!err)
        err = lfs_check_finish(draft.pool, lfs_draft_repair(&draft, &check->verdict), check->error);
    report_unusable(check, reason, why.cause, !err);
    return err;
}

static int replace_index_if_worse(struct check *check, const struct faults *old)
{
    struct faults new = *old;
    struct lfs_draft draft;
    char detail[128];
    int err = open_draft(check, &draft);

    if (err)
        return err;
    if (draft.exact)
        err = count_faults(draft.pool, &new);
    if (!err && !old->derived && new.all >= old->all) {
        lfs_pool_abandon(draft.pool);
        return 0;
    }
    if (!err)
        err = lfs_draft_repair(&draft, &check->verdict);
    err = lfs_check_finish(draft.pool, err, check->error);
    snprintf(detail, sizeof detail, "the index contradicted itself in %" PRIu64 " places",
             old->all);
    lfs_verdict_add(&check->verdict, LFS_FINDING_INDEX_TABLES, detail, NULL, !err);
    return err;
}

/* Sets *sound if the rows need no second look. */
static int secure_index(struct check *check, bool *sound)
{
    struct faults faults = {0};
    struct lfs_pool *pool;
    int err = open_pool(check, LFS_OPEN_INSPECT, &pool);

    if (!err)
        err = lfs_check_finish(pool, count_faults(pool, &faults), check->error);
    *sound = !err && !faults.all;
    if (calls_for_rebuild(err))
        return replace_unusable_index(check, err);
    return err || *sound ? err : replace_index_if_worse(check, &faults);
}

static void report_log_fault(void *context, enum lfs_log_fault fault, const char *detail,
                             bool repaired)
{
    static const enum lfs_finding_number numbers[] = {
        [LFS_FAULT_DISK_MISSING] = LFS_FINDING_DISK_MISSING,
        [LFS_FAULT_SUPERBLOCK] = LFS_FINDING_SUPERBLOCK,
        [LFS_FAULT_RECORD_COPY] = LFS_FINDING_RECORD_COPY,
        [LFS_FAULT_LOG_BROKEN] = LFS_FINDING_LOG_BROKEN,
    };

    lfs_verdict_add(context, numbers[fault], detail, NULL, repaired);
}

static int examine(struct check *check, struct lfs_pool *pool, bool rows_are_sound)
{
    const struct lfs_check_request *request = check->request;
    struct lfs_checker checker = lfs_checker_of(pool, &check->verdict, request->repair);
    int err = rows_are_sound ? 0 : lfs_check_rows(&checker);

    lfs_verdict_progress(&check->verdict, "checking the log", 0, 1);
    if (!err)
        err = lfs_log_audit(checker.log, request->repair, report_log_fault, &check->verdict);
    if (!err)
        err = lfs_check_damage(&checker, request->data);
    return lfs_check_finish(pool, err, check->error);
}

static int check_and_repair(struct check *check)
{
    struct lfs_pool *pool;
    bool sound;
    int err = secure_index(check, &sound);

    if (!err)
        err = open_pool(check, LFS_OPEN_WRITE, &pool);
    return err ? err : examine(check, pool, sound);
}

static int check_only(struct check *check)
{
    struct lfs_pool *pool;
    int err = open_pool(check, LFS_OPEN_INSPECT, &pool);

    if (!err)
        err = examine(check, pool, false);
    if (!calls_for_rebuild(err))
        return err;
    report_unusable(check, err, check->error->cause, false);
    return 0;
}

int lfs_check(const struct lfs_env *env, const struct lfs_check_request *request,
              struct lfs_check_summary *summary, struct lfs_error *error)
{
    struct lfs_error unwanted = {0};
    struct check check = {.env = env,
                          .request = request,
                          .verdict = {.observer = request->observer},
                          .error = error ? error : &unwanted};
    const int err = request->repair ? check_and_repair(&check) : check_only(&check);

    *summary = check.verdict.summary;
    return err;
}
