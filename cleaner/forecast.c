#include "cleaner/forecast.h"

#include "fs/base/arith.h"
#include "fs/base/text.h"
#include "fs/log/geometry.h"
#include "fs/log/growth.h"
#include "fs/log/members.h"
#include "fs/log/space.h"
#include "fs/pool/seating.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

struct survey {
    struct lfs_seating *seating;
    struct lfs_placer placer;
    uint64_t used_bytes;
    struct lfs_profile profiles[LFS_DISKS_MAX];
    struct lfs_disk_power power[LFS_DISKS_MAX];
    struct lfs_prospect disks[LFS_DISKS_MAX]; /* by number */
    struct lfs_prospect sources[LFS_DISKS_MAX], targets[LFS_DISKS_MAX];
    size_t source_count, target_count;
};

/* From the energy that it has used, between that of standby and that of never stopping. */
static double awake_share(const struct lfs_disk_power *power, const struct lfs_profile *profile)
{
    if (power->always_on_joules <= 0 || profile->idle_watts <= profile->standby_watts)
        return 0;

    const double watts = power->joules / power->always_on_joules * profile->idle_watts;
    return fmin(1, fmax(0, (watts - profile->standby_watts) /
                               (profile->idle_watts - profile->standby_watts)));
}

/* With the log's lock. */
static void describe(struct survey *survey, struct lfs_log *log, lfs_disk_id_t id)
{
    struct lfs_sitter *sitter = &survey->seating->disks[id];

    /* A disk that is barred is so for the order in hand. */
    sitter->sound = lfs_disk_is_sound(log, id);
    survey->profiles[id] = log->disks[id]->profile;
    survey->disks[id] = (struct lfs_prospect){
        .disk = {.id = id,
                 .profile = &survey->profiles[id],
                 .size_bytes = sitter->member.size_bytes,
                 .awake = lfs_shelf_is_awake(log->shelf, id)},
        .live_bytes = lfs_space_live_bytes(log, id),
        .awake_share = awake_share(&survey->power[id], &survey->profiles[id]),
    };
}

static void end_survey(struct survey *survey)
{
    if (survey)
        free(survey->seating);
    free(survey);
}

/* End it whatever this returns. */
static int take_survey(struct lfs_pool *pool, const struct lfs_order *order, struct survey **survey)
{
    struct lfs_log *log = pool->log;
    struct survey *made = *survey = calloc(1, sizeof *made);
    const int err = made ? lfs_seating_take(pool, &made->seating) : -ENOMEM;

    if (err)
        return err;
    lfs_log_lock(log);
    lfs_shelf_status(log->shelf, made->power, made->seating->count);
    for (lfs_disk_id_t id = 0; id < made->seating->count; id++)
        describe(made, log, id);
    made->used_bytes = lfs_space_used_bytes(log);
    made->placer = lfs_space_placer(log);
    lfs_log_unlock(log);
    if (order->task == LFS_TASK_MIGRATE)
        made->placer.policy = order->policy;
    return 0;
}

static bool may_inherit(const struct lfs_seating *seating, lfs_disk_id_t id, lfs_disk_id_t old)
{
    const struct lfs_sitter *disk = &seating->disks[id];
    const uint32_t group = seating->disks[old].member.group;

    return disk->sound && lfs_member_is_spare(&seating->pool->log->pool, &disk->member) &&
           lfs_seating_covers(seating, group, disk->member.size_bytes) &&
           lfs_seating_clash(seating, group, &disk->drive, old) == LFS_NO_DISK;
}

static void choose_for_parity(struct survey *survey, struct lfs_order *order)
{
    const struct lfs_seating *seating = survey->seating;
    const uint32_t group = seating->disks[order->disk].member.group;
    bool guards_any = false;

    for (lfs_disk_id_t id = 0; id < seating->count; id++) {
        const struct lfs_member *member = &seating->disks[id].member;

        order->sources[id] = member->grouped && member->group == group;
        guards_any |= order->sources[id] && member->role == LFS_ROLE_DATA;
        if (may_inherit(seating, id, order->disk))
            survey->targets[survey->target_count++] = survey->disks[id];
    }
    if (!guards_any || !survey->target_count)
        return;
    lfs_growth_rank(&survey->placer, survey->targets, survey->target_count);
    order->heir = survey->targets[0].disk.id;
    memset(order->sources, 0, sizeof order->sources);
}

int lfs_choose_retirement(struct lfs_pool *pool, struct lfs_order *order)
{
    struct survey *survey;
    const int err = take_survey(pool, order, &survey);

    if (!err && survey->seating->disks[order->disk].member.role == LFS_ROLE_PARITY)
        choose_for_parity(survey, order);
    else
        order->sources[order->disk] = true;
    end_survey(survey);
    return err;
}

static double efficiency(const struct lfs_prospect *prospect)
{
    return lfs_placement_score(&(const struct lfs_placer){LFS_PLACEMENT_SPACE_PER_WATT, 0},
                               &prospect->disk);
}

/* Data is not moved off a disk that is better than every other one. */
static void cull(struct survey *survey, double worst_percent, struct lfs_order *order)
{
    const struct lfs_seating *seating = survey->seating;
    double best = 0;

    for (lfs_disk_id_t id = 0; id < seating->count; id++)
        if (seating->disks[id].member.role == LFS_ROLE_DATA && seating->disks[id].sound)
            survey->sources[survey->source_count++] = survey->disks[id];

    const size_t count = lfs_growth_cull(survey->sources, survey->source_count, worst_percent);
    for (size_t i = count; i < survey->source_count; i++)
        best = fmax(best, efficiency(&survey->sources[i]));
    for (size_t i = 0; i < count; i++)
        order->sources[survey->sources[i].disk.id] =
            count == survey->source_count || efficiency(&survey->sources[i]) <= best;
}

int lfs_choose_migration(struct lfs_pool *pool, double worst_percent, struct lfs_order *order)
{
    struct survey *survey;
    const int err = take_survey(pool, order, &survey);

    if (!err)
        cull(survey, worst_percent, order);
    end_survey(survey);
    return err;
}

/* Sorts the disks into sources and targets, and gives the capacity of the rest. */
static uint64_t divide(struct survey *survey, const struct lfs_order *order)
{
    const struct lfs_seating *seating = survey->seating;
    const uint32_t segment_bytes = seating->pool->log->pool.segment_bytes;
    uint64_t slots = 0, stranded_bytes = 0;

    survey->source_count = survey->target_count = 0;
    for (lfs_disk_id_t id = 0; id < seating->count; id++) {
        const struct lfs_sitter *sitter = &seating->disks[id];
        struct lfs_prospect *disk = &survey->disks[id];

        disk->disk.free_bytes =
            lfs_excess((uint64_t)sitter->member.slots * lfs_segment_payload_bytes(segment_bytes),
                       disk->live_bytes);
        if (order->sources[id]) {
            survey->sources[survey->source_count++] = *disk;
        } else if (sitter->sound && sitter->member.role == LFS_ROLE_DATA) {
            slots += sitter->member.slots;
            survey->targets[survey->target_count++] = *disk;
        } else {
            stranded_bytes += disk->live_bytes;
        }
    }
    return slots ? lfs_capacity_bytes(slots, segment_bytes) + stranded_bytes : 0;
}

static int refuse(const struct survey *survey, const struct lfs_order *order,
                  uint64_t capacity_bytes, bool dissolves, struct lfs_error *error)
{
    char needed[LFS_SIZE_TEXT_BYTES], there[LFS_SIZE_TEXT_BYTES];

    lfs_size_text(survey->used_bytes, needed);
    lfs_size_text(capacity_bytes, there);
    if (dissolves) {
        lfs_fail(error, -ENOSPC,
                 "no spare can take over from parity disk %" PRIu32 ", and without its group "
                 "the pool would have room for %s, but holds %s",
                 order->disk, there, needed);
        lfs_advise(error,
                   "Put another disk in its place: lfsctl replace MOUNTPOINT %" PRIu32 " DISK",
                   order->disk);
    } else {
        lfs_fail(error, -ENOSPC,
                 "the data does not fit: the pool holds %s, and the other disks "
                 "can take %s",
                 needed, there);
        lfs_advise(error, "Delete some files, or add a disk.");
    }
    return -ENOSPC;
}

/* Seats spares, on paper, until the data fits. */
static int find_room(struct survey *survey, const struct lfs_order *order,
                     struct lfs_forecast *forecast, struct lfs_error *error)
{
    struct lfs_seating *seating = survey->seating;
    struct lfs_change changes[LFS_GROUP_MAX];
    size_t count = seating->pool->log->parity ? 1 : 0;
    uint64_t capacity_bytes;
    bool has_space = false;

    for (lfs_disk_id_t id = 0; id < seating->count; id++) {
        seating->disks[id].sound &= !order->sources[id];
        has_space |= order->sources[id] && seating->disks[id].member.slots;
    }
    while ((capacity_bytes = divide(survey, order)) < survey->used_bytes && has_space) {
        const int err = count ? lfs_seating_propose(seating, changes, &count) : 0;

        if (err || !count)
            return err ? err : refuse(survey, order, capacity_bytes, forecast->dissolves, error);
        forecast->grows = true;
    }
    return 0;
}

/* The parity to be copied is about as large as the fullest data disk's share. */
static void divide_for_heir(struct survey *survey, const struct lfs_order *order)
{
    const struct lfs_seating *seating = survey->seating;
    const uint32_t group = seating->disks[order->disk].member.group;

    survey->source_count = survey->target_count = 1;
    survey->sources[0] = survey->disks[order->disk];
    survey->targets[0] = survey->disks[order->heir];
    survey->targets[0].disk.free_bytes = UINT64_MAX;
    for (lfs_disk_id_t id = 0; id < seating->count; id++)
        if (seating->disks[id].member.grouped && seating->disks[id].member.group == group)
            survey->sources[0].live_bytes =
                lfs_max(survey->sources[0].live_bytes, survey->disks[id].live_bytes);
}

static int estimate(struct survey *survey, const struct lfs_order *order,
                    struct lfs_forecast *forecast)
{
    struct lfs_move move;
    const int err = lfs_growth_estimate(&survey->placer, survey->sources, survey->source_count,
                                        survey->targets, survey->target_count, false, &move);

    if (err)
        return err;
    /* Of all the sources, only the disk that retires is unplugged. */
    if (order->task == LFS_TASK_RETIRE &&
        lfs_shelf_is_usable(survey->seating->pool->shelf, order->disk))
        move.saved_watts += survey->profiles[order->disk].standby_watts;
    forecast->bytes = move.bytes;
    forecast->seconds = move.seconds;
    forecast->joules = move.joules;
    forecast->saved_watts = move.saved_watts;
    forecast->payback_seconds = move.saved_watts > 0 ? move.joules / move.saved_watts : INFINITY;
    for (size_t i = 0; i < survey->source_count; i++)
        forecast->sources[survey->sources[i].disk.id] = survey->sources[i].live_bytes;
    for (size_t i = 0; i < survey->target_count; i++) {
        const struct lfs_candidate *target = &survey->targets[i].disk;

        forecast->targets[target->id] =
            target->free_bytes != survey->disks[target->id].disk.free_bytes;
    }
    return 0;
}

int lfs_forecast_move(struct lfs_pool *pool, const struct lfs_order *order,
                      struct lfs_forecast *forecast, struct lfs_error *error)
{
    struct survey *survey;
    int err = take_survey(pool, order, &survey);

    *forecast = (struct lfs_forecast){.heir = order->heir};
    for (lfs_disk_id_t id = 0; id < pool->log->disk_count && !err; id++)
        if (order->sources[id])
            err = lfs_check_no_file_is_lost(pool, id, error);
    if (!err && order->heir != LFS_NO_DISK) {
        divide_for_heir(survey, order);
    } else if (!err) {
        forecast->dissolves = order->task == LFS_TASK_RETIRE &&
                              survey->seating->disks[order->disk].member.role == LFS_ROLE_PARITY;
        err = find_room(survey, order, forecast, error);
    }
    if (!err)
        err = estimate(survey, order, forecast);
    end_survey(survey);
    return err;
}
