/*
 * The scrubber's loop: save what has changed, name lost files, or take a stripe one piece further.
 *
 * The log's lock guards the plan; the rest belongs to the thread. A request moves cursors, so it
 * sets `replanned`, and the stripe in hand is then dropped. A crash costs a minute's progress.
 */
#include "cleaner/scrub_work.h"
#include "fs/base/env.h"
#include "fs/base/file.h"
#include "fs/base/units.h"
#include "fs/pool/parts.h"

#include <inttypes.h>
#include <stdlib.h>

#define CANCELLED_NS (24 * 3600 * LFS_SECOND)
#define PAUSE_MAX_NS (LFS_SECOND / 4)

/* Without the log's lock. */
static int save(struct lfs_scrubber *scrubber)
{
    struct lfs_log *log = scrubber->log;
    struct lfs_bytes packed = {0};

    pthread_mutex_lock(&scrubber->file_lock);
    lfs_log_lock(log);
    uint8_t *bytes = lfs_scrub_state_pack(&scrubber->plan.state, log, &packed.size);
    scrubber->plan.unsaved = log->losses.unsaved = false;
    scrubber->saved_ns = lfs_monotonic_ns(log->env);
    lfs_log_unlock(log);
    packed.data = bytes;

    const int err = bytes ? lfs_file_replace(scrubber->directory, LFS_SCRUB_FILE, packed) : -ENOMEM;
    pthread_mutex_unlock(&scrubber->file_lock);
    free(bytes);
    if (err)
        lfs_say(log->env, LFS_LEVEL_WARNING, "cannot note the scrub's progress in %s: %s",
                scrubber->directory, lfs_strerror(err));
    return err;
}

static lfs_ns_t name_files(struct lfs_scrubber *scrubber)
{
    const int err = lfs_naming_step(&scrubber->naming, scrubber->log);

    if (!err)
        return 0;
    lfs_naming_end(&scrubber->naming, scrubber->log);
    if (scrubber->plan.state.job.running)
        lfs_scrub_end_job(&scrubber->plan, err);
    return LFS_SCRUB_RETRY_NS;
}

/* With the lock. Lost files are named when the disks are done: a dying one would never let it end.
 */
static lfs_ns_t step_locked(struct lfs_scrubber *scrubber)
{
    struct lfs_log *log = scrubber->log;
    struct lfs_scrub_plan *plan = &scrubber->plan;

    if (scrubber->subject.positions && !scrubber->replanned)
        return lfs_scrubber_work(scrubber, true);
    scrubber->replanned = false;

    const lfs_ns_t delay_ns = lfs_scrub_review(plan, log);
    scrubber->for_job = plan->state.job.running;
    if (!scrubber->naming.list && (scrubber->for_job || !log->losses.list_wanted) &&
        lfs_scrub_choose(plan, log, &scrubber->subject))
        return lfs_scrubber_work(scrubber, false);
    scrubber->subject.positions = 0;
    lfs_scrubber_put_down(scrubber);
    if (!scrubber->naming.list)
        lfs_losses_review(log);
    if (scrubber->for_job && !scrubber->named)
        scrubber->named = log->losses.list_wanted = true;
    if (scrubber->naming.list || log->losses.list_wanted)
        return name_files(scrubber);
    if (scrubber->for_job)
        lfs_scrub_end_job(plan, 0);
    return scrubber->for_job ? 0 : delay_ns;
}

static lfs_ns_t step(struct lfs_scrubber *scrubber)
{
    struct lfs_log *log = scrubber->log;

    lfs_log_lock(log);
    const lfs_ns_t delay_ns = step_locked(scrubber);
    const bool unsaved = scrubber->plan.unsaved || (log->losses.unsaved && delay_ns);
    lfs_log_unlock(log);
    if (unsaved)
        save(scrubber);
    return delay_ns;
}

/* While others use the pool, the scrubber takes at most a quarter of the time. */
lfs_ns_t lfs_scrubber_step(struct lfs_scrubber *scrubber)
{
    struct lfs_log *log = scrubber->log;
    const lfs_ns_t began_ns = lfs_monotonic_ns(log->env);
    const lfs_ns_t delay_ns = step(scrubber);

    lfs_log_lock(log);
    const uint64_t foreground = log->traffic.user_bytes + log->foreground_reads;
    const bool yields = foreground != scrubber->foreground || log->lock_waiters;
    scrubber->foreground = foreground;
    lfs_log_unlock(log);
    if (delay_ns || !yields)
        return delay_ns;
    return lfs_earlier(3 * (lfs_monotonic_ns(log->env) - began_ns), PAUSE_MAX_NS);
}

static lfs_ns_t run(void *scrubber)
{
    return lfs_scrubber_step(scrubber);
}

static int check_request(const struct lfs_scrubber *scrubber, lfs_disk_id_t disk,
                         struct lfs_error *error)
{
    const uint32_t disk_count = scrubber->log->disk_count;

    if (disk >= disk_count && disk < LFS_SCRUB_DUE)
        return lfs_fail(error, -EINVAL, "there is no disk %" PRIu32 ": the disks are 0 to %" PRIu32,
                        disk, disk_count - 1);
    if (!scrubber->plan.state.job.running || scrubber->plan.state.request == disk)
        return 0;
    lfs_fail(error, -EBUSY, "another scrub is running");
    lfs_advise(error, "Wait for it to end, or end it with: lfsctl scrub --stop MOUNTPOINT");
    return -EBUSY;
}

int lfs_scrubber_request(struct lfs_scrubber *scrubber, lfs_disk_id_t disk, struct lfs_error *error)
{
    struct lfs_log *log = scrubber->log;

    lfs_log_lock(log);
    const int err = check_request(scrubber, disk, error);
    if (!err && !scrubber->plan.state.job.running) {
        lfs_scrub_begin_job(&scrubber->plan, log, disk);
        scrubber->replanned = true;
        scrubber->named = false;
        lfs_worker_kick(log->losses.scrubber);
    }
    lfs_log_unlock(log);
    if (!err)
        save(scrubber); /* a full system disk is no reason not to scrub */
    return err;
}

void lfs_scrubber_cancel(struct lfs_scrubber *scrubber)
{
    struct lfs_log *log = scrubber->log;

    lfs_log_lock(log);
    if (scrubber->plan.state.job.running)
        lfs_scrub_end_job(&scrubber->plan, -ECANCELED);
    for (size_t disk = 0; disk < LFS_DISKS_MAX; disk++)
        scrubber->plan.rests_until_ns[disk] = lfs_monotonic_ns(log->env) + CANCELLED_NS;
    scrubber->replanned = true;
    lfs_worker_kick(log->losses.scrubber);
    lfs_log_unlock(log);
    save(scrubber);
}

void lfs_scrubber_status(struct lfs_scrubber *scrubber, struct lfs_scrub_status *status)
{
    lfs_log_lock(scrubber->log);
    *status = scrubber->plan.state.job;
    lfs_log_unlock(scrubber->log);
}

static int recall(struct lfs_scrubber *scrubber)
{
    struct lfs_log *log = scrubber->log;
    uint8_t *bytes = NULL;
    size_t size_bytes = 0;
    int err = lfs_file_load(scrubber->directory, LFS_SCRUB_FILE, LFS_SCRUB_FILE_MAX_BYTES, &bytes,
                            &size_bytes);

    lfs_log_lock(log);
    if (!err) {
        err = lfs_scrub_state_unpack(&scrubber->plan.state, log,
                                     (struct lfs_bytes){bytes, size_bytes});
        free(bytes);
    }
    log->losses.unsaved = false;
    scrubber->saved_ns = lfs_monotonic_ns(log->env);
    lfs_scrub_review(&scrubber->plan, log);
    lfs_log_unlock(log);
    if (err && err != -ENOENT && err != -ENOMEM)
        lfs_say(log->env, LFS_LEVEL_WARNING,
                "cannot read %s/%s: %s; scrub deadlines count from now", scrubber->directory,
                LFS_SCRUB_FILE, lfs_strerror(err));
    return err == -ENOMEM ? err : 0;
}

static void destroy(struct lfs_scrubber *scrubber)
{
    pthread_mutex_destroy(&scrubber->file_lock);
    free(scrubber);
}

int lfs_scrubber_start(struct lfs_pool *pool, struct lfs_scrubber **scrubber)
{
    struct lfs_log *log = lfs_pool_log(pool);
    struct lfs_scrubber *made = calloc(1, sizeof *made);

    if (!made)
        return -ENOMEM;
    made->log = log;
    made->directory = lfs_pool_directory(pool);
    pthread_mutex_init(&made->file_lock, NULL);

    int err = recall(made);
    if (!err && made->plan.unsaved)
        save(made);
    lfs_log_lock(log);
    if (!err && !log->env->manual)
        err = lfs_worker_start("lfs-scrub", run, made, &log->losses.scrubber);
    lfs_log_unlock(log);
    if (err)
        destroy(made);
    else
        *scrubber = made;
    return err;
}

void lfs_scrubber_stop(struct lfs_scrubber *scrubber)
{
    if (!scrubber)
        return;

    struct lfs_log *log = scrubber->log;
    lfs_log_stop_worker(log, &log->losses.scrubber);
    lfs_log_lock(log);
    bool unsaved = scrubber->plan.unsaved || log->losses.unsaved;
    for (lfs_disk_id_t disk = 0; disk < log->disk_count; disk++)
        unsaved |= scrubber->plan.state.disks[disk].cursor != 0;
    lfs_scrubber_put_down(scrubber);
    lfs_naming_end(&scrubber->naming, log);
    lfs_log_unlock(log);
    if (unsaved)
        save(scrubber);
    destroy(scrubber);
}
