#include "cleaner/scrub_plan.h"

#include "cleaner/scrub_stripe.h"
#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/base/text.h"
#include "fs/base/units.h"
#include "fs/log/rescan.h"

/* How often an aged disk is looked at, to see whether it spins. */
#define POLL_NS (10 * LFS_SECOND)
/* The wall clock may be set, and disks added. */
#define SLEEP_MAX_NS (3600 * LFS_SECOND)

/* With scrub=off, a timer may still ask for what is due. */
static lfs_ns_t aged_ns(const struct lfs_log *log)
{
    struct lfs_options defaults;

    if (log->options.scrub_ns)
        return log->options.scrub_ns / 2;
    lfs_options_default(&defaults);
    return defaults.scrub_ns / 2;
}

static lfs_ns_t age_of(const struct lfs_scrub_plan *plan, const struct lfs_log *log,
                       lfs_disk_id_t disk)
{
    return lfs_wall_ns(log->env) - plan->state.disks[disk].since_ns;
}

static bool is_present(struct lfs_log *log, lfs_disk_id_t disk)
{
    const struct lfs_group *group = lfs_group_of(log, disk);

    return group ? lfs_group_usable(log, group) >> lfs_position_of(log, disk) & 1
                 : lfs_shelf_is_usable(log->shelf, disk);
}

static bool is_retired(const struct lfs_log *log, lfs_disk_id_t disk)
{
    return log->disks[disk]->member.flags & LFS_MEMBER_RETIRED;
}

static bool is_aged(const struct lfs_scrub_plan *plan, struct lfs_log *log, lfs_disk_id_t disk)
{
    return log->options.scrub_ns && age_of(plan, log, disk) >= aged_ns(log) &&
           lfs_monotonic_ns(log->env) >= plan->rests_until_ns[disk] && is_present(log, disk);
}

static bool are_together(const struct lfs_log *log, lfs_disk_id_t a, lfs_disk_id_t b)
{
    return a == b || (lfs_group_of(log, a) && lfs_group_of(log, a) == lfs_group_of(log, b));
}

static void adopt(struct lfs_scrub_plan *plan, struct lfs_log *log, lfs_disk_id_t id)
{
    struct lfs_scrub_disk *disk = &plan->state.disks[id];
    const struct lfs_uuid *uuid = &log->disks[id]->member.uuid;

    if (!lfs_uuid_equal(&disk->uuid, uuid)) {
        *disk = (struct lfs_scrub_disk){.uuid = *uuid, .in_job = disk->in_job};
        log->disks[id]->scrubbed = (struct lfs_scrub_record){0};
    } else if (disk->since_ns && age_of(plan, log, id) >= 0) {
        return;
    }
    disk->since_ns = lfs_wall_ns(log->env);
    plan->unsaved = true;
}

lfs_ns_t lfs_scrub_review(struct lfs_scrub_plan *plan, struct lfs_log *log)
{
    lfs_ns_t delay_ns = log->options.scrub_ns ? SLEEP_MAX_NS : LFS_NEVER;

    for (lfs_disk_id_t id = 0; id < log->disk_count; id++) {
        adopt(plan, log, id);
        plan->overdue[id] &= is_aged(plan, log, id);
        if (log->options.scrub_ns)
            delay_ns = lfs_earlier(delay_ns, lfs_later(aged_ns(log) - age_of(plan, log, id),
                                                       lfs_earlier(POLL_NS, aged_ns(log))));
    }
    /* Its parity needs the others awake, so those that are nearly due share the wake. */
    for (lfs_disk_id_t id = 0; id < log->disk_count; id++)
        if (!plan->overdue[id] && age_of(plan, log, id) >= log->options.scrub_ns &&
            is_aged(plan, log, id))
            for (lfs_disk_id_t other = 0; other < log->disk_count; other++)
                plan->overdue[other] |= are_together(log, id, other) && is_aged(plan, log, other);
    return delay_ns;
}

static bool is_wanted(const struct lfs_scrub_plan *plan, struct lfs_log *log, lfs_disk_id_t disk,
                      bool in_passing)
{
    if (!in_passing)
        return plan->state.job.running ? plan->state.disks[disk].in_job : plan->overdue[disk];
    return is_aged(plan, log, disk) && lfs_shelf_is_kept(log->shelf, disk);
}

static bool choose(const struct lfs_scrub_plan *plan, struct lfs_log *log, bool in_passing,
                   struct lfs_subject *subject)
{
    *subject = (struct lfs_subject){
        .disk = LFS_NO_DISK,
        .number = UINT32_MAX,
        .chunks_of = UINT64_MAX,
        .cause = {.reason = LFS_WAKE_SCRUB, .may_block = !in_passing, .in_passing = in_passing}};
    for (lfs_disk_id_t id = 0; id < log->disk_count; id++) {
        const lfs_slot_t cursor = plan->state.disks[id].cursor;

        if (cursor > subject->number ||
            (subject->positions && !are_together(log, id, subject->disk)) ||
            !is_wanted(plan, log, id, in_passing))
            continue;
        if (cursor < subject->number)
            subject->positions = 0;
        subject->disk = id;
        subject->group = lfs_group_of(log, id);
        subject->number = cursor;
        subject->positions |= lfs_bit((uint32_t)lfs_scrub_position(log, id));
    }
    return subject->positions;
}

bool lfs_scrub_choose(const struct lfs_scrub_plan *plan, struct lfs_log *log,
                      struct lfs_subject *subject)
{
    return choose(plan, log, false, subject) ||
           (!plan->state.job.running && choose(plan, log, true, subject));
}

static void finish_disk(struct lfs_scrub_plan *plan, struct lfs_log *log, lfs_disk_id_t id)
{
    struct lfs_scrub_disk *disk = &plan->state.disks[id];
    const bool present = is_present(log, id);

    if (present) {
        disk->since_ns = lfs_wall_ns(log->env);
        log->disks[id]->scrubbed = (struct lfs_scrub_record){disk->since_ns, disk->flaws};
    }
    if (log->parity)
        lfs_rescan_retry(log); /* the pass may have covered it */
    plan->state.job.done.disks += disk->in_job && present;
    plan->state.job.done.absent_disks += disk->in_job && !present && !is_retired(log, id);
    *disk = (struct lfs_scrub_disk){.uuid = disk->uuid, .since_ns = disk->since_ns};
    plan->overdue[id] = false;
    plan->unsaved = true;
}

void lfs_scrub_advance(struct lfs_scrub_plan *plan, struct lfs_log *log,
                       const struct lfs_subject *subject, uint64_t reads)
{
    struct lfs_scrub_status *job = &plan->state.job;

    LFS_EACH_BIT(position, subject->positions)
    {
        const lfs_disk_id_t id = lfs_subject_disk(log, subject, position);

        if (id == LFS_NO_DISK)
            continue;
        if (plan->state.disks[id].in_job)
            job->done.segments += reads >> position & 1;
        job->planned_segments = lfs_max(job->planned_segments, job->done.segments);
        /* Without parity a lost disk has nothing to verify: the index names its files. */
        if (++plan->state.disks[id].cursor >= lfs_scrub_stripes(log, id) ||
            (!lfs_group_of(log, id) && !is_present(log, id)))
            finish_disk(plan, log, id);
    }
}

void lfs_scrub_rest(struct lfs_scrub_plan *plan, struct lfs_log *log,
                    const struct lfs_subject *subject, uint64_t positions, lfs_ns_t duration_ns)
{
    LFS_EACH_BIT(position, positions)
    {
        const lfs_disk_id_t id = lfs_subject_disk(log, subject, position);

        if (id != LFS_NO_DISK)
            plan->rests_until_ns[id] = lfs_monotonic_ns(log->env) + duration_ns;
    }
}

/* An estimate: parity also covers segments that have been freed. */
static uint64_t segments_of(const struct lfs_log *log, lfs_disk_id_t disk)
{
    uint64_t most = log->disks[disk]->used_slots;

    for (lfs_disk_id_t id = 0;
         log->disks[disk]->member.role == LFS_ROLE_PARITY && id < log->disk_count; id++)
        most = are_together(log, disk, id) ? lfs_max(most, log->disks[id]->used_slots) : most;
    return most;
}

void lfs_scrub_begin_job(struct lfs_scrub_plan *plan, struct lfs_log *log, lfs_disk_id_t request)
{
    plan->state.job = (struct lfs_scrub_status){.running = true};
    plan->state.request = request;
    for (lfs_disk_id_t id = 0; id < log->disk_count; id++) {
        struct lfs_scrub_disk *disk = &plan->state.disks[id];

        adopt(plan, log, id);
        disk->in_job = request == LFS_SCRUB_DUE ? age_of(plan, log, id) >= aged_ns(log)
                                                : request == id || request == LFS_NO_DISK;
        disk->in_job &= !is_retired(log, id);
        if (disk->in_job && request != LFS_SCRUB_DUE)
            disk->flaws = disk->cursor = 0;
        plan->state.job.planned_segments += disk->in_job ? segments_of(log, id) : 0;
    }
    /* What does not fit will be found again. */
    log->losses.overflowed &= request != LFS_NO_DISK;
    plan->unsaved = true;
}

void lfs_scrub_end_job(struct lfs_scrub_plan *plan, int result)
{
    for (size_t id = 0; id < LFS_DISKS_MAX; id++)
        plan->state.disks[id].in_job = false;
    plan->state.job.running = false;
    plan->state.job.result = result;
    plan->unsaved = true;
}
