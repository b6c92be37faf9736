#include "cleaner/sweep.h"

#include "fs/base/arith.h"
#include "fs/log/geometry.h"
#include "fs/log/snapshot.h"
#include "fs/log/space.h"

/* Settling costs two flushes, so it waits for this much unless space is short. */
#define SETTLE_BYTES (64 * LFS_MIB)
#define SETTLE_FREE_SLOTS 4u

static void hold(struct lfs_sweep *sweep, lfs_disk_id_t disk)
{
    if (disk != LFS_NO_DISK)
        lfs_shelf_hold(sweep->log->shelf, disk);
    if (sweep->held != LFS_NO_DISK)
        lfs_shelf_release(sweep->log->shelf, sweep->held);
    sweep->held = disk;
}

void lfs_sweep_begin(struct lfs_sweep *sweep, const struct lfs_round *round,
                     struct lfs_clean_report *report)
{
    sweep->round = *round;
    sweep->report = report;
    sweep->listed = false;
    sweep->victims.count = sweep->next = 0;
    sweep->unsettled = 0;
    sweep->segments = 0;
    sweep->held = LFS_NO_DISK;
    if (round->kind == LFS_ROUND_EMPTY)
        sweep->log->disks[round->disk]->draining++;
}

void lfs_sweep_end(struct lfs_sweep *sweep)
{
    if (sweep->round.kind == LFS_ROUND_NONE)
        return;
    if (sweep->round.kind == LFS_ROUND_EMPTY)
        sweep->log->disks[sweep->round.disk]->draining--;
    hold(sweep, LFS_NO_DISK);
    sweep->round.kind = LFS_ROUND_NONE;
}

static int settle(struct lfs_sweep *sweep)
{
    sweep->unsettled = 0;
    return lfs_mover_settle(sweep->mover);
}

/* Segments since the base can be freed only after a snapshot, which must earn its own size. */
static bool wants_snapshot(const struct lfs_sweep *sweep)
{
    struct lfs_log *log = sweep->log;
    const uint64_t cost_bytes = lfs_snapshot_bytes(lfs_index_totals(log->index)->row_bytes);
    const uint64_t needed_bytes =
        lfs_excess(sweep->round.goal_slots, log->free_slots) * log->pool.segment_bytes;
    uint64_t pinned_bytes = 0;
    uint64_t loose_bytes = 0;
    bool any = false;

    for (size_t i = 0; i < sweep->victims.count; i++) {
        const struct lfs_victim *victim = &sweep->victims.list[i];

        any |= victim->pinned;
        *(victim->pinned ? &pinned_bytes : &loose_bytes) += victim->gain_bytes;
        if (needed_bytes && loose_bytes + lfs_excess(pinned_bytes, cost_bytes) >= needed_bytes)
            break;
    }
    if (sweep->round.kind == LFS_ROUND_EMPTY)
        return any;
    return pinned_bytes > cost_bytes;
}

static int list_victims(struct lfs_sweep *sweep)
{
    struct lfs_log *log = sweep->log;
    struct lfs_victims *victims = &sweep->victims;
    const lfs_slot_t from = victims->count ? victims->list[victims->count - 1].slot + 1 : 0;
    int err = 0;

    if (!sweep->listed && sweep->round.kind == LFS_ROUND_EMPTY)
        err = lfs_mover_vacate(sweep->mover, sweep->round.disk);
    else if (sweep->unsettled)
        err = settle(sweep);
    sweep->listed = true;
    sweep->next = 0;
    sweep->at.disk = LFS_NO_DISK;
    if (!err)
        err = lfs_inventory_victims(sweep->inventory, log, &sweep->round, from, victims);
    if (err || (!log->mark.snapshot.start.seq && log->mark.base.seq == log->base.seq &&
                !(wants_snapshot(sweep) && lfs_snapshot_fits(log))))
        return err;

    /* One that began before the victims were written does not free them; the next round will. */
    sweep->unsettled++;
    return lfs_snapshot_take(log);
}

/* Whether the victim is still there, and can be freed once it is moved. */
static int is_eligible(struct lfs_sweep *sweep, const struct lfs_victim *victim, bool *eligible)
{
    struct lfs_log *log = sweep->log;
    struct lfs_segment segment;
    const int err = lfs_index_segment(log->index, victim->disk, victim->slot, &segment);

    *eligible = err == -ENOENT || (!err && !lfs_space_is_pinned(log, &segment) &&
                                   !lfs_space_is_open(log, victim->disk, victim->slot) &&
                                   segment.live_bytes <= victim->live_bytes);
    return err == -ENOENT ? 0 : err;
}

static void count_victim(struct lfs_sweep *sweep, const struct lfs_victim *victim)
{
    const uint32_t freed_bytes = sweep->log->pool.segment_bytes - victim->live_bytes;

    sweep->segments++;
    sweep->unsettled++;
    sweep->report->segments++;
    sweep->report->freed_bytes += freed_bytes;
    sweep->report->cleans[victim->disk] = true;
}

static int advance_victim(struct lfs_sweep *sweep, struct lfs_victim *victim)
{
    struct lfs_log *log = sweep->log;
    const struct lfs_move_style style = {
        .sorts = sweep->inventory->view.policy == LFS_CLEAN_CLASSIFY,
        .stable = victim->stable,
        .names = sweep->round.kind != LFS_ROUND_GREEDY,
    };
    const uint64_t damaged = sweep->report->damaged_chunks;
    bool finished = false;

    if (victim->live_bytes) {
        sweep->report->wakes[victim->disk] |= !lfs_shelf_is_awake(log->shelf, victim->disk);
        hold(sweep, victim->disk);
    }

    int err = lfs_mover_advance(sweep->mover, &sweep->at, &style, sweep->report, &finished);
    sweep->spoiled |= sweep->report->damaged_chunks != damaged;
    if (err || !finished)
        return err;
    sweep->next++;
    sweep->at.disk = LFS_NO_DISK;
    if (!sweep->spoiled) {
        count_victim(sweep, victim);
        return 0;
    }

    struct lfs_segment segment;
    err = settle(sweep);
    if (!err && !lfs_index_segment(log->index, victim->disk, victim->slot, &segment)) {
        victim->live_bytes = (uint32_t)segment.live_bytes;
        lfs_inventory_shun(sweep->inventory, victim);
    }
    return err;
}

static bool must_settle(struct lfs_sweep *sweep)
{
    struct lfs_log *log = sweep->log;
    const uint64_t reserve_slots = lfs_space_reserve(log, LFS_TIER_WRITE);

    return sweep->unsettled &&
           ((uint64_t)sweep->unsettled * log->pool.segment_bytes >= SETTLE_BYTES ||
            sweep->round.in_place || log->free_slots < SETTLE_FREE_SLOTS ||
            (log->starved && log->free_slots + sweep->unsettled >= reserve_slots) ||
            (sweep->round.goal_slots &&
             log->free_slots + sweep->unsettled >= sweep->round.goal_slots));
}

static int work(struct lfs_sweep *sweep, bool *ended)
{
    const bool greedy = sweep->round.kind == LFS_ROUND_GREEDY;
    struct lfs_victim *victim = &sweep->victims.list[sweep->next];
    const bool between = !sweep->listed || sweep->at.disk == LFS_NO_DISK;
    bool eligible;

    if (!between)
        return advance_victim(sweep, victim);
    if (must_settle(sweep))
        return settle(sweep);
    *ended = greedy && sweep->listed && sweep->log->free_slots >= sweep->round.goal_slots;
    if (!*ended && sweep->next == sweep->victims.count) {
        *ended = sweep->listed && (greedy || sweep->victims.count < LFS_VICTIMS_MAX);
        if (!*ended)
            return list_victims(sweep);
    }
    if (*ended)
        return settle(sweep);

    const int err = is_eligible(sweep, victim, &eligible);
    if (err || !eligible) {
        sweep->next++;
        return err;
    }
    sweep->at = (struct lfs_place){victim->disk, victim->slot, 0};
    sweep->spoiled = false;
    return advance_victim(sweep, victim);
}

int lfs_sweep_step(struct lfs_sweep *sweep)
{
    bool ended = false;
    const int err = work(sweep, &ended);

    if (err)
        settle(sweep); /* to keep what was done, if that is possible */
    if (err || ended)
        lfs_sweep_end(sweep);
    return err;
}
