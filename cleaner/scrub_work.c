#include "cleaner/scrub_work.h"

#include "fs/base/env.h"
#include "fs/log/audit.h"

#define SAVE_NS (60 * LFS_SECOND)
#define WAKE_POLL_NS (100 * LFS_MILLISECOND)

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
                       LFS_SCRUB_RETRY_NS);
    scrubber->plan.unsaved |= lfs_monotonic_ns(log->env) - scrubber->saved_ns >= SAVE_NS && !err;
    return 0;
}

lfs_ns_t lfs_scrubber_work(struct lfs_scrubber *scrubber, bool begun)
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

void lfs_scrubber_put_down(struct lfs_scrubber *scrubber)
{
    hold(scrubber, 0);
    lfs_stripe_scrub_destroy(scrubber->stripe);
    scrubber->stripe = NULL;
}
