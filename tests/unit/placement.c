/* The five placement policies, and growth and migration under them. */
#include "fs/base/arith.h"
#include "fs/log/growth.h"
#include "tests/support/fixture.h"

#include <coldlfs/stats.h>

#include <math.h>
#include <stdlib.h>

#define GB UINT64_C(1000000000)
#define DAY (86400 * LFS_SECOND)
#define DRIVE(gigabytes, megabytes_a_second, watts)                                                \
    {                                                                                              \
        .capacity_bytes = (gigabytes)*GB, .bytes_per_second = (megabytes_a_second)*1e6,            \
        .active_watts = (watts), .idle_watts = (watts)-1, .standby_watts = 1,                      \
        .spin_up_seconds = 10, .spin_up_watts = 21                                                 \
    }

enum {
    PLAIN,
    DENSE,
    FAST,
    BALANCED,
    HUNGRY,
    DISKS
};

/* GB/W: 100, 200, 50, 150, 80. Times MB/s: 5000, 6000, 10000, 15000, 4800. */
static const struct lfs_profile drives[DISKS] = {
    [PLAIN] = DRIVE(1000, 50, 10),    [DENSE] = DRIVE(1000, 30, 5),   [FAST] = DRIVE(500, 200, 10),
    [BALANCED] = DRIVE(1200, 100, 8), [HUNGRY] = DRIVE(1600, 60, 20),
};

static const struct lfs_placer thrifty = {LFS_PLACEMENT_SPACE_PER_WATT, 0};

static void make_candidates(struct lfs_candidate disks[DISKS])
{
    for (lfs_disk_id_t id = 0; id < DISKS; id++)
        disks[id] = (struct lfs_candidate){.id = id,
                                           .profile = &drives[id],
                                           .size_bytes = drives[id].capacity_bytes,
                                           .free_bytes = drives[id].capacity_bytes};
}

static void make_prospects(struct lfs_prospect prospects[DISKS])
{
    struct lfs_candidate disks[DISKS];

    make_candidates(disks);
    for (uint32_t id = 0; id < DISKS; id++)
        prospects[id] = (struct lfs_prospect){.disk = disks[id], .drive = id};
}

static unsigned set_of(const struct lfs_prospect *prospects, size_t count)
{
    unsigned set = 0;

    for (size_t i = 0; i < count; i++)
        set |= 1u << prospects[i].disk.id;
    return set;
}

static void each_policy_picks_what_its_definition_says(void **state)
{
    static const struct {
        const char *name;
        lfs_disk_id_t order[DISKS];
    } cases[] = {
        {"space-per-watt", {DENSE, BALANCED, PLAIN, HUNGRY, FAST}},
        {"bandwidth", {FAST, BALANCED, HUNGRY, PLAIN, DENSE}},
        {"combo", {BALANCED, FAST, DENSE, PLAIN, HUNGRY}},
        {"power", {HUNGRY, PLAIN, FAST, BALANCED, DENSE}},
    };
    struct lfs_prospect prospects[DISKS];
    struct lfs_candidate disks[DISKS];
    struct lfs_placer placer = {0};

    (void)state;
    make_candidates(disks);
    make_prospects(prospects);
    for (size_t i = 0; i < LFS_COUNT_OF(cases); i++) {
        const lfs_disk_id_t *order = cases[i].order;

        assert_int_equal(lfs_parse_placement(cases[i].name, &placer.policy, NULL), 0);
        assert_int_equal(lfs_place_stream(&placer, LFS_STREAM_LOG, disks, DISKS), order[0]);
        assert_int_equal(lfs_place_stream(&placer, LFS_STREAM_STABLE, disks, DISKS), order[0]);
        lfs_growth_rank(&placer, prospects, DISKS);
        for (size_t rank = 0; rank < DISKS; rank++)
            assert_int_equal(prospects[rank].disk.id, order[rank]);
    }
}

static void random_favours_no_disk_and_repeats_for_a_seed(void **state)
{
    struct lfs_candidate disks[DISKS];
    unsigned picks[DISKS] = {0};

    (void)state;
    make_candidates(disks);
    for (uint64_t seed = 0; seed < 5000; seed++) {
        const struct lfs_placer placer = {LFS_PLACEMENT_RANDOM, seed};
        const lfs_disk_id_t pick = lfs_place_stream(&placer, LFS_STREAM_LOG, disks, DISKS);

        assert_int_equal(lfs_place_stream(&placer, LFS_STREAM_LOG, disks + pick, DISKS - pick),
                         pick);
        picks[pick]++;
    }
    for (size_t id = 0; id < DISKS; id++)
        assert_in_range(picks[id], 900, 1100);
}

static void no_policy_wakes_a_disk_while_one_in_use_spins(void **state)
{
    struct lfs_candidate disks[DISKS];

    (void)state;
    make_candidates(disks);
    disks[PLAIN].disk_class = LFS_CLASS_VOLATILE;
    disks[PLAIN].awake = true;
    for (size_t policy = 0; lfs_placement_name(policy); policy++) {
        const struct lfs_placer placer = {(enum lfs_placement)policy, 1};

        assert_int_equal(lfs_place_stream(&placer, LFS_STREAM_LOG, disks, DISKS), PLAIN);
    }
}

/* The disks differ only in size. A new pool starts on the largest, which is the last. */
static lfs_disk_id_t head_after_one_disk_of_writes(const char *option)
{
    struct rig *rig = rig_create(0, 0);
    lfs_disk_id_t head = LFS_NO_DISK;
    struct lfs_stats *stats;

    for (uint32_t id = 0; id < 3; id++)
        rig_add_disk(rig, LFS_DISK_MIN_BYTES + id * 4 * LFS_MIB);

    struct fixture *fixture = fixture_format(rig, 0);
    assert_int_equal(lfs_options_set(&fixture->options, option, false, NULL), 0);
    fixture_open(fixture);
    assert_int_equal(fixture_put_file(fixture, "file", 1, LFS_DISK_MIN_BYTES + 16 * LFS_MIB), 0);
    assert_int_equal(fixture_sync(fixture), 0);
    assert_int_equal(lfs_pool_stats(fixture->pool, &stats), 0);
    for (uint32_t id = 0; id < stats->disk_count; id++)
        head = stats->disks[id].head ? id : head;
    free(stats);
    fixture_destroy(fixture);
    return head;
}

static void the_option_steers_a_pools_head(void **state)
{
    (void)state;
    assert_int_equal(head_after_one_disk_of_writes("placement=space-per-watt"), 1);
    assert_int_equal(head_after_one_disk_of_writes("placement=bandwidth"), 0);
}

static void growth_is_due_from_the_trigger_on(void **state)
{
    (void)state;
    assert_false(lfs_growth_is_due(899, 1000, LFS_GROWTH_TRIGGER_PERCENT));
    assert_true(lfs_growth_is_due(900, 1000, LFS_GROWTH_TRIGGER_PERCENT));
    assert_true(lfs_growth_is_due(0, 0, LFS_GROWTH_TRIGGER_PERCENT));
}

static void the_filter_drops_old_hungry_small_full_and_draining_disks(void **state)
{
    const struct lfs_growth_filter none = {0}, strict = {730 * DAY, 10, 600 * GB};
    struct lfs_prospect prospects[DISKS];

    (void)state;
    make_prospects(prospects);
    prospects[DENSE].age_ns = 731 * DAY;
    assert_int_equal(lfs_growth_filter(&none, prospects, DISKS), DISKS);
    assert_int_equal(set_of(prospects, lfs_growth_filter(&strict, prospects, DISKS)),
                     1u << PLAIN | 1u << BALANCED);
    assert_int_equal(set_of(prospects, DISKS), (1u << DISKS) - 1);
    prospects[0].disk.draining = true;
    prospects[1].disk.free_bytes = 0;
    assert_int_equal(lfs_growth_filter(&none, prospects, DISKS), DISKS - 2);
}

static void a_group_takes_the_best_drives_once_each_with_the_largest_last(void **state)
{
    struct lfs_prospect prospects[DISKS];

    (void)state;
    make_prospects(prospects);
    prospects[PLAIN].drive = prospects[DENSE].drive;
    assert_true(lfs_growth_propose(&thrifty, prospects, DISKS, 3));
    assert_int_equal(prospects[0].disk.id, DENSE);
    assert_int_equal(prospects[1].disk.id, BALANCED);
    assert_int_equal(prospects[2].disk.id, HUNGRY);
    assert_false(lfs_growth_propose(&thrifty, prospects, DISKS, DISKS));
}

static void migration_culls_the_worst_disks_that_hold_data(void **state)
{
    struct lfs_prospect prospects[DISKS];

    (void)state;
    make_prospects(prospects);
    for (size_t id = 0; id < DISKS; id++)
        prospects[id].live_bytes = id == FAST ? 0 : GB;
    assert_int_equal(lfs_growth_cull(prospects, DISKS, 0), 0);
    assert_int_equal(set_of(prospects, lfs_growth_cull(prospects, DISKS, 1)), 1u << HUNGRY);
    assert_int_equal(set_of(prospects, lfs_growth_cull(prospects, DISKS, 50)),
                     1u << HUNGRY | 1u << PLAIN);
    assert_int_equal(lfs_growth_cull(prospects, DISKS, 100), DISKS - 1);
}

static void a_move_costs_and_pays_back_what_the_profiles_give(void **state)
{
    struct lfs_prospect all[DISKS];
    struct lfs_move move;

    (void)state;
    make_prospects(all);

    struct lfs_prospect source = all[HUNGRY];
    source.live_bytes = 30 * GB;
    source.awake_share = 0.1;
    assert_int_equal(lfs_growth_estimate(&thrifty, &source, 1, all, HUNGRY, true, &move), 0);
    assert_int_equal(all[0].disk.id, DENSE);
    assert_int_equal(all[0].disk.free_bytes, 970 * GB);
    assert_int_equal(move.bytes, 30 * GB);
    assert_float_equal(move.seconds, 1000, 1e-3);
    /* Two wakes; the source works half the time, and the target all of it. */
    assert_float_equal(move.joules, 2 * 200 + (500 * 1 + 1000 * 18) + 1000 * 4, 1e-2);
    assert_float_equal(move.saved_watts, 1 + 0.1 * (18 - 3), 1e-6);
    assert_float_equal(move.payback_seconds, 22900 / 2.5, 1e-2);
}

static void a_move_spills_over_and_is_refused_if_it_cannot_fit(void **state)
{
    struct lfs_prospect all[DISKS];
    struct lfs_move move;

    (void)state;
    make_prospects(all);
    all[PLAIN].live_bytes = 600 * GB;
    all[DENSE].live_bytes = 1000 * GB;
    all[DENSE].awake_share = 1;
    assert_int_equal(lfs_growth_estimate(&thrifty, all, 2, all + FAST, 2, false, &move), 0);
    assert_int_equal(all[FAST].disk.free_bytes + all[BALANCED].disk.free_bytes, 100 * GB);
    assert_true(move.saved_watts < 0 && isinf(move.payback_seconds));
    assert_int_equal(lfs_growth_estimate(&thrifty, all, 1, all + FAST, 2, false, &move), -ENOSPC);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_policy_picks_what_its_definition_says),
        cmocka_unit_test(random_favours_no_disk_and_repeats_for_a_seed),
        cmocka_unit_test(no_policy_wakes_a_disk_while_one_in_use_spins),
        cmocka_unit_test(the_option_steers_a_pools_head),
        cmocka_unit_test(growth_is_due_from_the_trigger_on),
        cmocka_unit_test(the_filter_drops_old_hungry_small_full_and_draining_disks),
        cmocka_unit_test(a_group_takes_the_best_drives_once_each_with_the_largest_last),
        cmocka_unit_test(migration_culls_the_worst_disks_that_hold_data),
        cmocka_unit_test(a_move_costs_and_pays_back_what_the_profiles_give),
        cmocka_unit_test(a_move_spills_over_and_is_refused_if_it_cannot_fit),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
