#include "cleaner/drain.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/log/commit.h"
#include "fs/log/geometry.h"
#include "fs/log/group.h"
#include "fs/log/io.h"
#include "fs/log/protect.h"
#include "fs/log/snapshot.h"
#include "fs/log/space.h"
#include "fs/log/stage.h"

/* While something is staged, the disks' states are looked at this often. That takes no I/O. */
#define WATCH_NS (2 * LFS_SECOND)
#define RETRY_NS (60 * LFS_SECOND)
/* Writes are calm once less than this has come in that time. */
#define CALM_BYTES (4 * LFS_MIB)
#define CALM_NS (10 * LFS_SECOND)
/* A disk that never stops is offered a drain this many times in stage_age. */
#define OFFERS_PER_AGE 4
/* Each drain writes a snapshot. One larger than this must be earned by the bytes staged. */
#define CHEAP_SNAPSHOT_BYTES (256 * LFS_MIB)

static lfs_ns_t now_of(const struct lfs_drain *drain)
{
    return lfs_monotonic_ns(drain->log->env);
}

static void note_clean(struct lfs_drain *drain)
{
    drain->clean = drain->log->mark.next;
    drain->staged_ns = LFS_NEVER;
}

void lfs_drain_init(struct lfs_drain *drain, struct lfs_log *log, struct lfs_mover *mover)
{
    struct lfs_stage_stats stats;

    lfs_stage_stats(log, &stats);
    drain->log = log;
    drain->mover = mover;
    note_clean(drain);
    drain->drained_ns = drain->retry_ns = now_of(drain);
    drain->calm_ns = LFS_NEVER;
    for (lfs_disk_id_t id = 0; id < log->disk_count; id++)
        drain->owed |= lfs_stage_is_drive(log, id) && log->disks[id]->used_slots;
    /* One least batch is only the voucher that an unmount leaves. */
    drain->inherited = drain->owed && (log->staged_slots > 1 || log->open || stats.staged_bytes ||
                                       log->mark.next.place.offset_bytes > LFS_BATCH_MIN_BYTES);
    if (drain->inherited)
        drain->staged_ns = drain->drained_ns;
}

/*
 * Whether writing to the disk would wake nothing. Moved data is protected at once, so its parity
 * disks count even when parity is deferred. Disks that have spun ever since the last drain may do
 * so because of it, and must get their rest.
 */
static bool is_awake_anyway(const struct lfs_drain *drain, lfs_disk_id_t id)
{
    struct lfs_log *log = drain->log;
    const struct lfs_group *group = lfs_group_of(log, id);
    const uint64_t guards = group ? lfs_group_guards(log, group, lfs_position_of(log, id)) : 0;
    const lfs_ns_t since_ns = now_of(drain) - drain->drained_ns;
    bool fresh = drain->inherited || since_ns >= log->options.stage_age_ns / OFFERS_PER_AGE ||
                 drain->power[id].in_state_ns < since_ns;

    LFS_EACH_BIT(guard, guards)
    fresh |= drain->power[group->disks[guard]].in_state_ns < since_ns;
    return fresh && lfs_shelf_is_awake(log->shelf, id) &&
           (!group || lfs_group_awake(log, group, guards) == guards);
}

static lfs_disk_id_t find_awake_disk(struct lfs_drain *drain)
{
    struct lfs_log *log = drain->log;
    lfs_disk_id_t best = LFS_NO_DISK, found = LFS_NO_DISK;

    lfs_shelf_status(log->shelf, drain->power, log->disk_count);
    for (lfs_disk_id_t id = 0; id < log->disk_count; id++) {
        const struct lfs_log_disk *disk = log->disks[id];

        if (!disk->writable || disk->draining || disk->used_slots == disk->slots ||
            !is_awake_anyway(drain, id))
            continue;
        if (found != LFS_NO_DISK && best == LFS_NO_DISK)
            (void)lfs_space_rank(log, LFS_STREAM_LOG, LFS_NO_DISK, &best); /* only a preference */
        if (found == LFS_NO_DISK || id == best)
            found = id;
    }
    return found;
}

static bool is_snapshot_earned(struct lfs_log *log)
{
    return lfs_snapshot_bytes(lfs_index_totals(log->index)->row_bytes) <=
           lfs_max(CHEAP_SNAPSHOT_BYTES, log->staged_slots * log->pool.segment_bytes);
}

/* Sets *target if some disk is better than the usual choice. */
static bool is_due(struct lfs_drain *drain, bool urgent, lfs_disk_id_t *target)
{
    struct lfs_log *log = drain->log;
    const lfs_ns_t now_ns = now_of(drain);

    drain->owed |= lfs_stage_has_head(log);
    if (!drain->owed || now_ns < drain->retry_ns)
        return false;
    if (!lfs_stage_has_head(log)) {
        drain->calm_ns = log->options.stage_writes ? now_ns : LFS_NEVER;
        drain->calm_user_bytes = log->traffic.user_bytes;
        return true;
    }
    *target = find_awake_disk(drain);
    if (drain->staged_ns == LFS_NEVER &&
        (log->open || log->mark.next.batch_seq != drain->clean.batch_seq))
        drain->staged_ns = now_ns;
    if (urgent || !log->options.stage_writes || log->disks[log->mark.next.place.disk]->draining ||
        !lfs_stage_is_sound(log, log->mark.next.place.disk))
        return true;
    return drain->staged_ns != LFS_NEVER &&
           (now_ns - drain->staged_ns >= log->options.stage_age_ns ||
            (*target != LFS_NO_DISK && is_snapshot_earned(log)));
}

static int begin(struct lfs_drain *drain, lfs_disk_id_t target)
{
    struct lfs_log *log = drain->log;
    const int err = lfs_stage_leave(log, target);

    if (err)
        return err;
    drain->running = true;
    drain->at = (struct lfs_place){0};
    drain->held = log->mark.next.place.disk;
    lfs_shelf_hold(log->shelf, drain->held);
    /* The mover reads from the drive, so all that was staged must have reached it. */
    return lfs_commit_flush(log);
}

void lfs_drain_end(struct lfs_drain *drain)
{
    if (drain->running)
        lfs_shelf_release(drain->log->shelf, drain->held);
    drain->running = false;
}

struct search {
    const struct lfs_log *log;
    lfs_slot_t slot;
    bool found;
};

static int find_live(void *context, lfs_slot_t slot, const struct lfs_segment *segment)
{
    struct search *search = context;

    search->slot = slot;
    search->found = segment->live_bytes;
    return search->found ? LFS_SCAN_STOP : 0;
}

static int find_pinned(void *context, lfs_slot_t slot, const struct lfs_segment *segment)
{
    struct search *search = context;

    (void)slot;
    search->found |= lfs_space_is_pinned(search->log, segment);
    return search->found ? LFS_SCAN_STOP : 0;
}

/* Moves the next piece, or goes on to the next disk. What cannot be read stays where it is. */
static int move_some(struct lfs_drain *drain)
{
    static const struct lfs_move_style to_head = {0};
    struct lfs_log *log = drain->log;
    struct lfs_place *at = &drain->at;
    struct search search = {0};
    bool finished = false;
    int err = 0;

    while (!err && !search.found && at->disk < log->disk_count) {
        if (lfs_stage_is_drive(log, at->disk) && lfs_shelf_is_usable(log->shelf, at->disk))
            err = lfs_index_segments(log->index, at->disk, at->slot, find_live, &search);
        if (!search.found)
            *at = (struct lfs_place){at->disk + 1, 0, 0};
    }
    if (err || !search.found)
        return err;
    if (search.slot != at->slot)
        *at = (struct lfs_place){at->disk, search.slot, 0};
    /* The room was set aside, unless a disk has failed since; cleaning needs what is left. */
    err = lfs_snapshot_fits(log)
              ? lfs_mover_advance(drain->mover, at, &to_head, &drain->report, &finished)
              : -ENOSPC;
    if (finished)
        *at = (struct lfs_place){at->disk, at->slot + 1, 0};
    return err;
}

/* Twice at most: a snapshot that was under way may have begun too early. */
static int unpin(struct lfs_log *log)
{
    for (;;) {
        struct search search = {.log = log};
        int err = 0;

        for (lfs_disk_id_t id = 0; id < log->disk_count && !err; id++)
            if (lfs_stage_is_drive(log, id))
                err = lfs_index_segments(log->index, id, 0, find_pinned, &search);
        if (err || !search.found)
            return err;
        err = lfs_snapshot_fits(log) ? lfs_snapshot_take(log) : -ENOSPC;
        if (err)
            return err;
    }
}

static int finish(struct lfs_drain *drain)
{
    struct lfs_log *log = drain->log;
    int err = unpin(log);

    if (!err)
        err = lfs_commit_flush(log);
    if (err)
        return err;

    const struct lfs_link base = log->base;
    const lfs_disk_id_t head = log->mark.next.place.disk;
    const lfs_seq_t head_seq = log->mark.next.segment_seq;
    lfs_log_unlock(log);
    err = lfs_protect_urgent(log);
    if (!err)
        err = lfs_io_stamp(log, head, &base, head_seq, LFS_WAKE_CLEANER);
    lfs_log_lock(log);
    if (!err)
        err = lfs_mover_settle(drain->mover);
    if (err)
        return err;
    lfs_drain_end(drain);
    drain->owed = drain->inherited = false;
    drain->drained_ns = now_of(drain);
    log->drains++;
    return 0;
}

bool lfs_drain_step(struct lfs_drain *drain, bool urgent)
{
    struct lfs_log *log = drain->log;
    lfs_disk_id_t target = LFS_NO_DISK;

    if (!drain->running && !is_due(drain, urgent, &target))
        return false;

    const int err = !drain->running                    ? begin(drain, target)
                    : drain->at.disk < log->disk_count ? move_some(drain)
                                                       : finish(drain);
    if (err)
        lfs_drain_end(drain);
    /* After -LFS_EWAIT the log restarts, and the drain with it. */
    if (err && (err != -LFS_EWAIT || log->head_state == LFS_HEAD_READY)) {
        drain->retry_ns = now_of(drain) + (err == -LFS_EWAIT ? WATCH_NS : RETRY_NS);
        if (err != -LFS_EWAIT)
            lfs_say(log->env, LFS_LEVEL_WARNING, "the staged writes stay on the cache drive: %s",
                    lfs_strerror(err));
    }
    return true;
}

static bool is_calm(struct lfs_drain *drain)
{
    const uint64_t user_bytes = drain->log->traffic.user_bytes;

    if (drain->calm_ns != LFS_NEVER && user_bytes - drain->calm_user_bytes >= CALM_BYTES) {
        drain->calm_ns = now_of(drain);
        drain->calm_user_bytes = user_bytes;
    }
    if (drain->calm_ns != LFS_NEVER && now_of(drain) - drain->calm_ns >= CALM_NS)
        drain->calm_ns = LFS_NEVER;
    return drain->calm_ns == LFS_NEVER;
}

bool lfs_drain_resume(struct lfs_drain *drain)
{
    if (!is_calm(drain) || drain->owed || !lfs_stage_enter(drain->log))
        return false;
    drain->owed = true;
    note_clean(drain);
    drain->drained_ns = now_of(drain);
    return true;
}

lfs_ns_t lfs_drain_due_ns(const struct lfs_drain *drain)
{
    const struct lfs_log *log = drain->log;
    const bool waits = drain->owed ? drain->staged_ns != LFS_NEVER || !lfs_stage_has_head(log) ||
                                         !log->options.stage_writes
                                   : drain->calm_ns != LFS_NEVER;

    return waits && log->mode == LFS_LOG_WRITE && !log->failure && log->head_state == LFS_HEAD_READY
               ? WATCH_NS
               : LFS_NEVER;
}
