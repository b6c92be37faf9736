#include "tools/sim/victims.h"

#include "fs/log/geometry.h"
#include "tools/sim/space.h"

#include <stdlib.h>

/* Ranking every segment pays once for this part of them. */
#define LIST_SHARE 64u

struct sim_victim {
    struct sim_segment *segment;
    double merit;
    size_t order;
};

static bool is_worth_taking(const struct sim *sim, const struct lfs_round *round,
                            const struct sim_segment *segment)
{
    if (!segment->used || segment == sim->head.open || segment == sim->stable.open)
        return false;
    if (lfs_gain_bytes(segment->row.live_bytes, sim->segment_bytes) >= round->least_gain_bytes)
        return true;

    const struct lfs_ages ages = sim_space_ages(sim);
    return round->evicts_stable && lfs_segment_class(&ages, &segment->row) == LFS_CLASS_STABLE;
}

static int best_first(const void *left, const void *right)
{
    const struct sim_victim *a = left, *b = right;

    if (a->merit != b->merit)
        return a->merit > b->merit ? -1 : 1;
    return (a->order > b->order) - (a->order < b->order);
}

static void rank_all(struct sim_victims *victims, struct sim *sim,
                     const struct lfs_clean_view *view, const struct lfs_round *round)
{
    size_t count = 0;

    free(victims->list);
    *victims = (struct sim_victims){0};
    victims->list = calloc(sim->slots + 1, sizeof *victims->list);
    if (!victims->list) {
        sim_fail(sim, -ENOMEM);
        return;
    }
    for (lfs_disk_id_t id = 0; id < view->disk_count; id++) {
        const struct sim_disk *disk = &sim->disks[id];

        for (lfs_slot_t slot = 0; disk->used_slots && !disk->retired && slot < disk->slots;
             slot++) {
            struct sim_segment *segment = &disk->segments[slot];
            const uint32_t gain_bytes = lfs_gain_bytes(segment->row.live_bytes, sim->segment_bytes);

            if (!is_worth_taking(sim, round, segment))
                continue;
            victims->list[count] =
                (struct sim_victim){segment, lfs_clean_merit(view, id, gain_bytes), count};
            count++;
        }
    }
    qsort(victims->list, count, sizeof *victims->list, best_first);
    victims->count = (count + LIST_SHARE - 1) / LIST_SHARE;
}

static struct sim_segment *next_listed(struct sim_victims *victims, const struct sim *sim,
                                       const struct lfs_round *round)
{
    while (victims->next < victims->count) {
        struct sim_segment *segment = victims->list[victims->next++].segment;

        if (is_worth_taking(sim, round, segment))
            return segment;
    }
    return NULL;
}

struct sim_segment *sim_victims_next(struct sim_victims *victims, struct sim *sim,
                                     const struct lfs_clean_view *view,
                                     const struct lfs_round *round)
{
    if (round->kind != LFS_ROUND_GREEDY) {
        const struct sim_disk *disk = &sim->disks[round->disk];

        for (; disk->used_slots && victims->slot < disk->slots; victims->slot++)
            if (is_worth_taking(sim, round, &disk->segments[victims->slot]))
                return &disk->segments[victims->slot++];
        return NULL;
    }
    if (sim->free_slots >= round->goal_slots)
        return NULL;

    struct sim_segment *listed = next_listed(victims, sim, round);
    if (listed)
        return listed;
    rank_all(victims, sim, view, round);
    return next_listed(victims, sim, round);
}
