/* The policy never ticks. It must still decide as a disk check would that looks at every tick. */
#include "fs/power/policy.h"

#include "fs/base/units.h"
#include "tests/support/lone_drive.h"
#include "tests/support/scratch.h"

#include <stdio.h>

#define DRIVES 9u
#define TICK_NS (200 * LFS_MILLISECOND)

struct world {
    struct lfs_options options;
    struct lfs_policy *policy;
    struct random random;
    lfs_ns_t now_ns, written_ns;
    lfs_disk_id_t head;
    struct {
        bool on;
        double count;
        lfs_ns_t used_ns;
    } drives[DRIVES];
    uint32_t stops;
};

static void choose_options(struct world *world)
{
    struct random *random = &world->random;
    char text[256];

    snprintf(text, sizeof text,
             "max_spinups=off,on_percent=%d,min_access=%d.0,half_life=%d,idle=%d,head_idle=%d",
             (int)random_below(random, 101), (int)random_below(random, 3),
             (int)random_between(random, 2, 20), (int)random_below(random, 4),
             (int)random_below(random, 15));
    options_from(text, &world->options);
}

static bool head_is_kept(const struct world *world, lfs_disk_id_t drive)
{
    return drive == world->head && world->now_ns < world->written_ns + world->options.head_idle_ns;
}

static bool outranks(const struct world *world, lfs_disk_id_t a, lfs_disk_id_t b)
{
    if (head_is_kept(world, a) || head_is_kept(world, b))
        return head_is_kept(world, a);
    return world->drives[a].count > world->drives[b].count ||
           (world->drives[a].count == world->drives[b].count && a < b);
}

static bool should_stop(const struct world *world, lfs_disk_id_t drive)
{
    const uint32_t places = (uint32_t)world->options.on_percent * DRIVES / 100;
    const lfs_ns_t idle_ns = world->now_ns - world->drives[drive].used_ns;
    uint32_t above = 0;

    for (lfs_disk_id_t other = 0; other < DRIVES; other++)
        above += other != drive && world->drives[other].on && outranks(world, other, drive);
    return world->drives[drive].on && !head_is_kept(world, drive) &&
           (above >= places || world->drives[drive].count < world->options.min_access) &&
           idle_ns >= world->options.idle_ns && idle_ns >= TICK_NS;
}

static void pass(struct world *world, lfs_ns_t duration_ns)
{
    world->now_ns += duration_ns;
    for (size_t i = 0; i < DRIVES; i++)
        world->drives[i].count *= exp2(-(double)duration_ns / (double)world->options.half_life_ns);
}

static void act(struct world *world)
{
    const lfs_disk_id_t drive = (lfs_disk_id_t)random_below(&world->random, DRIVES);
    const struct lfs_use use = {LFS_USE_REQUEST, random_chance(&world->random, 30), 0};

    if (random_chance(&world->random, 3) && drive != world->head) {
        lfs_policy_set_head(world->policy, world->head, false, world->now_ns);
        lfs_policy_set_head(world->policy, drive, true, world->now_ns);
        world->head = drive;
        world->written_ns = world->now_ns;
        return;
    }
    lfs_policy_enter(world->policy, drive, LFS_POWER_ON, world->now_ns);
    for (uint64_t times = random_between(&world->random, 1, 4); times; times--) {
        lfs_policy_begin(world->policy, drive, &use, world->now_ns);
        lfs_policy_end(world->policy, drive, &use, world->now_ns);
        world->drives[drive].count++;
    }
    world->drives[drive].on = true;
    world->drives[drive].used_ns = world->now_ns;
    if (use.write && drive == world->head)
        world->written_ns = world->now_ns;
}

/* The policy is consulted only at the moments that it asked for. */
static void check(struct world *world)
{
    bool stop[DRIVES];

    for (lfs_disk_id_t i = 0; i < DRIVES; i++)
        stop[i] = should_stop(world, i);
    while (lfs_policy_next_ns(world->policy) <= world->now_ns) {
        const lfs_disk_id_t due = lfs_policy_due(world->policy, world->now_ns);

        if (due != LFS_NO_DISK)
            lfs_policy_enter(world->policy, due, LFS_POWER_STANDBY, world->now_ns);
    }
    for (lfs_disk_id_t i = 0; i < DRIVES; i++) {
        struct lfs_disk_power power;

        world->drives[i].on &= !stop[i];
        world->stops += stop[i];
        lfs_policy_status(world->policy, i, world->now_ns, &power);
        assert_int_equal(power.state == LFS_POWER_ON, world->drives[i].on);
        assert_float_equal(power.access_count, world->drives[i].count, 1e-4);
    }
}

static void tick(struct world *world)
{
    const lfs_ns_t part_ns = (lfs_ns_t)random_between(&world->random, 1, TICK_NS - 1);

    pass(world, part_ns);
    if (random_chance(&world->random, 20)) {
        act(world);
    } else if (random_below(&world->random, 200) == 0) {
        choose_options(world);
        lfs_policy_configure(world->policy, &world->options, world->now_ns);
    }
    pass(world, TICK_NS - part_ns);
    check(world);
}

static struct lfs_policy *create(const struct lfs_options *options, uint32_t drive_count)
{
    struct lfs_policy_drive drive = {0};
    struct lfs_policy *policy;

    assert_int_equal(lfs_profile_load(LFS_DEFAULT_PROFILE, &drive.profile, NULL), 0);
    assert_int_equal(lfs_policy_create(options, &policy), 0);
    while (drive_count--)
        assert_int_equal(lfs_policy_add(policy, &drive, 0), 0);
    return policy;
}

static void it_stops_the_same_drives_at_the_same_ticks_as_a_plain_disk_check(void **state)
{
    uint32_t stops = 0;

    (void)state;
    for (uint64_t seed = 0; seed < 40; seed++) {
        struct world world = {.random = {seed}};

        choose_options(&world);
        world.policy = create(&world.options, DRIVES);
        lfs_policy_set_head(world.policy, 0, true, 0);
        for (size_t i = 0; i < DRIVES; i++)
            world.drives[i].on = true;
        for (int i = 0; i < 2000; i++)
            tick(&world);
        stops += world.stops;
        lfs_policy_destroy(world.policy);
    }
    assert_true(stops > 4000);
}

static uint32_t stop_all_due(struct lfs_policy *policy, lfs_ns_t now_ns)
{
    uint32_t stopped = 0;

    for (lfs_disk_id_t due; (due = lfs_policy_due(policy, now_ns)) != LFS_NO_DISK; stopped++)
        lfs_policy_enter(policy, due, LFS_POWER_STANDBY, now_ns);
    return stopped;
}

static void every_whole_percentage_keeps_its_floor_and_then_nothing_is_due(void **state)
{
    struct lfs_options options;

    (void)state;
    options_from("idle=0,min_access=0", &options);
    for (uint32_t percent = 0; percent <= 100; percent++) {
        options.on_percent = percent;

        struct lfs_policy *policy = create(&options, 300);
        assert_int_equal(stop_all_due(policy, LFS_SECOND), 300 - 3 * percent);
        assert_true(lfs_policy_next_ns(policy) == LFS_NEVER);
        lfs_policy_destroy(policy);
    }
}

static void the_drives_of_the_head_sleep_as_one_and_a_cache_drive_never(void **state)
{
    const struct lfs_use write = {LFS_USE_REQUEST, true, 0};
    struct lfs_options options;

    (void)state;
    options_from("on_percent=0,head_idle=100", &options);

    struct lfs_policy *policy = create(&options, 3);
    struct lfs_policy_drive cache = {*lfs_policy_profile(policy, 0), LFS_ROLE_CACHE, LFS_POWER_ON};
    assert_int_equal(lfs_policy_add(policy, &cache, 0), 0);
    lfs_policy_set_head(policy, 0, true, 0);
    lfs_policy_set_head(policy, 2, true, 0);
    lfs_policy_begin(policy, 0, &write, 50 * LFS_SECOND);
    lfs_policy_end(policy, 0, &write, 50 * LFS_SECOND);
    assert_int_equal(stop_all_due(policy, 149 * LFS_SECOND), 1);
    assert_int_equal(stop_all_due(policy, 150 * LFS_SECOND), 2);
    assert_true(lfs_policy_is_kept(policy, 3, LFS_DAY_NS));
    assert_true(lfs_policy_next_ns(policy) == LFS_NEVER);
    lfs_policy_destroy(policy);
}

static void a_short_deferral_does_not_undo_a_long_one(void **state)
{
    struct lfs_options options;

    (void)state;
    options_from("idle=0", &options);

    struct lfs_policy *policy = create(&options, 1);
    lfs_policy_defer(policy, 0, 600 * LFS_SECOND, 0);
    lfs_policy_defer(policy, 0, LFS_SECOND, 0);
    assert_int_equal(lfs_policy_next_ns(policy), 600 * LFS_SECOND);
    lfs_policy_destroy(policy);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_stops_the_same_drives_at_the_same_ticks_as_a_plain_disk_check),
        cmocka_unit_test(every_whole_percentage_keeps_its_floor_and_then_nothing_is_due),
        cmocka_unit_test(the_drives_of_the_head_sleep_as_one_and_a_cache_drive_never),
        cmocka_unit_test(a_short_deferral_does_not_undo_a_long_one),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
