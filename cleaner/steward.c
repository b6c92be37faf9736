/*
 * The steward's loop. It sleeps until it has an order, or the log calls it because spares may be
 * needed. A request owns the duty until it is running, and then the thread does until it ends; the
 * log's lock guards the status that says which.
 */
#include "cleaner/forecast.h"
#include "cleaner/replace.h"
#include "cleaner/retire.h"
#include "fs/base/env.h"
#include "fs/log/growth.h"
#include "fs/log/members.h"
#include "fs/log/space.h"
#include "fs/pool/seating.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define POLL_NS (50 * LFS_MILLISECOND)
#define PAUSE_MAX_NS LFS_SECOND

struct lfs_steward {
    struct lfs_pool *pool;
    struct lfs_log *log;
    struct lfs_cleaner *cleaner;
    pthread_mutex_t request_lock; /* taken before change_lock */
    struct lfs_steward_status status;
    struct lfs_order asked;       /* the duty's order as it began; under request_lock */
    struct lfs_forecast forecast; /* of that order */
    struct lfs_duty duty;
    bool waiting;
    uint64_t foreground;
};

static void publish(struct lfs_steward *steward)
{
    lfs_log_lock(steward->log);
    steward->status = steward->duty.status;
    lfs_log_unlock(steward->log);
}

/* A copy that failed is worth resuming, and so is anything that only the mount has failed. */
static void end_duty(struct lfs_steward *steward, int err)
{
    struct lfs_duty *duty = &steward->duty;
    struct lfs_steward_status *status = &duty->status;
    const bool resumes = err == -EROFS || err == -ENOMEM ||
                         (err && err != -ESTALE && duty->order.task == LFS_TASK_REPLACE);

    lfs_duty_release(duty);
    if (!resumes)
        lfs_order_forget(steward->pool->directory);
    if (err && !*status->error.cause)
        lfs_fail(&status->error, err, "%s", lfs_strerror(err));
    if (err)
        lfs_say(steward->log->env, LFS_LEVEL_ERROR, "a job on the disks has stopped: %s",
                status->error.cause);
    status->running = false;
    status->result = err;
    publish(steward);
}

static bool names_known_disks(const struct lfs_order *order, uint32_t count)
{
    return order->task != LFS_TASK_NONE &&
           (order->task == LFS_TASK_MIGRATE || order->disk < count) &&
           (order->heir == LFS_NO_DISK || order->heir < count);
}

static void begin_duty(struct lfs_steward *steward, const struct lfs_order *order)
{
    struct lfs_duty *duty = &steward->duty;
    int err = -ESTALE;

    steward->asked = *order;
    *duty = (struct lfs_duty){
        .pool = steward->pool,
        .log = steward->log,
        .cleaner = steward->cleaner,
        .order = *order,
        .status = {.task = order->task, .disk = order->disk, .running = true},
    };
    if (names_known_disks(order, steward->log->disk_count))
        err = order->task == LFS_TASK_REPLACE  ? lfs_replace_begin(duty)
              : order->task == LFS_TASK_RETIRE ? lfs_retire_begin(duty)
                                               : lfs_migrate_begin(duty);
    if (err) {
        end_duty(steward, err);
        return;
    }
    lfs_log_lock(steward->log);
    steward->status = duty->status;
    lfs_worker_kick(steward->log->steward);
    lfs_log_unlock(steward->log);
}

static bool grow_if_due(struct lfs_steward *steward)
{
    struct lfs_log *log = steward->log;
    struct lfs_error error = {0};

    lfs_log_lock(log);
    const bool due =
        log->may_grow && !log->failure &&
        (log->growth_wanted || lfs_growth_is_due(lfs_space_used_bytes(log), log->capacity_bytes,
                                                 log->options.grow_percent));
    lfs_log_unlock(log);

    const int err = due ? lfs_pool_grow(steward->pool, &error) : 0;
    if (err && err != -ENOSPC)
        lfs_say(log->env, LFS_LEVEL_ERROR, "the pool cannot grow: %s",
                *error.cause ? error.cause : lfs_strerror(err));
    lfs_log_lock(log);
    if (log->growth_wanted && (due || !log->may_grow || log->failure)) {
        log->growth_wanted = false;
        lfs_event_signal(log->progress);
    }
    lfs_log_unlock(log);
    return due;
}

static bool advance_duty(struct lfs_steward *steward)
{
    struct lfs_duty *duty = &steward->duty;

    lfs_log_lock(steward->log);
    const bool running = steward->status.running, failed = steward->log->failure;
    lfs_log_unlock(steward->log);
    if (!running)
        return false;

    const int err =
        failed ? lfs_pool_check_writable(duty->pool, &duty->status.error) : duty->phase(duty);
    steward->waiting = err == -LFS_EWAIT;
    if (steward->waiting || (!err && duty->phase))
        publish(steward);
    else
        end_duty(steward, err);
    return !steward->waiting;
}

bool lfs_steward_step(struct lfs_steward *steward)
{
    steward->waiting = false;
    return grow_if_due(steward) || advance_duty(steward);
}

/* While others use the pool, it takes at most half of the time. */
static lfs_ns_t run(void *context)
{
    struct lfs_steward *steward = context;
    struct lfs_log *log = steward->log;
    const lfs_ns_t began_ns = lfs_monotonic_ns(log->env);

    if (!lfs_steward_step(steward))
        return steward->waiting ? POLL_NS : LFS_NEVER;
    lfs_log_lock(log);
    const uint64_t foreground = log->traffic.user_bytes + log->foreground_reads;
    lfs_log_unlock(log);

    const bool yields = foreground != steward->foreground;
    const lfs_ns_t took_ns = lfs_monotonic_ns(log->env) - began_ns;
    steward->foreground = foreground;
    return !yields ? 0 : took_ns < PAUSE_MAX_NS ? took_ns : PAUSE_MAX_NS;
}

void lfs_steward_status(struct lfs_steward *steward, struct lfs_steward_status *status)
{
    lfs_log_lock(steward->log);
    *status = steward->status;
    lfs_log_unlock(steward->log);
}

static int check_disk(struct lfs_pool *pool, lfs_disk_id_t disk, struct lfs_error *error)
{
    if (disk >= pool->log->disk_count)
        lfs_fail(error, -EINVAL, "there is no disk %" PRIu32, disk);
    else if (lfs_pool_member(pool, disk).flags & LFS_MEMBER_RETIRED)
        lfs_fail(error, -EINVAL, "disk %" PRIu32 " has been retired", disk);
    else
        return 0;
    lfs_advise(error, "lfsctl status lists the disks by number.");
    return -EINVAL;
}

static int refuse_busy(const struct lfs_order *running, struct lfs_error *error)
{
    if (running->task == LFS_TASK_MIGRATE)
        lfs_fail(error, -EBUSY, "a migration is running");
    else
        lfs_fail(error, -EBUSY, "disk %" PRIu32 " is being %s", running->disk,
                 running->task == LFS_TASK_RETIRE ? "retired" : "replaced");
    lfs_advise(error, "Wait for that to end; repeating its command shows its progress.");
    return -EBUSY;
}

struct petition {
    struct lfs_order order;
    const struct lfs_replace_request *replace;
    double worst_percent;
    bool dry_run;
    bool *ours;
    struct lfs_forecast *forecast;
};

static int plan(struct lfs_pool *pool, struct petition *petition, struct lfs_error *error)
{
    struct lfs_order *order = &petition->order;
    int err = order->task == LFS_TASK_MIGRATE ? 0 : check_disk(pool, order->disk, error);

    if (err)
        return err;
    if (order->task == LFS_TASK_REPLACE)
        return lfs_replace_plan(pool, petition->replace, order, petition->ours, error);
    err = order->task == LFS_TASK_RETIRE
              ? lfs_choose_retirement(pool, order)
              : lfs_choose_migration(pool, petition->worst_percent, order);
    return err ? err : lfs_forecast_move(pool, order, petition->forecast, error);
}

static int join(struct lfs_steward *steward, const struct petition *petition,
                struct lfs_error *error)
{
    const struct lfs_order *running = &steward->asked;

    if (running->task != petition->order.task || running->disk != petition->order.disk ||
        (petition->replace && strcmp(running->path, petition->replace->path) != 0))
        return refuse_busy(running, error);
    if (petition->replace)
        *petition->ours = true;
    else
        *petition->forecast = steward->forecast;
    return 0;
}

/* Under change_lock, so that the spares and the space that it counts on are still there. */
static int accept(struct lfs_steward *steward, struct petition *petition, struct lfs_error *error)
{
    struct lfs_pool *pool = steward->pool;

    pthread_mutex_lock(&pool->change_lock);
    int err = plan(pool, petition, error);
    if (!err && !petition->dry_run) {
        err = lfs_order_save(&petition->order, pool->directory);
        if (err)
            lfs_fail(error, err, "cannot note the job in %s: %s", pool->directory,
                     lfs_strerror(err));
        else
            begin_duty(steward, &petition->order);
        if (petition->forecast)
            steward->forecast = *petition->forecast;
    }
    pthread_mutex_unlock(&pool->change_lock);
    return err;
}

static int submit(struct lfs_steward *steward, struct petition *petition, struct lfs_error *error)
{
    struct lfs_steward_status status;
    struct lfs_error why = {0};

    petition->order.heir = LFS_NO_DISK;
    pthread_mutex_lock(&steward->request_lock);
    lfs_steward_status(steward, &status);

    int err = lfs_pool_check_writable(steward->pool, &why);
    if (!err)
        err = status.running ? join(steward, petition, &why) : accept(steward, petition, &why);
    pthread_mutex_unlock(&steward->request_lock);
    if (err && !*why.cause)
        lfs_fail(&why, err, "cannot plan the job: %s", lfs_strerror(err));
    if (err && error)
        *error = why;
    return err;
}

int lfs_steward_replace(struct lfs_steward *steward, const struct lfs_replace_request *request,
                        bool *ours, struct lfs_error *error)
{
    struct petition petition = {.order = {.task = LFS_TASK_REPLACE, .disk = request->disk},
                                .replace = request,
                                .dry_run = request->dry_run,
                                .ours = ours};

    *ours = false;
    return submit(steward, &petition, error);
}

int lfs_steward_retire(struct lfs_steward *steward, lfs_disk_id_t disk, bool dry_run,
                       struct lfs_forecast *forecast, struct lfs_error *error)
{
    struct petition petition = {
        .order = {.task = LFS_TASK_RETIRE, .disk = disk}, .dry_run = dry_run, .forecast = forecast};

    return submit(steward, &petition, error);
}

int lfs_steward_migrate(struct lfs_steward *steward, const struct lfs_migrate_request *request,
                        struct lfs_forecast *forecast, struct lfs_error *error)
{
    struct petition petition = {
        .order = {.task = LFS_TASK_MIGRATE, .disk = LFS_NO_DISK, .policy = request->policy},
        .worst_percent = request->worst_percent,
        .dry_run = request->dry_run,
        .forecast = forecast};

    if (!(request->worst_percent > 0 && request->worst_percent <= 100))
        return lfs_fail(error, -EINVAL, "the share of disks must be above 0 and at most 100%%");
    return submit(steward, &petition, error);
}

/* A parity disk that is filling is an order in itself, should the file be gone. */
static bool find_order(struct lfs_steward *steward, struct lfs_order *order)
{
    const int err = lfs_order_load(order, steward->pool->directory);

    if (err && err != -ENOENT)
        lfs_say(steward->log->env, LFS_LEVEL_WARNING, "cannot resume a job on the disks: %s",
                lfs_strerror(err));
    for (lfs_disk_id_t id = 0; err && id < steward->log->disk_count; id++) {
        if (!steward->log->disks[id]->filling || !lfs_shelf_is_usable(steward->log->shelf, id))
            continue;
        *order = (struct lfs_order){.task = LFS_TASK_REPLACE,
                                    .disk = id,
                                    .heir = LFS_NO_DISK,
                                    .successor = lfs_pool_member(steward->pool, id)};
        return true;
    }
    return !err;
}

static void resume(struct lfs_steward *steward)
{
    struct lfs_order order;

    steward->forecast = (struct lfs_forecast){.heir = LFS_NO_DISK};
    if (!find_order(steward, &order))
        return;
    begin_duty(steward, &order);
    if (steward->status.running && order.task != LFS_TASK_REPLACE)
        lfs_forecast_move(steward->pool, &order, &steward->forecast, NULL); /* only to be shown */
}

int lfs_steward_start(struct lfs_pool *pool, struct lfs_cleaner *cleaner,
                      struct lfs_steward **steward)
{
    struct lfs_log *log = pool->log;
    struct lfs_steward *made = calloc(1, sizeof *made);

    if (!made)
        return -ENOMEM;
    made->pool = pool;
    made->log = log;
    made->cleaner = cleaner;
    pthread_mutex_init(&made->request_lock, NULL);
    resume(made);
    lfs_log_lock(log);
    log->has_steward = true;
    log->may_grow = log->parity;
    /* A crash may have come between an amendment and its rows; if this fails, a restart has them.
     */
    if (log->head_state == LFS_HEAD_READY && log->mode == LFS_LOG_WRITE)
        lfs_members_record(log, LFS_TIER_SNAPSHOT);

    const int err =
        log->env->manual ? 0 : lfs_worker_start("lfs-steward", run, made, &log->steward);
    lfs_log_unlock(log);
    if (err)
        lfs_steward_stop(made);
    else
        *steward = made;
    return err;
}

void lfs_steward_stop(struct lfs_steward *steward)
{
    if (!steward)
        return;

    struct lfs_log *log = steward->log;
    lfs_log_stop_worker(log, &log->steward);
    if (steward->status.running)
        lfs_duty_release(&steward->duty);
    lfs_log_lock(log);
    log->has_steward = log->may_grow = log->growth_wanted = false;
    lfs_event_signal(log->progress);
    lfs_log_unlock(log);
    pthread_mutex_destroy(&steward->request_lock);
    free(steward);
}
