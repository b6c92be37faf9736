/*
 * Three reasons to clean, the most urgent first:
 *
 * 1. Pressure: writers wait, or soon will. Take the emptiest segments, wherever they are.
 * 2. The head is running out of volatile and free disks, and would next disturb a stable one.
 *    Sift the volatile disk whose space is cheapest to win, after making room for its stable data.
 * 3. A settled disk is mostly dead, and its gain pays for whatever has to be woken.
 */
#include "cleaner/policy.h"

#include "fs/base/arith.h"

static const struct lfs_round no_round = {.kind = LFS_ROUND_NONE, .disk = LFS_NO_DISK};

static uint64_t disk_bytes(const struct lfs_clean_view *view, const struct lfs_clean_disk *disk)
{
    return disk->slots * view->segment_bytes;
}

static uint64_t pressure_margin(const struct lfs_clean_view *view)
{
    uint64_t slots = 0;

    for (uint32_t i = 0; i < view->disk_count; i++)
        slots += view->disks[i].slots;
    return lfs_min(lfs_max(slots / 128, 2), 32);
}

static bool is_short(const struct lfs_clean_view *view)
{
    return view->free_slots < view->reserve_slots + pressure_margin(view);
}

static struct lfs_round relieve_pressure(const struct lfs_clean_view *view)
{
    if (!view->starved && (!view->writing || !is_short(view)))
        return no_round;
    return (struct lfs_round){
        .kind = LFS_ROUND_GREEDY,
        .disk = LFS_NO_DISK,
        .least_gain_bytes = view->starved ? 1 : view->segment_bytes / 8,
        .goal_slots = view->reserve_slots + 2 * pressure_margin(view),
    };
}

static uint64_t free_slots_of(const struct lfs_clean_view *view, enum lfs_class disk_class)
{
    uint64_t slots = 0;

    for (uint32_t i = 0; i < view->disk_count; i++)
        slots += view->disks[i].disk_class == disk_class ? view->disks[i].free_slots : 0;
    return slots;
}

/* The disk of a class whose space is cheapest to win, if it gains this part of itself at least. */
static const struct lfs_clean_disk *cheapest(const struct lfs_clean_view *view,
                                             enum lfs_class disk_class, uint32_t least_part)
{
    const struct lfs_clean_disk *best = NULL;
    double best_merit = 0;

    for (lfs_disk_id_t id = 0; id < view->disk_count; id++) {
        const struct lfs_clean_disk *disk = &view->disks[id];
        const double merit = (disk->awake ? 1 : 0.8) * disk->aged_gain_bytes /
                             (double)(disk->live_bytes + view->segment_bytes);

        if (disk->slots && disk->disk_class == disk_class && merit > best_merit &&
            disk->gain_bytes >= disk_bytes(view, disk) / least_part) {
            best = disk;
            best_merit = merit;
        }
    }
    return best;
}

static struct lfs_round sift(const struct lfs_clean_view *view, const struct lfs_clean_disk *disk)
{
    return (struct lfs_round){.kind = LFS_ROUND_SIFT,
                              .disk = (lfs_disk_id_t)(disk - view->disks),
                              .least_gain_bytes = view->segment_bytes / 2,
                              .evicts_stable = view->disk_count > 2,
                              .in_place = true};
}

/* Emptied if other stable and free disks can take its data, and else packed where it is. */
static struct lfs_round compact(const struct lfs_clean_view *view,
                                const struct lfs_clean_disk *disk, uint64_t stable_room_slots)
{
    const lfs_disk_id_t id = (lfs_disk_id_t)(disk - view->disks);

    if ((stable_room_slots - disk->free_slots) * view->segment_bytes >=
        disk->live_bytes + disk->live_bytes / 8)
        return (struct lfs_round){.kind = LFS_ROUND_EMPTY, .disk = id};
    return (struct lfs_round){.kind = LFS_ROUND_SIFT,
                              .disk = id,
                              .least_gain_bytes = view->segment_bytes / 16,
                              .in_place = true};
}

static struct lfs_round make_room_for_head(const struct lfs_clean_view *view)
{
    const uint64_t empty_slots = free_slots_of(view, LFS_CLASS_FREE);
    const uint64_t stable_room_slots = free_slots_of(view, LFS_CLASS_STABLE) + empty_slots;
    const uint64_t head_room_slots = free_slots_of(view, LFS_CLASS_VOLATILE) + empty_slots;
    uint64_t head_slots = 0;

    for (uint32_t i = 0; i < view->disk_count; i++)
        head_slots += view->disks[i].head ? view->disks[i].slots : 0;
    if (!view->writing || (head_room_slots >= lfs_max(head_slots / 8, 6) && !is_short(view)))
        return no_round;

    /* What a sift finds stable needs room on a stable disk, or it would crowd the head. */
    const struct lfs_clean_disk *volatile_disk = cheapest(view, LFS_CLASS_VOLATILE, 6);
    const struct lfs_clean_disk *stable_disk = cheapest(view, LFS_CLASS_STABLE, 10);
    if (stable_disk &&
        (!volatile_disk || (stable_room_slots < head_slots / 4 && head_room_slots > 2)))
        return compact(view, stable_disk, stable_room_slots);
    return volatile_disk ? sift(view, volatile_disk) : no_round;
}

static double wake_joules(const struct lfs_clean_disk *disk)
{
    const struct lfs_profile *drive = disk->profile;

    return disk->awake ? 0
                       : drive->spin_up_seconds * drive->spin_up_watts +
                             drive->spin_down_seconds * drive->spin_down_watts;
}

/* Space is valued at the energy that filling it takes. */
static bool pays_for_wakes(const struct lfs_clean_view *view, const struct lfs_clean_disk *disk)
{
    const struct lfs_clean_disk asleep = {.profile = disk->profile};
    const double gain_joules =
        (double)disk->gain_bytes / disk->profile->bytes_per_second * disk->profile->active_watts;
    /* The source, and a stable disk that is most likely asleep. */
    double cost_joules = disk->live_bytes ? wake_joules(disk) + wake_joules(&asleep) : 0;

    for (uint32_t i = 0; i < view->disk_count; i++)
        if (view->disks[i].head)
            cost_joules += wake_joules(&view->disks[i]);
    return gain_joules >= cost_joules;
}

static bool fits_elsewhere(const struct lfs_clean_view *view, const struct lfs_clean_disk *disk)
{
    return lfs_excess(view->free_slots, disk->free_slots + view->reserve_slots) *
               view->segment_bytes >=
           disk->live_bytes + disk->live_bytes / 8;
}

static struct lfs_round tidy_up(const struct lfs_clean_view *view)
{
    struct lfs_round best = no_round;
    uint64_t best_bytes = 0;

    for (lfs_disk_id_t id = 0; id < view->disk_count; id++) {
        const struct lfs_clean_disk *disk = &view->disks[id];
        const uint64_t rank_bytes = disk->gain_bytes * (disk->awake ? 2 : 1);

        if (disk->head || !disk->slots || disk->gain_bytes < disk_bytes(view, disk) / 2 ||
            4 * disk->settled_slots < 3 * (disk->slots - disk->free_slots) ||
            rank_bytes <= best_bytes || !pays_for_wakes(view, disk) || !fits_elsewhere(view, disk))
            continue;
        best = (struct lfs_round){.kind = LFS_ROUND_EMPTY, .disk = id};
        best_bytes = rank_bytes;
    }
    return best;
}

struct lfs_round lfs_clean_decide(const struct lfs_clean_view *view)
{
    const struct lfs_round urgent = relieve_pressure(view);

    if (view->starved || view->policy == LFS_CLEAN_GREEDY)
        return urgent;

    const struct lfs_round roomy = make_room_for_head(view);
    if (roomy.kind != LFS_ROUND_NONE)
        return roomy;
    return urgent.kind != LFS_ROUND_NONE ? urgent : tidy_up(view);
}

struct lfs_round lfs_clean_decide_asked(const struct lfs_clean_view *view, lfs_disk_id_t id)
{
    const struct lfs_clean_disk *disk = &view->disks[id];

    if (!disk->slots || disk->gain_bytes < view->segment_bytes)
        return no_round;
    if (!disk->head && 3 * disk->gain_bytes >= disk->live_bytes && fits_elsewhere(view, disk))
        return (struct lfs_round){.kind = LFS_ROUND_EMPTY, .disk = id};
    return (struct lfs_round){
        .kind = LFS_ROUND_SIFT, .disk = id, .least_gain_bytes = view->segment_bytes / 16};
}

double lfs_clean_merit(const struct lfs_clean_view *view, lfs_disk_id_t disk, uint32_t gain_bytes)
{
    const bool costs_wake = view->policy != LFS_CLEAN_GREEDY && !view->disks[disk].awake;

    return gain_bytes * (costs_wake ? 0.75 : 1);
}
