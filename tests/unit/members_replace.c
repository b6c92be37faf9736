/* Replacing a disk, in each role and under each kind of code. */
#include "tests/support/changing.h"

#include <string.h>

#define BIT(disk) (1u << (disk))

static uint32_t blank(struct coded *coded)
{
    return changing_blank(coded, LFS_DISK_MIN_BYTES);
}

static void reopen_without(struct coded *coded, uint32_t disks)
{
    fixture_close(coded->fixture);
    coded_unplug(coded, disks);
    changing_open(coded);
}

/* Disks 0 and 1 share stripes, and disk 0's part of those is dead. */
static void fill_two_disks(struct coded *coded, const char *code, uint32_t disk_count)
{
    changing_create(coded, code, disk_count, false);
    changing_store(coded, 4);
    if (coded->code.data > 1) {
        coded_clean(coded, 0);
        changing_store(coded, 2);
        coded_clean(coded, 1);
        changing_store(coded, 1);
    }
}

static void a_lost_disk_is_rebuilt_so_well_that_others_can_be_lost(void **state)
{
    static const struct {
        const char *code;
        uint32_t disk_count, lost, then_lost;
    } cases[] = {
        {"rs:1+1", 2, 0, BIT(1)},
        {"rs:1+1", 2, 1, BIT(0)},
        {"rs:3+1", 4, 0, BIT(1)},
        {"rs:3+1", 4, 3, BIT(0)},
        {"rs:3+2", 5, 1, BIT(0) | BIT(2)},
        {"rs:3+2", 5, 4, BIT(0) | BIT(2)},
        {"flat:5+3", 8, 0, BIT(2)},
        {"flat:5+3", 8, 5, BIT(0)},
        {"flat:4+4", 8, 1, BIT(0) | BIT(2)},
        {"flat:4+4", 8, 6, BIT(0) | BIT(2)},
    };
    struct coded coded;

    (void)state;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        fill_two_disks(&coded, cases[i].code, cases[i].disk_count);
        reopen_without(&coded, BIT(cases[i].lost));
        assert_int_equal(changing_replace(&coded, cases[i].lost, blank(&coded)), 0);
        /* A mirror without its data disk takes no writes. */
        assert_int_equal(changing_finish(&coded, i > 0).damaged_segments, 0);
        assert_int_equal(coded_stats(&coded)->health, LFS_POOL_OK);
        changing_close_clean(&coded);
        changing_survives(&coded, BIT(cases[i].lost) | cases[i].then_lost);
        fixture_destroy(coded.fixture);
    }
}

struct pattern {
    uint32_t disk;
    uint64_t end_bytes, all_bytes, good_bytes;
};

static void note_pattern(void *context, struct rig_event *event)
{
    struct pattern *pattern = context;

    if (event->kind != RIG_WRITE || event->disk != pattern->disk)
        return;
    pattern->all_bytes += event->data.size;
    if (event->data.size >= LFS_MIB / 2 && event->offset_bytes >= pattern->end_bytes)
        pattern->good_bytes += event->data.size;
    pattern->end_bytes = event->offset_bytes + event->data.size;
}

static void a_rebuild_of_data_or_parity_writes_large_and_ascending(void **state)
{
    struct coded coded;

    (void)state;
    for (uint32_t lost = 0; lost <= 2; lost += 2) {
        changing_create(&coded, "rs:2+1", 3, false);
        changing_store(&coded, 64);
        reopen_without(&coded, BIT(lost));

        struct pattern pattern = {.disk = blank(&coded)};
        rig_watch(coded.fixture->rig, note_pattern, &pattern);
        assert_int_equal(changing_replace(&coded, lost, pattern.disk), 0);
        changing_finish(&coded, false);
        assert_true(pattern.all_bytes >= 64 * CHANGING_FILE_BYTES);
        assert_in_range(pattern.good_bytes, pattern.all_bytes * 95 / 100, pattern.all_bytes);
        fixture_destroy(coded.fixture);
    }
}

static void a_rebuild_leaves_out_the_disk_that_was_replaced(void **state)
{
    struct coded coded;

    (void)state;
    changing_create(&coded, "rs:2+1", 3, false);
    changing_store(&coded, 3);
    assert_int_equal(changing_replace(&coded, 0, blank(&coded)), 0);
    changing_finish(&coded, false);
    changing_work(&coded);
    changing_store(&coded, 2);
    fixture_close(coded.fixture);
    changing_survives(&coded, 0);
    assert_true(rig_said(coded.fixture->rig, "it was disk 0, and is replaced"));
    changing_survives(&coded, BIT(3));
    fixture_destroy(coded.fixture);
}

static void a_copy_resumes_after_a_remount_and_sees_what_changed_meanwhile(void **state)
{
    struct lfs_steward_status status = {0};
    struct coded coded;

    (void)state;
    changing_create(&coded, "none", 1, false);
    changing_store(&coded, 40);
    assert_int_equal(changing_replace(&coded, 0, blank(&coded)), 0);
    while (status.done < 25) {
        fixture_step(coded.fixture);
        lfs_steward_status(coded.fixture->steward, &status);
    }
    fixture_close(coded.fixture);
    /* With no steward, so that nothing tells the copy of these. */
    fixture_open(coded.fixture);
    fixture_start_cleaner(coded.fixture, LFS_CLEAN_CLASSIFY);
    for (uint32_t file = 0; file < 4; file++)
        coded_delete(&coded, file);
    coded_clean(&coded, LFS_NO_DISK);
    fixture_remount(coded.fixture);
    changing_store(&coded, 3);
    fixture_close(coded.fixture);
    changing_open(&coded);
    status = changing_finish(&coded, false);
    assert_in_range(status.written_bytes, 5 * LFS_MIB, 20 * LFS_MIB);
    changing_close_clean(&coded);
    changing_survives(&coded, BIT(0));
    fixture_destroy(coded.fixture);
}

static void a_parity_disk_that_came_back_stale_replaces_itself(void **state)
{
    struct coded coded;

    (void)state;
    changing_create(&coded, "rs:2+1", 3, false);
    changing_store(&coded, 2);
    reopen_without(&coded, BIT(2));
    changing_store(&coded, 3);
    reopen_without(&coded, 0);
    assert_true(changing_disk(&coded, 2)->stale);
    assert_int_equal(changing_replace(&coded, 2, 2), 0);
    changing_finish(&coded, true);
    reopen_without(&coded, 0);
    assert_int_equal(coded_stats(&coded)->health, LFS_POOL_OK);
    changing_close_clean(&coded);
    changing_survives(&coded, BIT(0));
    fixture_destroy(coded.fixture);
}

static void a_data_disk_that_comes_back_is_written_only_where_it_is_wrong(void **state)
{
    struct coded coded;

    (void)state;
    changing_create(&coded, "rs:2+1", 3, false);
    changing_store(&coded, 8);
    reopen_without(&coded, BIT(0));
    changing_store(&coded, 1);
    rig_flip(coded.fixture->rig, 0, 2 * LFS_MIB);
    rig_plug(coded.fixture->rig, 0);
    assert_int_equal(changing_replace(&coded, 1, 0), -EEXIST);
    assert_int_equal(changing_replace(&coded, 0, 0), 0);
    assert_in_range(changing_finish(&coded, false).written_bytes, 1, LFS_MIB);
    changing_close_clean(&coded);
    changing_survives(&coded, BIT(2));
    fixture_destroy(coded.fixture);
}

static void a_new_disk_that_fails_leaves_the_pool_as_it_was(void **state)
{
    struct lfs_steward_status status = {.running = true};
    struct coded coded;

    (void)state;
    changing_create(&coded, "none", 1, false);
    changing_store(&coded, 8);
    assert_int_equal(changing_replace(&coded, 0, blank(&coded)), 0);
    while (status.running) {
        fixture_step(coded.fixture);
        lfs_steward_status(coded.fixture->steward, &status);
        if (status.written_bytes)
            rig_unplug(coded.fixture->rig, 1);
    }
    assert_int_equal(status.result, -EIO);
    assert_non_null(strstr(status.error.cause, "disk1 has failed"));
    changing_store(&coded, 1);
    changing_close_clean(&coded);
    changing_survives(&coded, 0);
    fixture_destroy(coded.fixture);
}

static void a_bad_sector_costs_only_the_file_in_it(void **state)
{
    struct coded coded;
    uint32_t unreadable = 0;

    (void)state;
    changing_create(&coded, "none", 1, false);
    changing_store(&coded, 6);
    rig_set_bad_range(coded.fixture->rig, 0, 2 * LFS_MIB, LFS_BLOCK_BYTES);
    assert_int_equal(changing_replace(&coded, 0, blank(&coded)), 0);
    assert_int_equal(changing_finish(&coded, false).damaged_segments, 1);
    for (uint32_t file = 0; file < coded.file_count; file++) {
        const int err = coded_check(&coded, file);

        assert_true(!err || err == -EIO);
        unreadable += err != 0;
    }
    assert_int_equal(unreadable, 1);
    fixture_destroy(coded.fixture);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_lost_disk_is_rebuilt_so_well_that_others_can_be_lost),
        cmocka_unit_test(a_rebuild_of_data_or_parity_writes_large_and_ascending),
        cmocka_unit_test(a_rebuild_leaves_out_the_disk_that_was_replaced),
        cmocka_unit_test(a_copy_resumes_after_a_remount_and_sees_what_changed_meanwhile),
        cmocka_unit_test(a_parity_disk_that_came_back_stale_replaces_itself),
        cmocka_unit_test(a_data_disk_that_comes_back_is_written_only_where_it_is_wrong),
        cmocka_unit_test(a_new_disk_that_fails_leaves_the_pool_as_it_was),
        cmocka_unit_test(a_bad_sector_costs_only_the_file_in_it),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
