/*
 * Some bridges always claim standby. So "standby" is believed only from a drive that has also said
 * "on"; from any other it means unknown, which saves no energy.
 */
#include "fs/disk/watch.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/base/units.h"

#include <stdlib.h>

#define FIRST_RETRY_NS (60 * LFS_SECOND)
#define RETRY_STEPS 4u /* each four times as long: up to about four hours */
#define TENANT_RETRY_NS (600 * LFS_SECOND)

static enum lfs_power_state believe(struct lfs_bay *bay, enum lfs_power_state said)
{
    bay->truthful |= said == LFS_POWER_ON;
    return said == LFS_POWER_STANDBY && !bay->truthful ? LFS_POWER_UNKNOWN : said;
}

void lfs_watch_calibrate(struct lfs_bay *bay, enum lfs_power_state said)
{
    if (said != LFS_POWER_UNKNOWN)
        bay->truthful = said == LFS_POWER_ON;
}

static enum lfs_power_state ask(struct lfs_bay *bay, lfs_ns_t *now_ns)
{
    lfs_shelf_unlock(bay->shelf);
    const enum lfs_power_state said = lfs_motor_query(&bay->motor);
    *now_ns = lfs_shelf_lock(bay->shelf);
    bay->poll_ns = *now_ns + bay->shelf->options.poll_interval_ns;
    return believe(bay, said);
}

static void bar(struct lfs_bay *bay, const char *why, lfs_ns_t until_ns, lfs_ns_t now_ns)
{
    if (!bay->barred)
        lfs_bay_say(bay, LFS_LEVEL_WARNING, "is left spinning", why);
    bay->barred = true;
    lfs_policy_defer(bay->shelf->policy, bay->id, until_ns, now_ns);
}

static int check_tenants(struct lfs_bay *bay, struct lfs_error *error)
{
    struct lfs_port *port = bay->motor.port;
    const char **paths = calloc(bay->member_count, sizeof *paths);
    struct lfs_tenancy tenancy = {bay->shelf->directory, paths, 0};

    if (!paths)
        return lfs_fail(error, -ENOMEM, "out of memory");
    for (const struct lfs_bay_member *member = bay->members; member; member = member->sibling)
        paths[tenancy.member_count++] = member->path;
    lfs_shelf_unlock(bay->shelf);
    const int err = port ? port->ops->check_tenants(port, &tenancy, error) : 0;
    lfs_shelf_lock(bay->shelf);
    free(paths);
    return err;
}

/* Before every stop, since anything may have been mounted or unmounted meanwhile. */
void lfs_watch_survey(struct lfs_bay *bay)
{
    struct lfs_error why;
    const int err = check_tenants(bay, &why);
    const lfs_ns_t now_ns = lfs_monotonic_ns(bay->shelf->config.env);

    bay->surveyed = true;
    if (err)
        bar(bay, why.cause, now_ns + TENANT_RETRY_NS, now_ns);
    else
        bay->barred = false;
}

static void note_running(struct lfs_bay *bay, lfs_ns_t now_ns)
{
    if (bay->seen_stopped) {
        bay->start.wake = (struct lfs_wake){.disk = bay->members->id, .reason = LFS_WAKE_OUTSIDE};
        lfs_bay_spin_up(bay, now_ns);
    }
    bay->stuck = false;
    lfs_bay_enter(bay, LFS_POWER_ON, now_ns);
}

void lfs_watch_poll(struct lfs_bay *bay)
{
    const uint64_t changes = bay->changes;
    lfs_ns_t now_ns;
    const enum lfs_power_state state = ask(bay, &now_ns);

    if (changes != bay->changes)
        return;
    /* Whoever waits for a member's identity check must now ask for a start. */
    if (state != LFS_POWER_ON && lfs_bay_is_ready(bay))
        lfs_shelf_announce(bay->shelf);
    if (state == LFS_POWER_ON)
        note_running(bay, now_ns);
    else if (state == LFS_POWER_UNKNOWN && lfs_bay_state(bay) == LFS_POWER_ON)
        bay->doubted = true;
    else
        lfs_bay_enter(bay, state, now_ns);
}

/* Ever more slowly: each try may be a real stop, undone by the very question that follows it. */
static void retry_later(struct lfs_bay *bay, const char *why, lfs_ns_t now_ns)
{
    const lfs_ns_t wait_ns = FIRST_RETRY_NS << (2 * lfs_min(bay->vain_stops, RETRY_STEPS));

    if (!bay->vain_stops++)
        lfs_bay_say(bay, LFS_LEVEL_WARNING, "did not stop", why);
    lfs_policy_defer(bay->shelf->policy, bay->id, now_ns + wait_ns, now_ns);
}

static void confirm_stop(struct lfs_bay *bay, lfs_ns_t now_ns)
{
    const enum lfs_power_state state =
        lfs_bay_may_poll(bay) ? ask(bay, &now_ns) : LFS_POWER_STANDBY;

    lfs_bay_enter(bay, state, now_ns);
    if (state == LFS_POWER_ON)
        retry_later(bay,
                    "it took the command, but says that it spins; see control and poll in "
                    "mount.coldlfs(8)",
                    now_ns);
    else
        bay->vain_stops = 0;
}

void lfs_watch_stop(struct lfs_bay *bay)
{
    struct lfs_error why;
    lfs_ns_t now_ns;

    lfs_watch_survey(bay);
    if (bay->barred)
        return;
    /* Its own timer may have stopped it, and a second standby command starts some drives. */
    if (lfs_bay_may_poll(bay) && ask(bay, &now_ns) == LFS_POWER_STANDBY) {
        lfs_bay_enter(bay, LFS_POWER_STANDBY, now_ns);
        return;
    }
    if (bay->wanted || bay->shelf->closing)
        return;
    lfs_shelf_unlock(bay->shelf);
    const int err = lfs_motor_stop(&bay->motor, &why);
    now_ns = lfs_shelf_lock(bay->shelf);
    if (err == -EOPNOTSUPP) {
        bar(bay, why.cause, LFS_NEVER, now_ns);
    } else if (err) {
        bay->doubted = true;
        retry_later(bay, why.cause, now_ns);
    } else {
        confirm_stop(bay, now_ns);
    }
}
