#include "fs/log/state.h"

#include "fs/base/env.h"

#include <sched.h>
#include <stdarg.h>
#include <stdio.h>

#define YIELDS_MAX 16u

void lfs_log_lock(struct lfs_log *log)
{
    if (!pthread_mutex_trylock(&log->lock))
        return;
    log->lock_waiters++;
    pthread_mutex_lock(&log->lock);
    log->lock_waiters--;
}

void lfs_log_unlock(struct lfs_log *log)
{
    pthread_mutex_unlock(&log->lock);
}

struct lfs_index *lfs_log_index(struct lfs_log *log)
{
    return log->index;
}

struct lfs_shelf *lfs_log_shelf(struct lfs_log *log)
{
    return log->shelf;
}

const struct lfs_env *lfs_log_env(const struct lfs_log *log)
{
    return log->env;
}

uint32_t lfs_log_disk_count(const struct lfs_log *log)
{
    return log->disk_count;
}

uint32_t lfs_log_segment_bytes(const struct lfs_log *log)
{
    return log->pool.segment_bytes;
}

bool lfs_log_has_parity(const struct lfs_log *log)
{
    return log->parity;
}

bool lfs_log_lacks_disk(struct lfs_log *log, lfs_disk_id_t disk)
{
    return !(log->disks[disk]->member.flags & LFS_MEMBER_RETIRED) &&
           !lfs_shelf_is_usable(log->shelf, disk);
}

uint32_t lfs_log_generation(const struct lfs_log *log)
{
    return log->generation;
}

struct lfs_event *lfs_log_progress(struct lfs_log *log)
{
    return log->progress;
}

int lfs_log_fail(struct lfs_log *log, int err, const char *format, ...)
{
    va_list arguments;

    if (log->failure)
        return err;
    log->failure = err;
    va_start(arguments, format);
    vsnprintf(log->failure_text, sizeof log->failure_text, format, arguments);
    va_end(arguments);
    lfs_say(log->env, LFS_LEVEL_ERROR, "the pool is now read-only: %s", log->failure_text);
    lfs_event_signal(log->progress);
    return err;
}

int lfs_log_fail_index(struct lfs_log *log)
{
    lfs_index_discredit(log->index);
    return lfs_log_fail(log, -LFS_EINDEX, "the index is damaged; the next mount rebuilds it");
}

void lfs_log_await(struct lfs_log *log)
{
    const uint64_t ticket = lfs_event_ticket(log->progress);

    lfs_log_unlock(log);
    lfs_event_wait(log->progress, ticket, LFS_NEVER);
    lfs_log_lock(log);
}

void lfs_log_yield(struct lfs_log *log)
{
    lfs_log_unlock(log);
    /* A mutex is not fair: without this, the long job would take it straight back. */
    for (uint32_t i = 0; i < YIELDS_MAX && log->lock_waiters; i++)
        sched_yield();
    lfs_log_lock(log);
}

void lfs_log_touch(struct lfs_log *log)
{
    log->mark_changed = true;
    if (log->dirty_since_ns == LFS_NEVER) {
        log->dirty_since_ns = lfs_monotonic_ns(log->env);
        lfs_worker_kick(log->keeper);
    }
}

void lfs_log_stop_worker(struct lfs_log *log, struct lfs_worker **worker)
{
    lfs_log_lock(log);
    struct lfs_worker *stopping = *worker;
    *worker = NULL;
    lfs_log_unlock(log);
    lfs_worker_stop(stopping);
}
