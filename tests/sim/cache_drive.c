/* Simulated cache drives. */
#include "tests/sim/kit.h"

static struct kit *pool_with_cache_drive(uint64_t drive_bytes)
{
    struct kit *kit = kit_create(2, 0, KIT_PLAIN);

    kit->config.cache_drives = 1;
    kit->config.cache_profile.capacity_bytes = drive_bytes;
    kit_last(kit, 0);
    return kit;
}

static void a_file_read_twice_needs_no_data_disk_until_it_is_written_anew(void **state)
{
    struct kit *kit = pool_with_cache_drive(LFS_GIB);

    (void)state;
    for (int i = 1; i <= 8; i++)
        kit_add(kit, 1000.0 * i, i == 6 ? SIM_REPLACE : SIM_READ, 0, 20 * LFS_MIB + 5);

    const struct sim_result *result = kit_run(kit);
    assert_int_equal(result->counts.cache_drive_hits, 3);
    assert_int_equal(result->disks[0].spin_ups, 5);
    assert_true(result->disks[2].role == LFS_ROLE_CACHE && !result->disks[2].spin_ups);
    assert_near(result->disks[2].spinning_seconds, result->seconds, 1e-9);
    kit_destroy(kit);
}

static void the_starts_of_files_are_kept_after_one_pass(void **state)
{
    struct kit *kit = pool_with_cache_drive(LFS_GIB);

    (void)state;
    kit_set(kit, "cache_size=2M");
    for (uint32_t file = 0; file < 100; file++) {
        kit_store(kit, file, 50 * LFS_MIB);
        kit_add(kit, 1000 + file, SIM_READ, file, 16 * LFS_KIB);
        kit_add(kit, 5000 + file, SIM_READ, file, 200 * LFS_KIB);
    }
    kit_add(kit, 9000, SIM_READ, 0, 300 * LFS_KIB);

    const struct sim_result *result = kit_run(kit);
    assert_int_equal(result->counts.cache_drive_hits + result->counts.cache_hits, 100);
    assert_true(result->counts.cache_drive_hits >= 98);
    assert_int_equal(result->spin_ups, 2);
    kit_destroy(kit);
}

static void a_scan_does_not_push_out_what_is_reused(void **state)
{
    struct kit *kit = pool_with_cache_drive(128 * LFS_MIB);

    (void)state;
    kit_add(kit, 1, SIM_READ, 0, 10 * LFS_MIB);
    kit_add(kit, 2, SIM_READ, 0, 10 * LFS_MIB);
    for (uint32_t file = 1; file <= 1000; file++)
        kit_add(kit, 2 + file, SIM_READ, file, 10 * LFS_MIB);
    kit_add(kit, 5000, SIM_READ, 0, 10 * LFS_MIB);
    assert_int_equal(kit_run(kit)->counts.cache_drive_hits, 1);
    assert_int_equal(kit->result->spin_ups, 0);
    kit_destroy(kit);
}

static void a_day_of_staged_writes_wakes_a_data_disk_once(void **state)
{
    struct kit *kit = pool_with_cache_drive(100 * LFS_GIB);

    (void)state;
    for (uint32_t minute = 10; minute < 25 * 60; minute++)
        kit_add(kit, 60.0 * minute, SIM_REPLACE, minute, 4096);
    kit_add(kit, 20 * 3600, SIM_READ, 100, 4096);
    kit_set(kit, "idle=10");
    assert_true(kit_run(kit)->spin_ups > 1000);
    kit_set(kit, "stage_writes");
    assert_int_equal(kit_run(kit)->spin_ups, 1);
    assert_int_equal(kit->result->counts.cache_drive_hits, 1);
    kit_destroy(kit);
}

static void the_stage_drains_when_it_is_full_or_the_disk_is_awake_anyway(void **state)
{
    struct kit *kit = pool_with_cache_drive(4 * LFS_GIB); /* with a stage of 1.25 GiB */

    (void)state;
    kit_set(kit, "stage_writes");
    kit_store(kit, 0, LFS_MIB);
    for (uint32_t file = 1; file <= 7; file++)
        kit_add(kit, 1000.0 * file, SIM_REPLACE, file, 512 * LFS_MIB);
    kit_add(kit, 8000, SIM_READ, 7, LFS_MIB);
    kit_add(kit, 9000, SIM_READ, 0, LFS_MIB);
    kit_add_at(kit, 10000, SIM_READ, 7, 100 * LFS_MIB, LFS_MIB);
    /* Two drains, the old file's read, and the read of what was drained with that. */
    assert_int_equal(kit_run(kit)->spin_ups, 4);
    assert_int_equal(kit->result->counts.cache_drive_hits, 1);
    kit_destroy(kit);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_file_read_twice_needs_no_data_disk_until_it_is_written_anew),
        cmocka_unit_test(the_starts_of_files_are_kept_after_one_pass),
        cmocka_unit_test(a_scan_does_not_push_out_what_is_reused),
        cmocka_unit_test(a_day_of_staged_writes_wakes_a_data_disk_once),
        cmocka_unit_test(the_stage_drains_when_it_is_full_or_the_disk_is_awake_anyway),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
