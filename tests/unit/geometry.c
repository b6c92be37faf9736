/* How much of its disks a pool can use. */
#include "tests/support/scratch.h"

#include <coldlfs/pool.h>

#define TIB (1024 * LFS_GIB)

static int plan(const char *code, const uint64_t *sizes_bytes, uint32_t count,
                struct lfs_geometry *geometry)
{
    const char *paths[16];
    struct lfs_format_request request = {.paths = paths, .disk_count = count};

    for (uint32_t i = 0; i < count; i++)
        paths[i] = "disk";
    assert_int_equal(lfs_code_parse(code, &request.code, NULL), 0);
    return lfs_pool_plan(&request, sizes_bytes, geometry, NULL);
}

static double usable_share(uint64_t size_bytes, uint32_t count)
{
    uint64_t sizes_bytes[16];
    struct lfs_geometry geometry;

    for (uint32_t i = 0; i < count; i++)
        sizes_bytes[i] = size_bytes;
    assert_int_equal(plan("none", sizes_bytes, count, &geometry), 0);
    return (double)geometry.capacity_bytes / (double)geometry.raw_bytes;
}

static void at_least_80_percent_of_small_disks_and_95_of_large_is_usable(void **state)
{
    (void)state;
    for (uint32_t count = 1; count <= 16; count++)
        for (uint64_t size = 64 * LFS_MIB; size < 64 * TIB; size += size / 7)
            assert_true(usable_share(size, count) >= (size < 100 * LFS_GIB ? 0.80 : 0.95));
    assert_true(usable_share(100 * LFS_GIB, 1) >= 0.95);
    print_message("usable: %.1f%% of 64 MiB, %.1f%% of 100 GiB, %.1f%% of 8 x 4 TiB\n",
                  100 * usable_share(64 * LFS_MIB, 1), 100 * usable_share(100 * LFS_GIB, 1),
                  100 * usable_share(4 * TIB, 8));
}

static void a_data_disk_is_used_only_as_far_as_parity_reaches(void **state)
{
    const uint64_t sizes_bytes[] = {8 * TIB, 2 * TIB, 4 * TIB, 6 * TIB};
    struct lfs_geometry geometry;

    (void)state;
    assert_int_equal(plan("rs:2+2", sizes_bytes, 4, &geometry), 0);
    assert_in_range(geometry.capacity_bytes, 6 * TIB / 100 * 95, 6 * TIB);
    assert_in_range(geometry.idle_bytes, 4 * TIB, 4 * TIB + 4 * LFS_GIB);
}

static void the_last_group_may_lack_data_disks_but_not_all(void **state)
{
    const uint64_t sizes_bytes[] = {TIB, TIB, TIB, TIB, TIB, TIB, TIB, TIB};
    const uint8_t roles[] = {0, 0, 0, 1, 1, 0, 1, 1};
    struct lfs_geometry geometry;

    (void)state;
    assert_int_equal(plan("rs:3+2", sizes_bytes, 7, &geometry), -EINVAL);
    assert_int_equal(plan("rs:3+2", sizes_bytes, 8, &geometry), 0);
    assert_memory_equal(geometry.roles, roles, sizeof roles);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(at_least_80_percent_of_small_disks_and_95_of_large_is_usable),
        cmocka_unit_test(a_data_disk_is_used_only_as_far_as_parity_reaches),
        cmocka_unit_test(the_last_group_may_lack_data_disks_but_not_all),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
