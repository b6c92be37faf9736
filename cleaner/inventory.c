#include "cleaner/inventory.h"

#include "fs/base/arith.h"
#include "fs/log/geometry.h"
#include "fs/log/space.h"

#include <stdlib.h>
#include <string.h>

static int describe_disk(struct lfs_log *log, lfs_disk_id_t id, struct lfs_clean_disk *summary)
{
    const struct lfs_log_disk *disk = log->disks[id];
    const struct lfs_census *census;
    const int err = lfs_space_census(log, id, &census);
    const bool head = id == log->mark.next.place.disk;

    *summary = (struct lfs_clean_disk){
        .profile = &disk->profile,
        .slots = disk->writable ? disk->slots : 0,
        .free_slots = disk->writable ? disk->slots - disk->used_slots : 0,
        .settled_slots = census->settled_segments,
        .live_bytes = census->live_bytes[LFS_CLASS_VOLATILE] + census->live_bytes[LFS_CLASS_STABLE],
        .gain_bytes = census->gain_bytes,
        .aged_gain_bytes = census->aged_gain_bytes,
        .disk_class = lfs_disk_class(census->segments, head),
        .awake = lfs_shelf_is_awake(log->shelf, id),
        .head = head,
    };
    return err;
}

int lfs_inventory_take(struct lfs_inventory *inventory, struct lfs_log *log)
{
    struct lfs_clean_view *view = &inventory->view;
    int err = 0;

    view->segment_bytes = log->pool.segment_bytes;
    view->free_slots = log->free_slots;
    view->reserve_slots = lfs_space_reserve(log, LFS_TIER_WRITE);
    view->starved = log->starved;
    view->disks = inventory->disks;
    view->disk_count = log->disk_count;
    for (lfs_disk_id_t id = 0; id < view->disk_count && !err; id++)
        err = describe_disk(log, id, &inventory->disks[id]);
    return err;
}

void lfs_inventory_shun(struct lfs_inventory *inventory, const struct lfs_victim *victim)
{
    inventory->shunned[inventory->shunned_count++ % LFS_SHUNNED_MAX] =
        (struct lfs_place){victim->disk, victim->slot, victim->live_bytes};
}

/* Only while it is as it was: once the damaged file is deleted, it is worth another try. */
static bool is_shunned(const struct lfs_inventory *inventory, const struct lfs_victim *victim)
{
    const struct lfs_place place = {victim->disk, victim->slot, victim->live_bytes};

    for (size_t i = 0; i < lfs_min(inventory->shunned_count, LFS_SHUNNED_MAX); i++)
        if (lfs_place_equal(&inventory->shunned[i], &place))
            return true;
    return false;
}

struct search {
    const struct lfs_inventory *inventory;
    const struct lfs_log *log;
    const struct lfs_round *round;
    struct lfs_ages ages;
    lfs_disk_id_t disk;
    struct lfs_victims *victims;
};

static void insert_by_merit(struct lfs_victims *victims, const struct lfs_victim *victim)
{
    size_t at = victims->count;

    while (at && victims->list[at - 1].merit < victim->merit)
        at--;
    if (at == LFS_VICTIMS_MAX)
        return;
    victims->count = lfs_min(victims->count + 1, LFS_VICTIMS_MAX);
    memmove(&victims->list[at + 1], &victims->list[at], (victims->count - 1 - at) * sizeof *victim);
    victims->list[at] = *victim;
}

static int consider(void *context, lfs_slot_t slot, const struct lfs_segment *segment)
{
    const struct search *search = context;
    const struct lfs_round *round = search->round;
    struct lfs_victim victim = {
        .disk = search->disk,
        .slot = slot,
        .live_bytes = (uint32_t)segment->live_bytes,
        .gain_bytes = lfs_gain_bytes(segment->live_bytes, search->log->pool.segment_bytes),
        .stable = lfs_segment_class(&search->ages, segment) == LFS_CLASS_STABLE,
        .pinned = lfs_space_is_pinned(search->log, segment),
    };

    if ((victim.gain_bytes < round->least_gain_bytes && !(round->evicts_stable && victim.stable)) ||
        lfs_space_is_open(search->log, victim.disk, slot) || is_shunned(search->inventory, &victim))
        return 0;
    if (round->kind == LFS_ROUND_GREEDY) {
        victim.merit = lfs_clean_merit(&search->inventory->view, victim.disk, victim.gain_bytes);
        insert_by_merit(search->victims, &victim);
        return 0;
    }
    search->victims->list[search->victims->count++] = victim;
    return search->victims->count == LFS_VICTIMS_MAX ? LFS_SCAN_STOP : 0;
}

int lfs_inventory_victims(const struct lfs_inventory *inventory, struct lfs_log *log,
                          const struct lfs_round *round, lfs_slot_t from,
                          struct lfs_victims *victims)
{
    struct search search = {inventory, log, round, lfs_space_ages(log), round->disk, victims};
    int err = 0;

    victims->count = 0;
    if (round->kind != LFS_ROUND_GREEDY)
        return lfs_index_segments(log->index, round->disk, from, consider, &search);
    for (search.disk = 0; search.disk < inventory->view.disk_count && !err; search.disk++)
        if (search.disk != round->disk && log->disks[search.disk]->writable &&
            inventory->disks[search.disk].gain_bytes)
            err = lfs_index_segments(log->index, search.disk, 0, consider, &search);
    return err;
}

static void note_wake(const struct lfs_inventory *inventory, lfs_disk_id_t disk,
                      struct lfs_clean_report *report)
{
    report->wakes[disk] |= !inventory->disks[disk].awake;
}

static void forecast_victim(const struct lfs_inventory *inventory, const struct lfs_log *log,
                            const struct lfs_victim *victim, struct lfs_clean_report *report)
{
    report->segments++;
    report->cleans[victim->disk] = true;
    report->freed_bytes += log->pool.segment_bytes - victim->live_bytes;
    *(victim->stable ? &report->stable_bytes : &report->volatile_bytes) += victim->live_bytes;
    if (victim->live_bytes)
        note_wake(inventory, victim->disk, report);
    if (victim->live_bytes || victim->pinned)
        note_wake(inventory, log->mark.next.place.disk, report);
}

int lfs_inventory_forecast(const struct lfs_inventory *inventory, struct lfs_log *log,
                           const struct lfs_round *round, struct lfs_clean_report *report)
{
    struct lfs_victims *victims = malloc(sizeof *victims);
    lfs_slot_t from = 0;
    lfs_disk_id_t target;
    int err = victims ? 0 : -ENOMEM;

    while (!err && !(err = lfs_inventory_victims(inventory, log, round, from, victims)) &&
           victims->count) {
        for (size_t i = 0; i < victims->count; i++)
            forecast_victim(inventory, log, &victims->list[i], report);
        from = victims->list[victims->count - 1].slot + 1;
    }
    free(victims);
    if (!err && report->stable_bytes &&
        !lfs_space_rank(log, LFS_STREAM_STABLE, round->disk, &target))
        note_wake(inventory, target, report);
    return err;
}
