/* What a scrub finds, and what it makes of it. */
#include "fs/log/group.h"
#include "fs/pool/parts.h"
#include "tests/support/coded.h"
#include "tests/support/random.h"
#include "tests/support/scrubbing.h"

#include <coldlfs/check.h>

#include <stdlib.h>
#include <string.h>

static struct lfs_log *log_of(struct coded *coded)
{
    return lfs_pool_log(coded->fixture->pool);
}

static uint64_t offset_of(struct coded *coded, lfs_slot_t slot, uint32_t offset_bytes)
{
    return lfs_place_offset(&(struct lfs_place){0, slot, offset_bytes},
                            lfs_log_segment_bytes(log_of(coded)));
}

static uint64_t parity_offset_of(struct coded *coded, lfs_disk_id_t disk, lfs_slot_t number,
                                 uint32_t offset_bytes)
{
    struct lfs_stripe stripe;

    assert_true(
        lfs_group_get(log_of(coded), lfs_group_of(log_of(coded), disk), disk, number, &stripe));
    assert_true(stripe.settled.extent_bytes > offset_bytes && !stripe.next.id);
    return offset_of(coded, stripe.settled.slot, offset_bytes);
}

/* The first stripes hold files on disk 0, and with two data disks or more also on disk 1. */
static void fill(struct coded *coded, const char *code)
{
    coded_create(coded, code);
    if (coded->code.data > 1)
        coded_fill_until(coded, 1);
    for (uint32_t i = 0; i < 6; i++)
        coded_put(coded, coded->file_count, 1500001);
    fixture_remount(coded->fixture);
}

static void require_scrub(struct coded *coded, uint64_t repaired, uint64_t unrepaired)
{
    const struct lfs_scrub_report report = scrubbing_run(coded->fixture);

    assert_int_equal(report.repaired, repaired);
    assert_int_equal(report.unrepaired, unrepaired);
}

/* The pool is sound again, and its parity is true: it can do without these disks. */
static void require_whole_and_end(struct coded *coded, uint32_t lost)
{
    fixture_remount(coded->fixture);
    require_scrub(coded, 0, 0);
    assert_int_equal(coded_stats(coded)->health, LFS_POOL_OK);
    fixture_close(coded->fixture);
    coded_unplug(coded, lost);
    fixture_open(coded->fixture);
    coded_check_all(coded);
    fixture_destroy(coded->fixture);
}

static void a_sound_pool_is_read_once_and_not_written(void **state)
{
    struct coded coded;
    uint64_t live_bytes;

    (void)state;
    fill(&coded, "rs:1+2");
    live_bytes = coded_stats(&coded)->disks[0].live_bytes;
    rig_reset_counters(coded.fixture->rig);
    require_scrub(&coded, 0, 0);
    for (uint32_t disk = 0; disk < 3; disk++) {
        const struct rig_counters counters = rig_counters(coded.fixture->rig, disk);

        assert_in_range(counters.read_bytes, live_bytes, live_bytes * 11 / 10);
        assert_int_equal(counters.writes, 0);
    }
    fixture_destroy(coded.fixture);
}

static void writes_that_are_still_in_memory_are_no_fault(void **state)
{
    struct coded coded;

    (void)state;
    fill(&coded, "rs:2+1");
    coded_put(&coded, coded.file_count, 20000);
    assert_non_null(log_of(&coded)->open);
    rig_reset_counters(coded.fixture->rig);
    require_scrub(&coded, 0, 0);
    assert_int_equal(rig_counters(coded.fixture->rig, RIG_ALL).writes, 0);
    require_whole_and_end(&coded, 1 << 1);
}

static void data_parity_records_maps_and_superblocks_are_repaired(void **state)
{
    struct coded coded;
    uint64_t page_offset_bytes;
    uint32_t page;

    (void)state;
    fill(&coded, "rs:2+2");
    struct rig *rig = coded.fixture->rig;
    rig_flip(rig, 0, offset_of(&coded, 1, 300000));
    rig_flip(rig, 1, offset_of(&coded, 2, 20)); /* a batch's header */
    rig_flip(rig, 2, parity_offset_of(&coded, 2, 3, 5000));
    rig_flip(rig, 3, lfs_super_offset(rig_disk_bytes(rig, 3), 1) + 40);
    assert_true(lfs_map_find_stored(lfs_group_of(log_of(&coded), 3)->maps[1], 0, &page,
                                    &page_offset_bytes));
    rig_flip(rig, 3, page_offset_bytes + 100);
    require_scrub(&coded, 5, 0);
    require_whole_and_end(&coded, 1 << 0 | 1 << 1);
}

static void wrong_data_does_not_enter_parity_that_is_wrong_elsewhere(void **state)
{
    struct coded coded;

    (void)state;
    fill(&coded, "rs:2+2");
    rig_flip(coded.fixture->rig, 1, offset_of(&coded, 2, 300000));
    rig_flip(coded.fixture->rig, 2, parity_offset_of(&coded, 2, 2, 300001));
    /* The damaged data disk is not even asked for. */
    assert_int_equal(scrubbing_try(coded.fixture, 2).done.repaired, 2);
    require_whole_and_end(&coded, 1 << 0 | 1 << 3);
}

static void parity_on_a_bad_sector_is_written_elsewhere(void **state)
{
    struct coded coded;

    (void)state;
    fill(&coded, "flat:4+4");
    rig_set_bad_range(coded.fixture->rig, 6, parity_offset_of(&coded, 6, 1, 8192), 512);
    require_scrub(&coded, 1, 0);
    require_whole_and_end(&coded, 1 << 0 | 1 << 1);
}

static void a_map_that_rotted_while_unmounted_is_made_again(void **state)
{
    struct coded coded;

    (void)state;
    fill(&coded, "rs:1+1");
    const struct lfs_stripe_map *map = lfs_group_of(log_of(&coded), 1)->maps[0];
    const uint64_t offsets_bytes[] = {lfs_map_page_offset(map, 0, 0),
                                      lfs_map_page_offset(map, 0, 1)};
    fixture_close(coded.fixture);
    rig_flip(coded.fixture->rig, 1, offsets_bytes[0] + 50);
    rig_flip(coded.fixture->rig, 1, offsets_bytes[1] + 50);
    fixture_open(coded.fixture);

    const struct lfs_scrub_report report = scrubbing_run(coded.fixture);
    assert_true(report.repaired > 0 && !report.unrepaired);
    require_whole_and_end(&coded, 1 << 0);
}

/* Nothing marks it as stale: somebody has put an old copy of its image back. */
static void old_parity_never_overwrites_newer_data(void **state)
{
    struct coded coded;

    (void)state;
    coded_create(&coded, "rs:1+1");
    for (uint32_t i = 0; i < 100; i++) {
        coded_put(&coded, i % 10, 700001);
        fixture_step(coded.fixture);
    }
    fixture_remount(coded.fixture);

    uint8_t *old = malloc(LFS_DISK_MIN_BYTES);
    assert_non_null(old);
    memcpy(old, rig_bytes(coded.fixture->rig, 1), LFS_DISK_MIN_BYTES);
    fixture_start_cleaner(coded.fixture, LFS_CLEAN_CLASSIFY);
    for (uint32_t i = 0; i < 60; i++) {
        coded_put(&coded, i % 10, 700001);
        fixture_step(coded.fixture);
    }
    fixture_close(coded.fixture);
    memcpy(rig_bytes(coded.fixture->rig, 1), old, LFS_DISK_MIN_BYTES);
    memcpy(old, rig_bytes(coded.fixture->rig, 0), LFS_DISK_MIN_BYTES);
    fixture_open(coded.fixture);

    const struct lfs_scrub_report report = scrubbing_run(coded.fixture);
    assert_true(report.repaired > 0 && !report.unrepaired);
    assert_true(!memcmp(old, rig_bytes(coded.fixture->rig, 0), LFS_DISK_MIN_BYTES));
    free(old);
    require_whole_and_end(&coded, 1 << 0);
}

static void parity_is_kept_for_a_disk_that_may_return(void **state)
{
    struct coded coded;

    (void)state;
    fill(&coded, "rs:2+1");
    rig_flip(coded.fixture->rig, 0, offset_of(&coded, 2, 300000));
    fixture_close(coded.fixture);
    coded_unplug(&coded, 1 << 1);
    fixture_open(coded.fixture);

    const struct lfs_scrub_report report = scrubbing_run(coded.fixture);
    assert_true(report.unrepaired > 0 && report.absent_disks == 1);
    assert_true(coded_stats(&coded)->lost_files > 0);
    fixture_close(coded.fixture);
    coded_unplug(&coded, 0);
    fixture_open(coded.fixture);
    require_scrub(&coded, 1, 0);
    assert_int_equal(coded_stats(&coded)->lost_files, 0);
    require_whole_and_end(&coded, 1 << 1);
}

static void damage_beyond_parity_costs_its_files_and_no_others_their_protection(void **state)
{
    struct coded coded;
    uint32_t lost = 0;

    (void)state;
    fill(&coded, "rs:2+1");
    rig_flip(coded.fixture->rig, 0, offset_of(&coded, 2, 300000));
    rig_flip(coded.fixture->rig, 2, parity_offset_of(&coded, 2, 2, 300001));
    require_scrub(&coded, 0, 1);
    assert_int_equal(coded_stats(&coded)->health, LFS_POOL_DAMAGED);
    assert_int_equal(coded_stats(&coded)->lost_files, 1);
    while (!coded_check(&coded, lost))
        lost++;
    coded_delete(&coded, lost);
    assert_int_equal(coded_stats(&coded)->health, LFS_POOL_OK);
    require_whole_and_end(&coded, 1 << 1);
}

static void count_finding(void *context, const struct lfs_finding *finding)
{
    uint32_t *counts = context;

    counts[!strcmp(finding->name, "chunk-repairable") ? 0
           : !strcmp(finding->name, "stripe")         ? 1
                                                      : 2]++;
}

static void fsck_tells_what_parity_can_repair_and_repairs_it(void **state)
{
    struct coded coded;
    struct lfs_check_summary summary;

    (void)state;
    fill(&coded, "rs:2+1");
    rig_flip(coded.fixture->rig, 0, offset_of(&coded, 2, 300000));
    rig_flip(coded.fixture->rig, 2, parity_offset_of(&coded, 2, 4, 300001));
    fixture_close(coded.fixture);
    for (uint32_t repair = 0; repair < 2; repair++) {
        uint32_t counts[3] = {0};
        const struct lfs_check_request request = {
            coded.fixture->directory, repair, true, {counts, count_finding, NULL}};

        rig_reset_counters(coded.fixture->rig);
        assert_int_equal(lfs_check(coded.fixture->env, &request, &summary, NULL), 0);
        assert_true(counts[0] == 1 && counts[1] == 1 && !counts[2] && !summary.damaged_files);
        assert_int_equal(summary.repaired, 2 * repair);
        assert_int_equal(rig_counters(coded.fixture->rig, RIG_ALL).writes != 0, repair);
    }
    fixture_open(coded.fixture);
    require_whole_and_end(&coded, 1 << 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sound_pool_is_read_once_and_not_written),
        cmocka_unit_test(writes_that_are_still_in_memory_are_no_fault),
        cmocka_unit_test(data_parity_records_maps_and_superblocks_are_repaired),
        cmocka_unit_test(wrong_data_does_not_enter_parity_that_is_wrong_elsewhere),
        cmocka_unit_test(parity_on_a_bad_sector_is_written_elsewhere),
        cmocka_unit_test(a_map_that_rotted_while_unmounted_is_made_again),
        cmocka_unit_test(old_parity_never_overwrites_newer_data),
        cmocka_unit_test(parity_is_kept_for_a_disk_that_may_return),
        cmocka_unit_test(damage_beyond_parity_costs_its_files_and_no_others_their_protection),
        cmocka_unit_test(fsck_tells_what_parity_can_repair_and_repairs_it),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
