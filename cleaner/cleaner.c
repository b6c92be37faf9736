/*
 * The cleaner's loop. It sleeps until the log calls it: after a checkpoint, as segments are taken,
 * or when a writer waits. It then frees what is dead, asks the policy or the job for a round, and
 * sweeps it. The log's lock guards all of it.
 */
#include "cleaner/drain.h"
#include "cleaner/job.h"
#include "cleaner/sweep.h"
#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/log/head.h"
#include "fs/log/space.h"
#include "fs/log/stage.h"
#include "fs/pool/parts.h"

#include <stdlib.h>

/* Rounds for waiting writers that may fail to free more than the best before them. */
#define FUTILE_ROUNDS_MAX 3u
#define PAUSE_MAX_NS (LFS_SECOND / 4)

struct lfs_cleaner {
    struct lfs_log *log;
    const char *directory;
    pthread_mutex_t job_file_lock; /* taken before the log's */
    struct lfs_inventory inventory;
    struct lfs_sweep sweep;
    struct lfs_job job;
    struct lfs_drain drain;
    struct lfs_clean_report unasked;
    bool for_job, for_writers; /* the present round */
    lfs_seq_t rested_seq;      /* the head's segment when there was last nothing to do */
    lfs_seq_t resume_seq;      /* after a round that gained nothing, none begins unasked before */
    uint64_t best_free_slots;
    uint32_t futile_rounds;
    uint64_t foreground;
    struct lfs_traffic before; /* the round began */
};

static void give_up_on_writers(struct lfs_cleaner *cleaner)
{
    cleaner->log->exhausted = true;
    cleaner->log->starved = false;
    cleaner->futile_rounds = 0;
    cleaner->best_free_slots = 0;
    lfs_event_signal(cleaner->log->progress);
}

static void judge_round_for_writers(struct lfs_cleaner *cleaner, int err)
{
    struct lfs_log *log = cleaner->log;

    if (log->free_slots >= lfs_space_reserve(log, LFS_TIER_WRITE) ||
        log->traffic.user_bytes != cleaner->before.user_bytes) {
        cleaner->futile_rounds = 0;
        cleaner->best_free_slots = 0;
    } else if (log->free_slots > cleaner->best_free_slots) {
        cleaner->futile_rounds = 0;
        cleaner->best_free_slots = log->free_slots;
    } else if (err != -LFS_EWAIT && ++cleaner->futile_rounds == FUTILE_ROUNDS_MAX) {
        give_up_on_writers(cleaner);
    }
}

static void end_job(struct lfs_cleaner *cleaner, int result)
{
    struct lfs_log *log = cleaner->log;

    lfs_log_unlock(log);
    pthread_mutex_lock(&cleaner->job_file_lock);
    lfs_job_forget(cleaner->directory);
    lfs_log_lock(log);
    lfs_job_end(&cleaner->job, log, result);
    pthread_mutex_unlock(&cleaner->job_file_lock);
}

static void end_round(struct lfs_cleaner *cleaner, int err)
{
    struct lfs_log *log = cleaner->log;
    const lfs_seq_t now = log->mark.next.segment_seq;
    const uint64_t cost_bytes =
        lfs_excess(log->traffic.written_bytes - cleaner->before.written_bytes,
                   log->traffic.user_bytes - cleaner->before.user_bytes);

    if (cleaner->for_writers)
        judge_round_for_writers(cleaner, err);
    else if (cleaner->for_job && err && err != -LFS_EWAIT && err != -ENOSPC)
        end_job(cleaner, err);
    else if (!cleaner->for_job && (err || cleaner->sweep.segments * log->pool.segment_bytes <=
                                              cost_bytes + log->pool.segment_bytes / 2))
        cleaner->resume_seq = now + lfs_max(lfs_space_ages(log).settle / 16, 1);
}

static struct lfs_round choose_round(struct lfs_cleaner *cleaner)
{
    struct lfs_log *log = cleaner->log;
    struct lfs_clean_view *view = &cleaner->inventory.view;
    const lfs_seq_t now = log->mark.next.segment_seq;
    struct lfs_round round = {.kind = LFS_ROUND_NONE};
    int result;

    view->writing = now > cleaner->rested_seq;
    cleaner->for_writers = view->starved;
    cleaner->for_job = !view->starved && cleaner->job.status.running;
    if (cleaner->for_job) {
        round = lfs_job_next(&cleaner->job, &cleaner->inventory, log, &result);
        if (round.kind == LFS_ROUND_NONE)
            end_job(cleaner, result);
    } else if (view->starved || now >= cleaner->resume_seq) {
        round = lfs_clean_decide(view);
        /* One round may lead to another, but only while each frees something. */
        if (round.kind == LFS_ROUND_NONE)
            cleaner->rested_seq = now;
    }
    return round;
}

static bool begin_round(struct lfs_cleaner *cleaner)
{
    struct lfs_log *log = cleaner->log;
    const bool urgent = log->starved || cleaner->job.status.running;
    /* Freeing needs a flush, and that is not worth bringing forward unless someone waits. */
    int err = urgent || log->flushed_seq == lfs_head_latest(log)
                  ? lfs_mover_settle(cleaner->sweep.mover)
                  : 0;

    cleaner->before = log->traffic;
    if (log->starved && log->free_slots >= lfs_space_reserve(log, LFS_TIER_WRITE)) {
        log->starved = false;
        lfs_event_signal(log->progress);
    }
    if (!err)
        err = lfs_inventory_take(&cleaner->inventory, log);
    if (err) {
        cleaner->for_writers = log->starved;
        cleaner->for_job = cleaner->job.status.running;
        end_round(cleaner, err);
        return log->starved && err != -LFS_EWAIT;
    }

    const struct lfs_round round = choose_round(cleaner);
    if (round.kind == LFS_ROUND_NONE)
        return false;
    lfs_sweep_begin(&cleaner->sweep, &round,
                    cleaner->for_job ? &cleaner->job.status.done : &cleaner->unasked);
    return true;
}

/* While the head is on the stage, cleaning that nobody waits for is left until the next drain. */
static bool work_between_rounds(struct lfs_cleaner *cleaner)
{
    struct lfs_log *log = cleaner->log;
    const bool urgent = log->starved || cleaner->job.status.running;

    if (lfs_drain_step(&cleaner->drain, urgent))
        return true;
    if (lfs_stage_has_head(log) && !urgent)
        return false;
    return begin_round(cleaner) || lfs_drain_resume(&cleaner->drain);
}

static bool step_locked(struct lfs_cleaner *cleaner)
{
    struct lfs_log *log = cleaner->log;
    const bool writable = log->mode == LFS_LOG_WRITE && !log->failure;

    if (!writable || log->head_state != LFS_HEAD_READY) {
        lfs_sweep_end(&cleaner->sweep);
        lfs_drain_end(&cleaner->drain);
        if (cleaner->job.status.running && !writable)
            lfs_job_end(&cleaner->job, log, -EROFS);
        log->restart_wanted |= cleaner->job.status.running;
        lfs_worker_kick(log->keeper);
        return false;
    }
    if (cleaner->sweep.round.kind == LFS_ROUND_NONE)
        return work_between_rounds(cleaner);

    const int err = lfs_sweep_step(&cleaner->sweep);
    if (cleaner->sweep.round.kind == LFS_ROUND_NONE)
        end_round(cleaner, err);
    return true;
}

bool lfs_cleaner_step(struct lfs_cleaner *cleaner)
{
    lfs_log_lock(cleaner->log);
    const bool worked = step_locked(cleaner);
    if (!worked)
        lfs_mover_rest(cleaner->sweep.mover);
    lfs_log_unlock(cleaner->log);
    return worked;
}

/* While others use the pool and have room to, the cleaner takes at most half of the time. */
static lfs_ns_t run(void *context)
{
    struct lfs_cleaner *cleaner = context;
    struct lfs_log *log = cleaner->log;
    const lfs_ns_t began_ns = lfs_monotonic_ns(log->env);
    const bool worked = lfs_cleaner_step(cleaner);

    lfs_log_lock(log);
    const lfs_ns_t due_ns = lfs_drain_due_ns(&cleaner->drain);
    const uint64_t foreground = log->traffic.user_bytes + log->foreground_reads;
    const bool yields = foreground != cleaner->foreground &&
                        log->free_slots > 2 * lfs_space_reserve(log, LFS_TIER_WRITE);
    cleaner->foreground = foreground;
    lfs_log_unlock(log);

    if (!worked)
        return due_ns;

    const lfs_ns_t took_ns = lfs_monotonic_ns(log->env) - began_ns;
    return !yields ? 0 : took_ns < PAUSE_MAX_NS ? took_ns : PAUSE_MAX_NS;
}

int lfs_cleaner_plan(struct lfs_cleaner *cleaner, lfs_disk_id_t disk,
                     struct lfs_clean_report *report, struct lfs_error *error)
{
    lfs_log_lock(cleaner->log);
    const int err = lfs_job_plan(&cleaner->inventory, cleaner->log, disk, report, error);
    lfs_log_unlock(cleaner->log);
    return err;
}

static int begin_job(struct lfs_cleaner *cleaner, lfs_disk_id_t disk, struct lfs_error *error)
{
    struct lfs_log *log = cleaner->log;
    struct lfs_clean_report plan;

    if (cleaner->job.status.running && cleaner->job.disk != disk) {
        lfs_fail(error, -EBUSY, "another cleaning job is running");
        lfs_advise(error, "Wait for it to end.");
        return -EBUSY;
    }
    if (cleaner->job.status.running)
        return 0;

    int err = lfs_job_plan(&cleaner->inventory, log, disk, &plan, error);
    if (err)
        return err;
    lfs_log_unlock(log);
    err = lfs_job_remember(cleaner->directory, disk);
    lfs_log_lock(log);
    if (err)
        return lfs_fail(error, err, "cannot note the job in %s: %s", cleaner->directory,
                        lfs_strerror(err));
    lfs_job_begin(&cleaner->job, &cleaner->inventory, log, disk, plan.segments);
    lfs_worker_kick(log->cleaner);
    return 0;
}

int lfs_cleaner_request(struct lfs_cleaner *cleaner, lfs_disk_id_t disk, struct lfs_error *error)
{
    pthread_mutex_lock(&cleaner->job_file_lock);
    lfs_log_lock(cleaner->log);
    const int err = begin_job(cleaner, disk, error);
    lfs_log_unlock(cleaner->log);
    pthread_mutex_unlock(&cleaner->job_file_lock);
    return err;
}

void lfs_cleaner_status(struct lfs_cleaner *cleaner, struct lfs_clean_status *status)
{
    lfs_log_lock(cleaner->log);
    *status = cleaner->job.status;
    lfs_log_unlock(cleaner->log);
}

int lfs_cleaner_start(struct lfs_pool *pool, enum lfs_clean_policy policy,
                      struct lfs_cleaner **cleaner)
{
    struct lfs_log *log = lfs_pool_log(pool);
    struct lfs_cleaner *made = calloc(1, sizeof *made);
    lfs_disk_id_t disk;

    if (!made)
        return -ENOMEM;
    made->log = log;
    made->directory = lfs_pool_directory(pool);
    made->inventory.view.policy = policy;
    made->sweep.log = log;
    made->sweep.inventory = &made->inventory;
    made->sweep.mover = lfs_mover_create(log);
    pthread_mutex_init(&made->job_file_lock, NULL);
    if (made->sweep.mover && lfs_job_recall(made->directory, &disk))
        lfs_cleaner_request(made, disk, NULL); /* one that is refused now waits for another mount */

    lfs_log_lock(log);
    int err = made->sweep.mover ? 0 : -ENOMEM;
    made->rested_seq = log->mark.next.segment_seq;
    lfs_drain_init(&made->drain, log, made->sweep.mover);
    log->has_cleaner = true;
    if (!err && !log->env->manual)
        err = lfs_worker_start("lfs-cleaner", run, made, &log->cleaner);
    lfs_log_unlock(log);
    if (err)
        lfs_cleaner_stop(made);
    else
        *cleaner = made;
    return err;
}

void lfs_cleaner_stop(struct lfs_cleaner *cleaner)
{
    if (!cleaner)
        return;

    struct lfs_log *log = cleaner->log;
    lfs_log_stop_worker(log, &log->cleaner);
    lfs_log_lock(log);
    lfs_sweep_end(&cleaner->sweep);
    lfs_drain_end(&cleaner->drain);
    lfs_job_end(&cleaner->job, log, 0);
    lfs_mover_destroy(cleaner->sweep.mover);
    log->has_cleaner = log->starved = false;
    lfs_event_signal(log->progress);
    lfs_log_unlock(log);
    pthread_mutex_destroy(&cleaner->job_file_lock);
    free(cleaner);
}
