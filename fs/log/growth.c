#include "fs/log/growth.h"

#include "fs/base/arith.h"

#include <math.h>
#include <stdlib.h>

static void swap(struct lfs_prospect *a, struct lfs_prospect *b)
{
    const struct lfs_prospect kept = *a;

    *a = *b;
    *b = kept;
}

bool lfs_growth_is_due(uint64_t used_bytes, uint64_t capacity_bytes, double trigger_percent)
{
    return 100 * (double)used_bytes >= trigger_percent * (double)capacity_bytes;
}

static bool passes(const struct lfs_growth_filter *filter, const struct lfs_prospect *prospect)
{
    const struct lfs_candidate *disk = &prospect->disk;

    return !disk->draining && disk->free_bytes >= lfs_max(filter->least_free_bytes, 1) &&
           (!filter->most_age_ns || prospect->age_ns <= filter->most_age_ns) &&
           (filter->most_active_watts <= 0 ||
            disk->profile->active_watts <= filter->most_active_watts);
}

size_t lfs_growth_filter(const struct lfs_growth_filter *filter, struct lfs_prospect *prospects,
                         size_t count)
{
    size_t kept = 0;

    for (size_t i = 0; i < count; i++)
        if (passes(filter, &prospects[i]))
            swap(&prospects[kept++], &prospects[i]);
    return kept;
}

static int by_id(const struct lfs_prospect *a, const struct lfs_prospect *b)
{
    return (a->disk.id > b->disk.id) - (a->disk.id < b->disk.id);
}

static int best_first(const void *left, const void *right, void *placer)
{
    const struct lfs_prospect *a = left, *b = right;
    const double lead =
        lfs_placement_score(placer, &a->disk) - lfs_placement_score(placer, &b->disk);

    return lead > 0 ? -1 : lead < 0 ? 1 : by_id(a, b);
}

static int worst_first(const void *left, const void *right, void *placer)
{
    return -best_first(left, right, placer);
}

static int fullest_first(const void *left, const void *right)
{
    const struct lfs_prospect *a = left, *b = right;

    if (a->disk.free_bytes == b->disk.free_bytes)
        return by_id(a, b);
    return a->disk.free_bytes < b->disk.free_bytes ? -1 : 1;
}

void lfs_growth_rank(const struct lfs_placer *placer, struct lfs_prospect *prospects, size_t count)
{
    if (count)
        qsort_r(prospects, count, sizeof *prospects, best_first, (void *)placer);
}

static bool has_drive(const struct lfs_prospect *prospects, size_t count, uint32_t drive)
{
    for (size_t i = 0; i < count; i++)
        if (prospects[i].drive == drive)
            return true;
    return false;
}

bool lfs_growth_propose(const struct lfs_placer *placer, struct lfs_prospect *prospects,
                        size_t count, size_t width)
{
    size_t taken = 0;

    lfs_growth_rank(placer, prospects, count);
    for (size_t i = 0; i < count && taken < width; i++)
        if (!has_drive(prospects, taken, prospects[i].drive))
            swap(&prospects[taken++], &prospects[i]);
    if (!taken || taken < width)
        return false;
    qsort(prospects, width, sizeof *prospects, fullest_first);
    return true;
}

size_t lfs_growth_cull(struct lfs_prospect *prospects, size_t count, double percent)
{
    struct lfs_placer judge = {LFS_PLACEMENT_SPACE_PER_WATT, 0};
    size_t used = 0;

    for (size_t i = 0; i < count; i++)
        if (prospects[i].live_bytes)
            swap(&prospects[used++], &prospects[i]);
    if (!used || percent <= 0)
        return 0;
    qsort_r(prospects, used, sizeof *prospects, worst_first, &judge);
    return (size_t)ceil((double)used * fmin(percent, 100) / 100);
}

static double wake_joules(const struct lfs_candidate *disk)
{
    const struct lfs_profile *drive = disk->profile;

    return disk->awake
               ? 0
               : drive->spin_up_seconds * (drive->spin_up_watts - drive->standby_watts) +
                     drive->spin_down_seconds * (drive->spin_down_watts - drive->standby_watts);
}

/* The faster disk idles while it waits for the slower. */
static double copy_joules(const struct lfs_profile *drive, uint64_t bytes, double seconds)
{
    return (double)bytes / drive->bytes_per_second * (drive->active_watts - drive->idle_watts) +
           seconds * (drive->idle_watts - drive->standby_watts);
}

/* The time awake goes with the data. That it may overlap the target's own is not counted on. */
static void pour(const struct lfs_prospect *source, struct lfs_prospect *target, uint64_t bytes,
                 struct lfs_move *move)
{
    const struct lfs_profile *from = source->disk.profile, *to = target->disk.profile;
    const double seconds = (double)bytes / fmin(from->bytes_per_second, to->bytes_per_second);
    const double share = source->awake_share * (double)bytes / (double)source->live_bytes;

    move->bytes += bytes;
    move->seconds += seconds;
    move->joules += copy_joules(from, bytes, seconds) + copy_joules(to, bytes, seconds);
    move->saved_watts +=
        share * ((from->idle_watts - from->standby_watts) - (to->idle_watts - to->standby_watts));
    target->disk.free_bytes -= bytes;
}

int lfs_growth_estimate(const struct lfs_placer *placer, const struct lfs_prospect *sources,
                        size_t source_count, struct lfs_prospect *targets, size_t target_count,
                        bool unplugged, struct lfs_move *move)
{
    size_t next = 0, woken = SIZE_MAX;

    *move = (struct lfs_move){.payback_seconds = INFINITY};
    lfs_growth_rank(placer, targets, target_count);
    for (const struct lfs_prospect *source = sources; source < sources + source_count; source++) {
        move->joules += source->live_bytes ? wake_joules(&source->disk) : 0;
        move->saved_watts += unplugged ? source->disk.profile->standby_watts : 0;
        for (uint64_t left = source->live_bytes, bytes; left; left -= bytes) {
            while (next < target_count && !targets[next].disk.free_bytes)
                next++;
            if (next == target_count)
                return -ENOSPC;
            move->joules += next == woken ? 0 : wake_joules(&targets[next].disk);
            woken = next;
            bytes = lfs_min(left, targets[next].disk.free_bytes);
            pour(source, &targets[next], bytes, move);
        }
    }
    if (move->saved_watts > 0)
        move->payback_seconds = move->joules / move->saved_watts;
    return 0;
}
