#include "tools/sim/cleaner.h"

#include "fs/base/arith.h"
#include "fs/base/units.h"
#include "tools/sim/groups.h"
#include "tools/sim/log.h"
#include "tools/sim/space.h"
#include "tools/sim/victims.h"

#include <stdlib.h>

/* It looks for work each time that the head has filled this part of its disk, or a segment. */
#define LOOK_SHARE 64u

struct sim_cleaner {
    struct lfs_round round;
    struct sim_victims victims;
    uint64_t free_before; /* the round began */
    lfs_seq_t look_seq;
    lfs_ns_t step_ns;    /* or LFS_NEVER while it rests */
    lfs_ns_t migrate_ns; /* or LFS_NEVER once the disks are culled */
    bool migrating;
    struct lfs_clean_view view;
    struct lfs_clean_disk disks[];
};

int sim_cleaner_create(struct sim *sim)
{
    const struct sim_config *config = sim->config;
    struct sim_cleaner *made = calloc(1, sizeof *made + config->disk_count * sizeof made->disks[0]);

    sim->cleaner = made;
    if (!made)
        return -ENOMEM;
    made->step_ns = LFS_NEVER;
    made->migrate_ns = config->migrate_percent > 0 ? config->migrate_ns : LFS_NEVER;
    return 0;
}

void sim_cleaner_destroy(struct sim_cleaner *cleaner)
{
    if (cleaner)
        free(cleaner->victims.list);
    free(cleaner);
}

static struct lfs_clean_disk describe_disk(struct sim *sim, lfs_disk_id_t id)
{
    const struct sim_disk *disk = &sim->disks[id];
    const struct sim_census *census = sim_space_census(sim, id);

    return (struct lfs_clean_disk){
        .profile = disk->profile,
        .slots = disk->retired ? 0 : disk->slots,
        .free_slots = disk->retired ? 0 : disk->slots - disk->used_slots,
        .settled_slots = census->settled_slots,
        .live_bytes = disk->live_bytes,
        .gain_bytes = census->gain_bytes,
        .aged_gain_bytes = census->aged_gain_bytes,
        .disk_class = lfs_disk_class(census->segments, id == sim->head.disk),
        .awake = sim_drives_is_awake(sim->drives, id),
        .head = id == sim->head.disk,
    };
}

static struct lfs_round decide(struct sim *sim, bool starved)
{
    struct sim_cleaner *cleaner = sim->cleaner;

    cleaner->view = (struct lfs_clean_view){.policy = LFS_CLEAN_CLASSIFY,
                                            .segment_bytes = sim->segment_bytes,
                                            .free_slots = sim->free_slots,
                                            .reserve_slots = sim_space_reserve_slots(sim),
                                            .starved = starved,
                                            .writing = true,
                                            .disks = cleaner->disks,
                                            .disk_count = sim->config->disk_count};
    for (lfs_disk_id_t id = 0; id < cleaner->view.disk_count; id++)
        cleaner->disks[id] = describe_disk(sim, id);
    return lfs_clean_decide(&cleaner->view);
}

static void move_piece(struct sim *sim, const struct sim_piece *piece, struct sim_stream *stream)
{
    struct sim_extent extent = {piece->file, piece->range.from_bytes, piece->range.to_bytes};
    const uint32_t born = piece->born;

    sim_log_punch(sim, extent);
    while (extent.from_bytes < extent.to_bytes && !sim->failure)
        extent.from_bytes += sim_log_append(sim, stream, extent, born);
}

/* Returns when the slowest of the disks has done its part. */
static lfs_ns_t move_segment(struct sim *sim, struct sim_segment *segment)
{
    const struct sim_transfer read = {
        .disk = segment->disk, .size_bytes = segment->row.live_bytes, .seeks = 1, .upkeep = true};
    const struct lfs_ages ages = sim_space_ages(sim);
    const bool retired = sim->disks[segment->disk].retired;
    const bool stable = retired || lfs_segment_class(&ages, &segment->row) == LFS_CLASS_STABLE;
    lfs_ns_t done_ns = sim_drives_submit(sim->drives, &read);
    bool to_head = false;

    *(retired ? &sim->counts->migrated_bytes : &sim->counts->cleaned_bytes) += read.size_bytes;
    /* Its last piece frees the segment, and may be the first to fill it again. */
    for (bool more = true; more && !sim->failure;) {
        const struct sim_piece *piece = TAILQ_FIRST(&segment->pieces);
        const bool stays_hot = !stable && !lfs_is_old(&ages, piece->born);

        more = TAILQ_NEXT(piece, link) != NULL;
        to_head |= stays_hot;
        move_piece(sim, piece, stays_hot ? &sim->head : &sim->stable);
    }
    if (to_head)
        done_ns = lfs_later(done_ns, sim_log_flush(sim, &sim->head));
    return lfs_later(done_ns, sim_log_flush(sim, &sim->stable));
}

static void begin_round(struct sim *sim, struct lfs_round round)
{
    struct sim_cleaner *cleaner = sim->cleaner;

    cleaner->round = round;
    cleaner->victims.slot = 0;
    cleaner->free_before = sim->free_slots;
    if (round.kind != LFS_ROUND_EMPTY)
        return;
    sim->disks[round.disk].draining = true;
    if (sim->head.disk == round.disk)
        sim_log_seal(sim, &sim->head);
    if (sim->stable.disk == round.disk)
        sim_log_seal(sim, &sim->stable);
}

static void end_round(struct sim *sim)
{
    struct lfs_round *round = &sim->cleaner->round;

    if (round->kind == LFS_ROUND_EMPTY)
        sim->disks[round->disk].draining = false;
    round->kind = LFS_ROUND_NONE;
}

/* False if the round has nothing left. */
static bool advance_round(struct sim *sim)
{
    struct sim_cleaner *cleaner = sim->cleaner;
    struct sim_segment *victim =
        cleaner->round.kind == LFS_ROUND_NONE || sim->failure
            ? NULL
            : sim_victims_next(&cleaner->victims, sim, &cleaner->view, &cleaner->round);

    if (victim)
        cleaner->step_ns = move_segment(sim, victim);
    return victim != NULL;
}

static bool begin_migration_round(struct sim *sim)
{
    for (lfs_disk_id_t id = 0; id < sim->config->disk_count; id++) {
        if (sim->disks[id].retired && sim->disks[id].used_slots) {
            begin_round(sim, (struct lfs_round){.kind = LFS_ROUND_EMPTY, .disk = id});
            return true;
        }
    }
    sim->cleaner->migrating = false;
    sim->placer.policy = sim->config->options.placement;
    return false;
}

static void make_room(struct sim *sim)
{
    const uint64_t reserve_slots = sim_space_reserve_slots(sim);

    if (sim->free_slots >= reserve_slots)
        return;
    end_round(sim);
    begin_round(sim, decide(sim, true));
    while (sim->free_slots < reserve_slots && advance_round(sim))
        continue;
    if (sim->free_slots < reserve_slots)
        sim_groups_grow(sim, sim_space_capacity_bytes(sim) - sim->live_bytes);
    if (sim->free_slots < reserve_slots)
        sim_fail(sim, -ENOSPC);
}

/* One round may lead to another, but only while each frees something. */
static void choose_round(struct sim *sim)
{
    struct sim_cleaner *cleaner = sim->cleaner;
    const bool futile =
        cleaner->round.kind != LFS_ROUND_NONE && sim->free_slots <= cleaner->free_before;

    end_round(sim);
    if (cleaner->migrating && begin_migration_round(sim))
        return;
    if (!futile)
        begin_round(sim, decide(sim, false));
    if (cleaner->round.kind != LFS_ROUND_NONE)
        return;
    cleaner->step_ns = LFS_NEVER;
    cleaner->look_seq =
        sim->seq + 1 +
        (futile ? sim_space_ages(sim).settle / 16 : sim->disks[sim->head.disk].slots / LOOK_SHARE);
}

lfs_ns_t sim_cleaner_next_ns(const struct sim *sim)
{
    return sim->cleaner ? lfs_earlier(sim->cleaner->step_ns, sim->cleaner->migrate_ns) : LFS_NEVER;
}

void sim_cleaner_step(struct sim *sim)
{
    struct sim_cleaner *cleaner = sim->cleaner;

    if (cleaner->migrate_ns <= sim_drives_now_ns(sim->drives)) {
        end_round(sim);
        cleaner->step_ns = cleaner->migrate_ns;
        cleaner->migrate_ns = LFS_NEVER;
        cleaner->migrating = true;
        sim->placer.policy = sim->config->migrate_policy;
        sim_groups_cull(sim);
        return;
    }
    if (cleaner->migrating)
        make_room(sim);
    if (!advance_round(sim))
        choose_round(sim);
}

void sim_cleaner_admit(struct sim *sim)
{
    struct sim_cleaner *cleaner = sim->cleaner;

    make_room(sim);
    if (sim->has_deaths && cleaner->step_ns == LFS_NEVER && sim->seq >= cleaner->look_seq)
        cleaner->step_ns = sim_drives_now_ns(sim->drives);
}
