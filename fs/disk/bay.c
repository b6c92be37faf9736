#include "fs/disk/bay.h"

#include "fs/base/env.h"
#include "fs/base/units.h"

#include <inttypes.h>

/* Drives that wake together share one write of the ledger. */
#define SAVE_DELAY_NS (2 * LFS_SECOND)

lfs_ns_t lfs_shelf_lock(struct lfs_shelf *shelf)
{
    pthread_mutex_lock(&shelf->lock);
    return lfs_monotonic_ns(shelf->config.env);
}

lfs_ns_t lfs_shelf_next_ns(const struct lfs_shelf *shelf)
{
    lfs_ns_t next_ns = shelf->started ? lfs_policy_next_ns(shelf->policy) : LFS_NEVER;
    const struct lfs_bay *bay;

    if (!TAILQ_EMPTY(&shelf->queued))
        TAILQ_FOREACH(bay, &shelf->starting, link)
            if (bay->start.turn_ends_ns != INT64_MIN)
                next_ns = lfs_earlier(next_ns, bay->start.turn_ends_ns);
    return lfs_earlier(next_ns, shelf->save_ns);
}

void lfs_shelf_rouse(struct lfs_shelf *shelf)
{
    const lfs_ns_t next_ns = lfs_shelf_next_ns(shelf);

    if (next_ns < shelf->check_ns && !shelf->closing) {
        shelf->check_ns = next_ns;
        lfs_worker_kick(shelf->checker);
    }
}

void lfs_shelf_unlock(struct lfs_shelf *shelf)
{
    lfs_shelf_rouse(shelf);
    pthread_mutex_unlock(&shelf->lock);
}

void lfs_shelf_announce(struct lfs_shelf *shelf)
{
    pthread_cond_broadcast(&shelf->changed);
    if (shelf->config.progress)
        lfs_event_signal(shelf->config.progress);
}

enum lfs_power_state lfs_bay_state(const struct lfs_bay *bay)
{
    return lfs_policy_state(bay->shelf->policy, bay->id);
}

bool lfs_bay_is_ready(const struct lfs_bay *bay)
{
    return bay->phase == LFS_PHASE_SETTLED && lfs_bay_state(bay) == LFS_POWER_ON && !bay->doubted;
}

bool lfs_bay_may_poll(const struct lfs_bay *bay)
{
    if (bay->modelled || lfs_motor_control(&bay->motor) == LFS_CONTROL_NONE)
        return false;
    for (const struct lfs_bay_member *member = bay->members; member; member = member->sibling)
        if (!bay->shelf->options.poll[member->id])
            return false;
    return true;
}

static struct lfs_bays *list_of(struct lfs_bay *bay)
{
    if (bay->phase == LFS_PHASE_QUEUED)
        return &bay->shelf->queued;
    return bay->phase == LFS_PHASE_STARTING ? &bay->shelf->starting : NULL;
}

void lfs_bay_set_phase(struct lfs_bay *bay, enum lfs_phase phase, lfs_ns_t now_ns)
{
    struct lfs_policy *policy = bay->shelf->policy;
    struct lfs_bays *list = list_of(bay);

    if (list)
        TAILQ_REMOVE(list, bay, link);
    if (bay->phase == LFS_PHASE_SETTLED)
        lfs_policy_hold(policy, bay->id, now_ns);
    if (phase == LFS_PHASE_SETTLED)
        lfs_policy_release(policy, bay->id, now_ns);
    bay->phase = phase;
    bay->changes++;
    list = list_of(bay);
    if (list)
        TAILQ_INSERT_TAIL(list, bay, link);
}

void lfs_bay_enter(struct lfs_bay *bay, enum lfs_power_state state, lfs_ns_t now_ns)
{
    lfs_policy_enter(bay->shelf->policy, bay->id, state, now_ns);
    bay->doubted = false;
    bay->changes++;
    if (state != LFS_POWER_UNKNOWN)
        bay->seen_stopped = state == LFS_POWER_STANDBY;
}

void lfs_bay_spin_up(struct lfs_bay *bay, lfs_ns_t now_ns)
{
    struct lfs_shelf *shelf = bay->shelf;

    lfs_bay_enter(bay, LFS_POWER_WAKING, now_ns);
    bay->start.wake.wall_ns = lfs_wall_ns(shelf->config.env);
    shelf->wakes[shelf->wake_count++ % LFS_WAKES_KEPT] = bay->start.wake;
    if (shelf->config.persist)
        shelf->save_ns = lfs_earlier(shelf->save_ns, now_ns + SAVE_DELAY_NS);
}

void lfs_bay_say(const struct lfs_bay *bay, enum lfs_level level, const char *what, const char *why)
{
    lfs_say(bay->shelf->config.env, level, "disk %" PRIu32 " (%s) %s: %s", bay->members->id,
            bay->members->path, what, why);
}
