/*
 * The scrubber's loop: save what has changed, name lost files, or take a stripe one piece further.
 *
 * The log's lock guards the plan; the rest belongs to the thread. A request moves cursors, so it
 * sets `replanned`, and the stripe in hand is then dropped. A crash costs a minute's progress.
 */
#include "cleaner/scrub_names.h"
#include "cleaner/scrub_plan.h"
#include "cleaner/scrub_stripe.h"
#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/base/file.h"
#include "fs/base/units.h"
#include "fs/log/audit.h"
#include "fs/pool/parts.h"

#include <inttypes.h>
#include <stdlib.h>

#define SAVE_NS (60 * LFS_SECOND)
#define WAKE_POLL_NS (100 * LFS_MILLISECOND)
#define RETRY_NS (10 * LFS_SECOND)
#define CANCELLED_NS (24 * 3600 * LFS_SECOND)
#define PAUSE_MAX_NS (LFS_SECOND / 4)

struct lfs_scrubber {
    struct lfs_log *log;
    const char *directory;
    pthread_mutex_t file_lock; /* taken before the log's */
    struct lfs_scrub_plan plan;
    bool replanned;
    bool named; /* the job has asked for its list of lost files */
    lfs_ns_t saved_ns;
    struct lfs_naming naming;

    struct lfs_stripe_scrub *stripe; /* NULL while there is nothing to do */
    struct lfs_subject subject;      /* no positions between stripes */
    uint64_t reads;
    bool for_job;
    bool held[LFS_DISKS_MAX];
    uint64_t foreground;
};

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

/* With the log's lock. */
static void count(struct lfs_scrubber *scrubber, bool repaired)
{
    struct lfs_scrub_report *done = &scrubber->plan.state.job.done;

    if (scrubber->for_job && !scrubber->replanned)
        ++*(repaired ? &done->repaired : &done->unrepaired);
}

static int note_chunk(void *context, const struct lfs_placed_chunk *placed,
                      enum lfs_chunk_fate fate)
{
    struct lfs_scrubber *scrubber = context;
    struct lfs_log *log = scrubber->log;
    const lfs_disk_id_t disk = placed->chunk.place.disk;

    lfs_log_lock(log);
    if (fate != LFS_CHUNK_SOUND)
        count(scrubber, fate == LFS_CHUNK_REPAIRED);
    scrubber->plan.state.disks[disk].flaws += fate == LFS_CHUNK_REPAIRABLE;
    if (fate <= LFS_CHUNK_REPAIRABLE)
        lfs_losses_clear(log, placed->id);
    else if (lfs_shelf_is_usable(log->shelf, disk))
        lfs_log_report_damage(log, placed->id, &placed->chunk);
    else if (!lfs_log_is_lost(log, &placed->chunk)) /* parity covers it, but wrongly */
        lfs_losses_note(log, (struct lfs_lost_chunk){placed->id, placed->chunk.checksum});
    lfs_log_unlock(log);
    return 0;
}

static void note_flaw(void *context, lfs_disk_id_t disk, const char *detail, bool repaired)
{
    struct lfs_scrubber *scrubber = context;
    struct lfs_log *log = scrubber->log;

    lfs_say(log->env, repaired ? LFS_LEVEL_WARNING : LFS_LEVEL_ERROR, "%s%s", detail,
            repaired ? "; repaired" : "");
    if (log->parity)
        log->parity->healed += repaired;
    lfs_log_lock(log);
    count(scrubber, repaired);
    scrubber->plan.state.disks[disk].flaws += !repaired;
    lfs_log_unlock(log);
}

struct labels {
    struct lfs_scrubber *scrubber;
    lfs_disk_id_t disk;
};

static void note_label(void *context, enum lfs_log_fault fault, const char *detail, bool repaired)
{
    const struct labels *labels = context;

    (void)fault;
    if (!repaired)
        lfs_group_suspect(labels->scrubber->log, labels->disk);
    if (lfs_shelf_is_usable(labels->scrubber->log->shelf, labels->disk))
        note_flaw(labels->scrubber, labels->disk, detail, repaired);
}

static int check_labels(struct lfs_scrubber *scrubber)
{
    struct lfs_log *log = scrubber->log;
    int err = 0;

    LFS_EACH_BIT(position, scrubber->subject.positions)
    {
        struct labels labels = {scrubber, lfs_subject_disk(log, &scrubber->subject, position)};

        if (!err && lfs_shelf_is_usable(log->shelf, labels.disk))
            err = lfs_log_audit_disk(log, labels.disk, &scrubber->subject.cause,
                                     log->mode == LFS_LOG_WRITE, note_label, &labels);
    }
    return err;
}

/* Keeps exactly these positions of the subject from stopping between two reads. */
static void hold(struct lfs_scrubber *scrubber, uint64_t positions)
{
    struct lfs_log *log = scrubber->log;
    bool wanted[LFS_DISKS_MAX] = {false};

    LFS_EACH_BIT(position, positions)
    {
        const lfs_disk_id_t disk = lfs_subject_disk(log, &scrubber->subject, position);

        if (disk != LFS_NO_DISK)
            wanted[disk] = true;
    }
    for (lfs_disk_id_t disk = 0; disk < log->disk_count; disk++) {
        if (wanted[disk] != scrubber->held[disk])
            (wanted[disk] ? lfs_shelf_hold : lfs_shelf_release)(log->shelf, disk);
        scrubber->held[disk] = wanted[disk];
    }
}

/* -LFS_EWAIT until they all spin. In passing it wakes none, and they must be kept on by others. */
static int rouse(struct lfs_scrubber *scrubber, uint64_t positions)
{
    struct lfs_log *log = scrubber->log;
    const bool in_passing = scrubber->subject.cause.in_passing;
    int err = 0;

    hold(scrubber, in_passing ? 0 : positions);
    LFS_EACH_BIT(position, positions)
    {
        const lfs_disk_id_t disk = lfs_subject_disk(log, &scrubber->subject, position);

        if (in_passing ? disk == LFS_NO_DISK || !lfs_shelf_is_kept(log->shelf, disk)
                       : lfs_shelf_demand(log->shelf, disk,
                                          &(const struct lfs_cause){.reason = LFS_WAKE_SCRUB}) ==
                             -LFS_EWAIT)
            err = -LFS_EWAIT;
    }
    return err;
}

/* In passing, a data disk does without the maps that are not loaded: its parity's turn will come.
 */
static int load_maps(struct lfs_scrubber *scrubber)
{
    struct lfs_log *log = scrubber->log;
    const struct lfs_subject *subject = &scrubber->subject;
    struct lfs_group *group = lfs_group_of(log, subject->disk);
    struct lfs_cause cause = subject->cause;
    uint64_t positions = subject->positions;

    if (!group)
        return 0;
    LFS_EACH_BIT(position, cause.in_passing ? 0 : subject->positions & ~lfs_parity_positions(log))
    positions |= lfs_group_guards(log, group, (uint32_t)position);
    cause.may_block = false;

    const int err = lfs_group_load(log, group, positions & lfs_group_usable(log, group), &cause);
    return err == -ENOMEM || err == -LFS_EWAIT ? err : 0;
}

/* Returns 1 once it has begun. */
static int begin_stripe(struct lfs_scrubber *scrubber)
{
    const struct lfs_scrub_observer observer = {scrubber, note_chunk, note_flaw};
    const struct lfs_subject *subject = &scrubber->subject;

    if (!scrubber->stripe)
        scrubber->stripe = lfs_stripe_scrub_create(scrubber->log, true, &observer);

    int err = scrubber->stripe ? 0 : -ENOMEM;
    if (!err && !subject->number)
        err = rouse(scrubber, subject->positions);
    if (!err)
        err = load_maps(scrubber);
    if (err)
        return err;
    scrubber->reads = lfs_stripe_scrub_begin(scrubber->stripe, subject);
    err = rouse(scrubber, scrubber->reads | (subject->number ? 0 : subject->positions));
    if (!err && !subject->number)
        err = check_labels(scrubber);
    return err ? err : 1;
}

/* With the lock. Returns how long to sleep. */
static lfs_ns_t end_stripe(struct lfs_scrubber *scrubber, int err)
{
    struct lfs_log *log = scrubber->log;
    const struct lfs_subject subject = scrubber->subject;
    const uint64_t parity = subject.positions & lfs_parity_positions(log);

    scrubber->subject.positions = 0;
    if (scrubber->replanned)
        return 0;
    if (!err)
        lfs_scrub_advance(&scrubber->plan, log, &subject, scrubber->reads);
    else if (err == -LFS_EWAIT && !subject.cause.in_passing)
        return WAKE_POLL_NS;
    else if (scrubber->for_job)
        lfs_scrub_end_job(&scrubber->plan, err);
    else /* data disks can go on by themselves */
        lfs_scrub_rest(&scrubber->plan, log, &subject, parity ? parity : subject.positions,
                       RETRY_NS);
    scrubber->plan.unsaved |= lfs_monotonic_ns(log->env) - scrubber->saved_ns >= SAVE_NS && !err;
    return 0;
}

/* With the lock, which it drops meanwhile. */
static lfs_ns_t work_on_stripe(struct lfs_scrubber *scrubber, bool begun)
{
    uint64_t read_bytes = 0;

    lfs_log_unlock(scrubber->log);
    int more = begun ? 1 : begin_stripe(scrubber);
    if (more > 0 && scrubber->subject.cause.in_passing && rouse(scrubber, scrubber->reads))
        more = -LFS_EWAIT;
    if (more > 0)
        more = lfs_stripe_scrub_step(scrubber->stripe, &read_bytes);
    lfs_log_lock(scrubber->log);
    if (scrubber->for_job && !scrubber->replanned)
        scrubber->plan.state.job.done.read_bytes += read_bytes;
    return more > 0 ? 0 : end_stripe(scrubber, more);
}

static void put_down(struct lfs_scrubber *scrubber)
{
    hold(scrubber, 0);
    lfs_stripe_scrub_destroy(scrubber->stripe);
    scrubber->stripe = NULL;
}

static lfs_ns_t name_files(struct lfs_scrubber *scrubber)
{
    const int err = lfs_naming_step(&scrubber->naming, scrubber->log);

    if (!err)
        return 0;
    lfs_naming_end(&scrubber->naming, scrubber->log);
    if (scrubber->plan.state.job.running)
        lfs_scrub_end_job(&scrubber->plan, err);
    return RETRY_NS;
}

/* With the lock. Lost files are named when the disks are done: a dying one would never let it end.
 */
static lfs_ns_t step_locked(struct lfs_scrubber *scrubber)
{
    struct lfs_log *log = scrubber->log;
    struct lfs_scrub_plan *plan = &scrubber->plan;

    if (scrubber->subject.positions && !scrubber->replanned)
        return work_on_stripe(scrubber, true);
    scrubber->replanned = false;

    const lfs_ns_t delay_ns = lfs_scrub_review(plan, log);
    scrubber->for_job = plan->state.job.running;
    if (!scrubber->naming.list && (scrubber->for_job || !log->losses.list_wanted) &&
        lfs_scrub_choose(plan, log, &scrubber->subject))
        return work_on_stripe(scrubber, false);
    scrubber->subject.positions = 0;
    put_down(scrubber);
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

lfs_ns_t lfs_scrubber_step(struct lfs_scrubber *scrubber)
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
static lfs_ns_t run(void *context)
{
    struct lfs_scrubber *scrubber = context;
    struct lfs_log *log = scrubber->log;
    const lfs_ns_t began_ns = lfs_monotonic_ns(log->env);
    const lfs_ns_t delay_ns = lfs_scrubber_step(scrubber);

    lfs_log_lock(log);
    const uint64_t foreground = log->traffic.user_bytes + log->foreground_reads;
    const bool yields = foreground != scrubber->foreground || log->lock_waiters;
    scrubber->foreground = foreground;
    lfs_log_unlock(log);
    if (delay_ns || !yields)
        return delay_ns;
    return lfs_earlier(3 * (lfs_monotonic_ns(log->env) - began_ns), PAUSE_MAX_NS);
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
    put_down(scrubber);
    lfs_naming_end(&scrubber->naming, log);
    lfs_log_unlock(log);
    if (unsaved)
        save(scrubber);
    destroy(scrubber);
}
