#include "fs/disk/errand.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/base/hash.h"
#include "fs/base/units.h"
#include "fs/disk/watch.h"

#include <inttypes.h>
#include <stdlib.h>

#define ATTEMPT_PAUSE_NS LFS_SECOND
#define WAITS_MAX 120u
#define FAILURES_MAX 5u
#define STUCK_NS (30 * LFS_SECOND)
#define VERIFY_TRIES 3u

static lfs_ns_t step(void *context)
{
    struct lfs_bay *bay = context;

    lfs_shelf_lock(bay->shelf);
    const lfs_ns_t next_ns = lfs_bay_run(bay, false);
    lfs_shelf_unlock(bay->shelf);
    return next_ns == LFS_NEVER ? LFS_NEVER : next_ns - lfs_monotonic_ns(bay->shelf->config.env);
}

int lfs_bay_kick(struct lfs_bay *bay)
{
    if (bay->shelf->config.env->manual || bay->shelf->closing || bay->vacated)
        return 0;
    if (!bay->worker)
        return lfs_worker_start("lfs-drive", step, bay, &bay->worker);
    lfs_worker_kick(bay->worker);
    return 0;
}

/* `trouble` is NULL if it spins. */
static void end_start(struct lfs_bay *bay, const char *trouble, lfs_ns_t now_ns)
{
    if (trouble && !bay->shelf->closing)
        lfs_bay_say(bay, LFS_LEVEL_ERROR, "will not start", trouble);
    bay->stuck = trouble != NULL;
    bay->start.attempt_ns = now_ns + STUCK_NS;
    bay->used_ns = now_ns;
    lfs_bay_enter(bay, trouble ? LFS_POWER_UNKNOWN : LFS_POWER_ON, now_ns);
    lfs_bay_set_phase(bay, LFS_PHASE_SETTLED, now_ns);
    lfs_shelf_announce(bay->shelf);
}

static void begin_start(struct lfs_bay *bay, lfs_ns_t now_ns)
{
    const struct lfs_shelf *shelf = bay->shelf;
    const double spin_up_seconds = lfs_policy_profile(shelf->policy, bay->id)->spin_up_seconds;

    lfs_bay_set_phase(bay, LFS_PHASE_STARTING, now_ns);
    if (lfs_bay_state(bay) != LFS_POWER_ON)
        lfs_bay_spin_up(bay, now_ns);
    bay->start.waits = bay->start.failures = 0;
    bay->start.attempt_ns = now_ns + (bay->modelled ? shelf->options.model_spinup_ns : 0);
    /* The surge of current is over by then, and a drive that hangs must not block the queue. */
    bay->start.turn_ends_ns =
        bay->modelled ? LFS_NEVER : lfs_after(now_ns, lfs_ns_of(2 * spin_up_seconds));
    if (bay->modelled && bay->start.attempt_ns == now_ns)
        end_start(bay, NULL, now_ns);
    else if (lfs_bay_kick(bay))
        end_start(bay, "no thread could be made for it", now_ns);
}

static uint32_t count_turns(struct lfs_shelf *shelf, lfs_ns_t now_ns)
{
    struct lfs_bay *bay;
    uint32_t turns = 0;

    TAILQ_FOREACH(bay, &shelf->starting, link) {
        if (bay->start.turn_ends_ns <= now_ns)
            bay->start.turn_ends_ns = INT64_MIN;
        else
            turns++;
    }
    return turns;
}

void lfs_shelf_admit(struct lfs_shelf *shelf, lfs_ns_t now_ns)
{
    struct lfs_bay *bay, *next;

    TAILQ_FOREACH_SAFE(bay, &shelf->queued, link, next) {
        if (count_turns(shelf, now_ns) >= shelf->options.max_waking)
            return;
        /* One that still waits for an answer could not use its turn. */
        if (!bay->on_errand)
            begin_start(bay, now_ns);
    }
    count_turns(shelf, now_ns);
}

void lfs_bay_want(struct lfs_bay *bay, const struct lfs_wake *wake, lfs_ns_t now_ns)
{
    bay->start.wake = *wake;
    if (bay->phase == LFS_PHASE_STOPPING) {
        bay->wanted = true;
        return;
    }
    lfs_bay_set_phase(bay, LFS_PHASE_QUEUED, now_ns);
    lfs_shelf_admit(bay->shelf, now_ns);
}

void lfs_bay_stop(struct lfs_bay *bay, lfs_ns_t now_ns)
{
    if (bay->modelled)
        lfs_bay_enter(bay, LFS_POWER_STANDBY, now_ns);
    else if (lfs_bay_kick(bay))
        lfs_policy_defer(bay->shelf->policy, bay->id, now_ns + STUCK_NS, now_ns);
    else
        lfs_bay_set_phase(bay, LFS_PHASE_STOPPING, now_ns);
}

static void run_stop(struct lfs_bay *bay)
{
    lfs_watch_stop(bay);

    const lfs_ns_t now_ns = lfs_monotonic_ns(bay->shelf->config.env);
    const bool spins = lfs_bay_state(bay) == LFS_POWER_ON && !bay->doubted;

    lfs_bay_set_phase(bay, bay->wanted && !spins ? LFS_PHASE_QUEUED : LFS_PHASE_SETTLED, now_ns);
    if (bay->wanted && spins) {
        lfs_policy_defer(bay->shelf->policy, bay->id, now_ns + ATTEMPT_PAUSE_NS, now_ns);
        lfs_shelf_announce(bay->shelf);
    }
    bay->wanted = false;
}

/* A bridge may take a start and do nothing. Only a block that is not cached proves that it spins.
 */
static int read_any_block(struct lfs_device *device, lfs_ns_t seed, struct lfs_error *error)
{
    const uint64_t blocks = lfs_max(device->size_bytes / LFS_BLOCK_BYTES, 1);
    void *block = aligned_alloc(LFS_BLOCK_BYTES, LFS_BLOCK_BYTES);
    const int err = block
                        ? device->ops->read(device, block, LFS_BLOCK_BYTES,
                                            lfs_hash(&seed, sizeof seed) % blocks * LFS_BLOCK_BYTES)
                        : -ENOMEM;

    free(block);
    return err ? lfs_fail(error, -EIO, "reading it fails: %s", lfs_strerror(err)) : 0;
}

static void attempt_start(struct lfs_bay *bay, lfs_ns_t now_ns)
{
    const bool polls = lfs_bay_may_poll(bay), last = bay->start.failures + 1 == FAILURES_MAX;
    const lfs_ns_t seed = now_ns + bay->start.failures;
    struct lfs_device *device = bay->members->device;
    struct lfs_error why;

    lfs_shelf_unlock(bay->shelf);
    int err = lfs_motor_start(&bay->motor, &why);
    /* A drive whose start command is broken may still read, and the data comes first. */
    if (!err || (last && err != -EAGAIN && !bay->motor.cancelled))
        err = read_any_block(device, seed, &why);
    const enum lfs_power_state said =
        !err && polls ? lfs_motor_query(&bay->motor) : LFS_POWER_UNKNOWN;
    now_ns = lfs_shelf_lock(bay->shelf);

    lfs_watch_calibrate(bay, said);
    if (err == -EAGAIN ? ++bay->start.waits < WAITS_MAX
                       : err && ++bay->start.failures < FAILURES_MAX)
        bay->start.attempt_ns = now_ns + ATTEMPT_PAUSE_NS;
    else
        end_start(bay, err ? why.cause : NULL, now_ns);
}

static void verify(struct lfs_bay_member *member, lfs_ns_t now_ns)
{
    static const struct lfs_use use = {.kind = LFS_USE_UPKEEP};
    struct lfs_shelf *shelf = member->bay->shelf;
    int err = -EIO;

    lfs_policy_begin(shelf->policy, member->bay->id, &use, now_ns);
    lfs_shelf_unlock(shelf);
    for (uint32_t i = 0; i < VERIFY_TRIES && err == -EIO; i++)
        err = shelf->config.verify(shelf->config.context, member->id, member->device);
    now_ns = lfs_shelf_lock(shelf);
    lfs_policy_end(shelf->policy, member->bay->id, &use, now_ns);
    lfs_policy_release(shelf->policy, member->bay->id, now_ns);
    member->verify_wanted = false;
    member->verified = !err;
    /* A lack of memory says nothing about the disk: whoever waits will ask again. */
    if (err && err != -ENOMEM) {
        member->health = LFS_DISK_FAILED;
        lfs_say(shelf->config.env, LFS_LEVEL_ERROR,
                "disk %" PRIu32 " (%s) failed the check of its identity, and is not used",
                member->id, member->path);
    }
    lfs_shelf_announce(shelf);
}

static struct lfs_bay_member *next_to_verify(const struct lfs_bay *bay)
{
    for (struct lfs_bay_member *member = bay->members; member; member = member->sibling)
        if (member->verify_wanted && lfs_bay_is_ready(bay))
            return member;
    return NULL;
}

/* A transfer shows that the drive spins, so a busy drive is not asked. */
static lfs_ns_t next_poll_ns(const struct lfs_bay *bay, lfs_ns_t now_ns)
{
    const lfs_ns_t interval_ns = bay->shelf->options.poll_interval_ns;

    if (!bay->shelf->started || bay->phase != LFS_PHASE_SETTLED || !lfs_bay_may_poll(bay))
        return LFS_NEVER;
    if (bay->transfers)
        return now_ns + interval_ns;
    return bay->poll_ns == INT64_MIN ? now_ns : lfs_later(bay->poll_ns, bay->used_ns + interval_ns);
}

/* False if nothing was due. */
static bool run_one(struct lfs_bay *bay, bool hurry, lfs_ns_t now_ns)
{
    const bool start =
        bay->phase == LFS_PHASE_STARTING && (hurry || bay->start.attempt_ns <= now_ns);
    struct lfs_bay_member *unverified = next_to_verify(bay);

    if (start && bay->modelled)
        end_start(bay, NULL, now_ns);
    else if (start)
        attempt_start(bay, now_ns);
    else if (bay->phase == LFS_PHASE_STOPPING)
        run_stop(bay);
    else if (unverified)
        verify(unverified, now_ns);
    else if (bay->shelf->started && !bay->surveyed)
        lfs_watch_survey(bay);
    else if (next_poll_ns(bay, now_ns) <= now_ns)
        lfs_watch_poll(bay);
    else
        return false;
    return true;
}

lfs_ns_t lfs_bay_run(struct lfs_bay *bay, bool hurry)
{
    struct lfs_shelf *shelf = bay->shelf;
    lfs_ns_t now_ns = lfs_monotonic_ns(shelf->config.env);

    for (bool ran = true; ran && !shelf->closing && !bay->vacated && !bay->on_errand;) {
        bay->on_errand = true;
        ran = run_one(bay, hurry, now_ns);
        bay->on_errand = false;
        if (shelf->formers)
            pthread_cond_broadcast(&shelf->changed);
        now_ns = lfs_monotonic_ns(shelf->config.env);
        if (ran)
            lfs_shelf_admit(shelf, now_ns);
    }
    if (shelf->closing || bay->vacated)
        return LFS_NEVER;
    return bay->phase == LFS_PHASE_STARTING ? bay->start.attempt_ns : next_poll_ns(bay, now_ns);
}
