/* When a scrub runs, which disks it touches, and what it remembers. */
#include "tests/support/coded.h"
#include "tests/support/random.h"
#include "tests/support/scrubbing.h"

#include <stdlib.h>

#define MINUTE (60 * LFS_SECOND)
#define DAY (1440 * MINUTE)

struct scene {
    struct coded coded;
    struct fixture *fixture;
    struct lfs_scrubber *scrubber;
};

/* A few files on disk 0, and every disk asleep but those that the option keeps. */
static void begin(struct scene *scene, const char *code, const char *option)
{
    if (code) {
        coded_create(&scene->coded, code);
    } else {
        scene->coded = (struct coded){.fixture = fixture_create(2), .disk_count = 2};
    }
    scene->fixture = scene->coded.fixture;
    for (uint32_t file = 0; file < 4; file++)
        coded_put(&scene->coded, file, 3 * LFS_MIB + file);
    assert_int_equal(lfs_options_set(&scene->fixture->options, option, false, NULL), 0);
    fixture_remount(scene->fixture);
    scene->scrubber = scrubbing_start(scene->fixture);
    coded_pass(&scene->coded, 60 * MINUTE);
}

static void remount(struct scene *scene)
{
    lfs_scrubber_stop(scene->scrubber);
    fixture_remount(scene->fixture);
    scene->scrubber = scrubbing_start(scene->fixture);
}

static void end(struct scene *scene)
{
    lfs_scrubber_stop(scene->scrubber);
    fixture_destroy(scene->fixture);
}

/* The disks that are touched once this much time has passed. */
static uint32_t touched_after(struct scene *scene, lfs_ns_t duration_ns)
{
    coded_pass(&scene->coded, duration_ns);
    rig_reset_counters(scene->fixture->rig);
    scrubbing_settle(scene->fixture, scene->scrubber);
    return rig_touched(scene->fixture->rig);
}

static void disks_that_spin_are_scrubbed_when_aged_and_the_rest_at_the_deadline(void **state)
{
    struct scene scene;

    (void)state;
    begin(&scene, "rs:2+1", "head_idle=never");
    assert_int_equal(touched_after(&scene, 44 * DAY), 0);
    remount(&scene);
    assert_int_equal(touched_after(&scene, 2 * DAY), 1 << 0 | 1 << 2);
    assert_true(rig_counters(scene.fixture->rig, 2).read_bytes >= 12 * LFS_MIB);
    assert_true(coded_stats(&scene.coded)->disks[2].scrubbed.wall_ns);
    assert_int_equal(touched_after(&scene, 43 * DAY), 0);
    assert_int_equal(touched_after(&scene, 3 * DAY / 2), 1 << 1);
    assert_int_equal(touched_after(&scene, MINUTE), 0);
    end(&scene);
}

static void with_scrub_off_only_a_request_for_what_is_due_wakes_a_disk(void **state)
{
    struct scene scene;

    (void)state;
    begin(&scene, NULL, "scrub=off");
    assert_int_equal(lfs_scrubber_request(scene.scrubber, LFS_SCRUB_DUE, NULL), 0);
    assert_int_equal(touched_after(&scene, MINUTE), 0);
    assert_int_equal(touched_after(&scene, 400 * DAY), 0);
    assert_int_equal(lfs_scrubber_request(scene.scrubber, LFS_SCRUB_DUE, NULL), 0);
    assert_int_equal(touched_after(&scene, MINUTE), 1 << 0 | 1 << 1);
    end(&scene);
}

/* How long the head spins after a write, with a slow scrub beside it or none. */
static uint32_t seconds_awake(bool scrubbed)
{
    struct scene scene;
    uint32_t seconds = 0;

    begin(&scene, NULL, "head_idle=20s");
    coded_pass(&scene.coded, 50 * DAY);
    coded_put(&scene.coded, 4, 40 * LFS_MIB);
    assert_int_equal(fixture_sync(scene.fixture), 0);
    rig_reset_counters(scene.fixture->rig);
    for (; coded_stats(&scene.coded)->disks[0].power.state == LFS_POWER_ON; seconds++) {
        if (scrubbed)
            lfs_scrubber_step(scene.scrubber);
        coded_pass(&scene.coded, LFS_SECOND);
    }
    assert_int_equal(rig_counters(scene.fixture->rig, 0).read_bytes > LFS_MIB, scrubbed);
    assert_int_equal(touched_after(&scene, MINUTE), 0);
    end(&scene);
    return seconds;
}

static void a_background_scrub_keeps_no_disk_awake(void **state)
{
    (void)state;
    assert_int_equal(seconds_awake(true), seconds_awake(false));
}

static void a_scrub_resumes_after_a_remount_and_stops_when_told(void **state)
{
    struct scene scene;
    struct lfs_scrub_status status = {0};

    (void)state;
    begin(&scene, NULL, "scrub=90d");
    assert_int_equal(lfs_scrubber_request(scene.scrubber, 2, NULL), -EINVAL);
    assert_int_equal(lfs_scrubber_request(scene.scrubber, LFS_NO_DISK, NULL), 0);
    assert_int_equal(lfs_scrubber_request(scene.scrubber, 1, NULL), -EBUSY);
    rig_reset_counters(scene.fixture->rig);
    for (; status.done.read_bytes < 8 * LFS_MIB; lfs_scrubber_status(scene.scrubber, &status))
        lfs_scrubber_step(scene.scrubber);
    assert_int_equal(rig_touched(scene.fixture->rig), 1 << 0);
    remount(&scene);
    assert_int_equal(touched_after(&scene, MINUTE), 1 << 0 | 1 << 1);
    assert_in_range(rig_counters(scene.fixture->rig, 0).read_bytes, 3 * LFS_MIB, 7 * LFS_MIB);
    lfs_scrubber_status(scene.scrubber, &status);
    assert_true(!status.running && !status.result && status.done.disks == 2);

    assert_int_equal(lfs_scrubber_request(scene.scrubber, LFS_NO_DISK, NULL), 0);
    lfs_scrubber_step(scene.scrubber);
    lfs_scrubber_cancel(scene.scrubber);
    assert_int_equal(touched_after(&scene, MINUTE), 0);
    remount(&scene);
    assert_int_equal(touched_after(&scene, MINUTE), 0);
    end(&scene);
}

/* How many times as long a scrub rests as it reads. */
static lfs_ns_t rest_for_each_read(bool with_reader)
{
    struct scene scene;
    struct lfs_scrub_status status = {0};
    lfs_ns_t reading_ns = 0, resting_ns = 0;

    begin(&scene, NULL, "cache_size=0");
    assert_int_equal(coded_check(&scene.coded, 0), 0);
    assert_int_equal(lfs_scrubber_request(scene.scrubber, 0, NULL), 0);
    rig_set_read_time(scene.fixture->rig, LFS_MILLISECOND);
    lfs_scrubber_step(scene.scrubber);
    for (; status.done.read_bytes < 8 * LFS_MIB; lfs_scrubber_status(scene.scrubber, &status)) {
        if (with_reader)
            assert_int_equal(coded_check(&scene.coded, 0), 0);
        rig_reset_counters(scene.fixture->rig);
        resting_ns += lfs_scrubber_step(scene.scrubber);
        reading_ns += (lfs_ns_t)rig_counters(scene.fixture->rig, 0).reads * LFS_MILLISECOND;
    }
    end(&scene);
    return (resting_ns + reading_ns - 1) / reading_ns;
}

static void a_scrub_leaves_readers_three_quarters_of_the_time(void **state)
{
    (void)state;
    assert_int_equal(rest_for_each_read(false), 0);
    assert_int_equal(rest_for_each_read(true), 3);
}

static void require_lost(struct scene *scene, size_t count, const char *first)
{
    struct lfs_lost_files *lost;

    coded_stats(&scene->coded);
    assert_int_equal(touched_after(scene, 0), 0);
    assert_int_equal(lfs_pool_lost_files(scene->fixture->pool, &lost), 0);
    assert_int_equal(lost->count, count);
    if (count)
        assert_string_equal(lost->files[0].path, first);
    lfs_lost_files_free(lost);
}

static void a_lost_file_is_remembered_until_a_scrub_finds_it_sound(void **state)
{
    struct scene scene;
    uint8_t start[4096];
    uint64_t offset_bytes;
    uint32_t disk;

    (void)state;
    begin(&scene, NULL, "scrub=90d");
    random_fill(&(struct random){scene.coded.seeds[2]}, start, sizeof start);
    assert_true(rig_find(scene.fixture->rig, (struct lfs_bytes){start, 64}, &disk, &offset_bytes));
    rig_flip(scene.fixture->rig, disk, offset_bytes);
    assert_int_equal(coded_check(&scene.coded, 2), -EIO);
    require_lost(&scene, 1, "/file-2");
    remount(&scene);
    assert_int_equal(coded_stats(&scene.coded)->health, LFS_POOL_DAMAGED);
    require_lost(&scene, 1, "/file-2");

    rig_flip(scene.fixture->rig, disk, offset_bytes);
    assert_int_equal(lfs_scrubber_request(scene.scrubber, disk, NULL), 0);
    assert_int_equal(touched_after(&scene, 0), 1u << disk);
    require_lost(&scene, 0, NULL);
    assert_int_equal(coded_stats(&scene.coded)->health, LFS_POOL_OK);
    end(&scene);
}

static void the_files_of_missing_disks_are_named_unless_parity_gives_them(void **state)
{
    struct scene scene;

    (void)state;
    begin(&scene, "rs:2+1", "degraded");
    rig_unplug(scene.fixture->rig, 0);
    remount(&scene);
    require_lost(&scene, 0, NULL);
    rig_unplug(scene.fixture->rig, 2);
    remount(&scene);
    require_lost(&scene, 4, "/file-0");
    assert_int_equal(coded_stats(&scene.coded)->health, LFS_POOL_DEGRADED);
    end(&scene);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(disks_that_spin_are_scrubbed_when_aged_and_the_rest_at_the_deadline),
        cmocka_unit_test(with_scrub_off_only_a_request_for_what_is_due_wakes_a_disk),
        cmocka_unit_test(a_background_scrub_keeps_no_disk_awake),
        cmocka_unit_test(a_scrub_resumes_after_a_remount_and_stops_when_told),
        cmocka_unit_test(a_scrub_leaves_readers_three_quarters_of_the_time),
        cmocka_unit_test(a_lost_file_is_remembered_until_a_scrub_finds_it_sound),
        cmocka_unit_test(the_files_of_missing_disks_are_named_unless_parity_gives_them),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
