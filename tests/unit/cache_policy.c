#include "fs/cache/policy.h"
#include "tests/support/scratch.h"

#include <stdlib.h>

#define ITEM_BYTES 1000u
#define CAPACITY 100u
#define ITEMS 2000u

enum {
    COLD,
    KEPT,
    DISKS
};

struct bench {
    struct lfs_cache_policy *policy;
    struct lfs_cache_policy_item items[ITEMS];
    bool cached[ITEMS];
    size_t made;
};

static int setup(void **state)
{
    struct bench *bench = calloc(1, sizeof *bench);

    assert_non_null(bench);
    assert_int_equal(lfs_cache_policy_create(DISKS, CAPACITY * ITEM_BYTES, &bench->policy), 0);
    lfs_cache_policy_set_kept(bench->policy, KEPT, true);
    *state = bench;
    return 0;
}

static int teardown(void **state)
{
    struct bench *bench = *state;

    lfs_cache_policy_destroy(bench->policy);
    free(bench);
    return 0;
}

static void evict(struct bench *bench)
{
    for (struct lfs_cache_policy_item *item; (item = lfs_cache_policy_evict(bench->policy));)
        bench->cached[item - bench->items] = false;
}

/* Reads new items, each `times` over in quarters. Returns the number of the first. */
static size_t read_new(struct bench *bench, lfs_disk_id_t disk, size_t count, uint32_t times)
{
    for (size_t i = 0; i < count; i++) {
        struct lfs_cache_policy_item *item = &bench->items[bench->made];

        *item = (struct lfs_cache_policy_item){
            .size_bytes = ITEM_BYTES, .charge_bytes = ITEM_BYTES, .disk = disk};
        bench->cached[bench->made++] = true;
        lfs_cache_policy_admit(bench->policy, item);
        evict(bench);
        for (uint32_t quarter = 0; quarter < 4 * times; quarter++)
            assert_int_equal(lfs_cache_policy_use(bench->policy, item, disk,
                                                  quarter % 4 * ITEM_BYTES / 4, ITEM_BYTES / 4),
                             quarter >= 4);
        assert_true(lfs_cache_policy_used_bytes(bench->policy) <= CAPACITY * ITEM_BYTES);
    }
    return bench->made - count;
}

static size_t survivors(const struct bench *bench, size_t first, size_t count)
{
    size_t found = 0;

    for (size_t i = first; i < first + count; i++)
        found += bench->cached[i];
    return found;
}

static void a_long_scan_does_not_flush_what_was_read_twice(void **state)
{
    const size_t hot = read_new(*state, COLD, 40, 2);
    const size_t once = read_new(*state, COLD, 10, 1);

    read_new(*state, COLD, 1000, 1);
    assert_int_equal(survivors(*state, hot, 40), 40);
    assert_int_equal(survivors(*state, once, 10), 0);
}

static void a_cache_full_of_hot_items_still_takes_a_file_from_any_disk(void **state)
{
    for (lfs_disk_id_t disk = 0; disk < DISKS; disk++) {
        read_new(*state, COLD, 3 * CAPACITY, 2);
        assert_int_equal(survivors(*state, read_new(*state, disk, 45, 1), 45), 45);
    }
}

static void what_costs_a_wake_outlives_a_scan_of_a_kept_disk(void **state)
{
    const size_t cold = read_new(*state, COLD, 40, 1);

    read_new(*state, KEPT, 1000, 1);
    assert_int_equal(survivors(*state, cold, 40), 40);
}

static void the_power_state_counts_at_eviction_not_at_admission(void **state)
{
    struct bench *bench = *state;
    const size_t first = read_new(bench, KEPT, 20, 1);
    const size_t second = read_new(bench, COLD, 80, 1);

    lfs_cache_policy_set_kept(bench->policy, KEPT, false);
    lfs_cache_policy_set_kept(bench->policy, COLD, true);
    read_new(bench, COLD, 20, 1);
    assert_int_equal(survivors(bench, first, 20), 20);
    assert_int_equal(survivors(bench, second, 20), 0);
}

static void rereading_one_small_part_is_a_repeat(void **state)
{
    struct bench *bench = *state;
    struct lfs_cache_policy_item *item = &bench->items[read_new(bench, COLD, 1, 0)];

    assert_false(lfs_cache_policy_use(bench->policy, item, COLD, 500, 10));
    assert_false(lfs_cache_policy_use(bench->policy, item, COLD, 0, 10));
    assert_true(lfs_cache_policy_use(bench->policy, item, COLD, 500, 10));
}

static void shrinking_keeps_the_hot_and_zero_keeps_nothing(void **state)
{
    struct bench *bench = *state;
    const size_t hot = read_new(bench, COLD, 10, 2);

    read_new(bench, COLD, 90, 1);
    lfs_cache_policy_set_limit(bench->policy, 20 * ITEM_BYTES);
    evict(bench);
    assert_int_equal(survivors(bench, 0, bench->made), 20);
    assert_int_equal(survivors(bench, hot, 10), 10);
    lfs_cache_policy_set_limit(bench->policy, 0);
    evict(bench);
    assert_int_equal(survivors(bench, 0, bench->made), 0);
    assert_int_equal(lfs_cache_policy_used_bytes(bench->policy), 0);
}

#define TEST(test) cmocka_unit_test_setup_teardown(test, setup, teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_long_scan_does_not_flush_what_was_read_twice),
        TEST(a_cache_full_of_hot_items_still_takes_a_file_from_any_disk),
        TEST(what_costs_a_wake_outlives_a_scan_of_a_kept_disk),
        TEST(the_power_state_counts_at_eviction_not_at_admission),
        TEST(rereading_one_small_part_is_a_repeat),
        TEST(shrinking_keeps_the_hot_and_zero_keeps_nothing),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
