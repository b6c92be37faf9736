/* The simulated log: cleaning, parity, growth and migration. */
#include "fs/base/arith.h"
#include "tests/sim/kit.h"
#include "tests/support/random.h"

#include <string.h>

#define DISK_BYTES LFS_GIB

/* File n about fills data disk n, but for the last, which is where the head is. */
static struct kit *coded_pool(const char *code, uint32_t files, const char *options)
{
    struct kit *kit = kit_create(8, DISK_BYTES, KIT_PLAIN);

    kit_set(kit, options);
    kit_code(kit, code);
    kit_last(kit, 0);
    for (uint32_t file = 0; file < files; file++)
        kit_store(kit, file, file + 1 < files ? DISK_BYTES - 13 * LFS_MIB : 200 * LFS_MIB);
    return kit;
}

static void a_write_wakes_just_its_write_group(void **state)
{
    static const struct {
        const char *code;
        uint32_t files;
        uint64_t group;
    } cases[] = {{"flat:4+4", 3, 0x94},
                 {"flat:5+3", 5, 0x90},
                 {"rs:6+2", 2, 0xc2},
                 {"rs:2+2", 3, 0xd0},
                 {"rs:3+2", 4, 0xe0}};

    (void)state;
    for (size_t i = 0; i < LFS_COUNT_OF(cases); i++) {
        struct kit *kit = coded_pool(cases[i].code, cases[i].files, "");

        kit_add(kit, 1000, SIM_REPLACE, 9, 4 * LFS_MIB);
        kit_run(kit);
        assert_int_equal(kit_woken(kit), cases[i].group);
        kit_destroy(kit);
    }
}

static void the_write_group_serves_a_sleeping_disk_that_it_can_solve(void **state)
{
    struct kit *kit = coded_pool("flat:4+4", 3, "head_idle=never");

    (void)state;
    kit_add_at(kit, 1000, SIM_READ, 1, 100 * LFS_MIB, LFS_MIB);
    kit_add_at(kit, 2000, SIM_READ, 0, 100 * LFS_MIB, LFS_MIB);
    assert_int_equal(kit_run(kit)->counts.rebuilt_reads, 1);
    assert_int_equal(kit_woken(kit), 1);
    kit_destroy(kit);
}

static void a_long_read_wakes_its_disk_when_rebuilding_costs_more(void **state)
{
    struct kit *kit = coded_pool("rs:6+2", 3, "head_idle=never");

    (void)state;
    for (uint32_t id = 0; id < 8; id++)
        kit->profiles[id].active_watts = 60;
    kit_add_at(kit, 1000, SIM_READ, 0, 100 * LFS_MIB, LFS_MIB);
    kit_add_at(kit, 2000, SIM_READ, 1, 100 * LFS_MIB, 700 * LFS_MIB);
    assert_int_equal(kit_run(kit)->counts.rebuilt_reads, 1);
    assert_int_equal(kit_woken(kit), 2);
    kit_destroy(kit);
}

static void deferred_parity_wakes_once_for_each_lag(void **state)
{
    struct kit *kit = coded_pool("rs:6+2", 1, "");

    (void)state;
    for (uint32_t i = 1; i <= 80; i++)
        kit_add(kit, 1000.0 * i, SIM_REPLACE, i, 3 * LFS_MIB);
    assert_int_equal(kit_run(kit)->disks[7].spin_ups, 80);
    kit_set(kit, "parity=deferred,parity_lag_time=19500");
    assert_int_equal(kit_run(kit)->disks[7].spin_ups, 3);
    kit_set(kit, "parity_lag_size=30M");
    assert_int_equal(kit_run(kit)->disks[7].spin_ups, 8);
    kit_destroy(kit);
}

/* Whatever the cleaner does, each read must find all its bytes, and no more. */
static void a_nearly_full_pool_is_overwritten_many_times_and_loses_nothing(void **state)
{
    enum {
        FILES = 400,
        WRITES = 6000
    };
    const uint64_t file_bytes = 500000;

    (void)state;
    for (uint64_t seed = 0; seed < 8; seed++) {
        struct kit *kit = kit_create(4, 64 * LFS_MIB, "idle=never,cache_size=0");
        struct random random = {seed};

        for (uint32_t file = 0; file < FILES; file++)
            kit_store(kit, file, file_bytes);
        for (uint32_t i = 0; i < WRITES; i++) {
            const uint64_t from_bytes = seed % 2 ? random_below(&random, file_bytes / 2) : 0;

            kit_add_at(kit, i * (seed & 2 ? 10.0 : 0), seed % 2 ? SIM_WRITE : SIM_REPLACE,
                       (uint32_t)random_below(&random, seed & 4 ? FILES : FILES / 4), from_bytes,
                       seed % 2 ? file_bytes / 2 : file_bytes);
        }
        for (uint32_t file = 0; file < FILES; file++)
            kit_add(kit, 1e5 + file, SIM_READ, file, file_bytes);

        const struct sim_result *result = kit_run(kit);
        assert_true(result->counts.cleaned_bytes > 0);
        assert_int_equal(result->counts.fetched_bytes, FILES * file_bytes);
        kit_destroy(kit);
    }
}

static void data_that_is_only_added_is_never_cleaned(void **state)
{
    struct kit *kit = kit_create(4, DISK_BYTES, "");

    (void)state;
    kit_workload(kit, "random,days=7,file=1M,write=3.4G");
    assert_int_equal(kit_run(kit)->counts.cleaned_bytes, 0);
    kit_destroy(kit);
}

static void a_pool_that_overflows_is_refused_with_the_reason(void **state)
{
    struct kit *kit = kit_create(2, DISK_BYTES, "");

    (void)state;
    kit_add(kit, 0, SIM_REPLACE, 0, DISK_BYTES);
    kit_add(kit, 50, SIM_REPLACE, 1, SIM_FILE_MAX_BYTES);
    for (size_t layout = 0; sim_layout_name(layout); layout++) {
        kit->config.layout = (enum sim_layout)layout;
        assert_int_equal(kit_try_run(kit), -ENOSPC);
        assert_non_null(strstr(kit->error.cause, "too small: after 50 s"));
    }
    kit_destroy(kit);
}

static uint64_t members_of(const struct sim_result *result)
{
    uint64_t members = 0;

    for (uint32_t id = 0; id < result->disk_count; id++)
        members |= (uint64_t)result->disks[id].member << id;
    return members;
}

/* Each disk draws more than the one before. */
static struct kit *graded_pool(void)
{
    struct kit *kit = kit_create(12, DISK_BYTES, KIT_PLAIN);

    for (uint32_t id = 0; id < 12; id++)
        kit->profiles[id].active_watts += id;
    kit_code(kit, "rs:2+1");
    kit->config.grow_percent = 90;
    kit_last(kit, 10000);
    return kit;
}

static void growth_forms_groups_as_needed_in_the_policys_order(void **state)
{
    struct kit *kit = graded_pool();

    (void)state;
    kit_add(kit, 100, SIM_REPLACE, 0, DISK_BYTES);
    kit_add(kit, 1000, SIM_REPLACE, 1, DISK_BYTES);
    assert_int_equal(members_of(kit_run(kit)), 0x03f);
    kit_set(kit, "placement=power");
    assert_int_equal(members_of(kit_run(kit)), 0xfc0);
    kit_destroy(kit);
}

static void migration_empties_the_worst_disk_and_reads_follow_the_data(void **state)
{
    struct kit *kit = graded_pool();

    (void)state;
    kit_set(kit, "placement=power");
    kit_store(kit, 0, 900 * LFS_MIB);
    kit_store(kit, 1, 600 * LFS_MIB);
    kit_add(kit, 9000, SIM_READ, 0, 900 * LFS_MIB);
    kit_run(kit);
    assert_int_equal(kit_woken(kit), 1 << 10);

    kit->config.migrate_percent = 50;
    kit->config.migrate_policy = LFS_PLACEMENT_SPACE_PER_WATT;
    assert_in_range(kit_run(kit)->counts.migrated_bytes, 1000 * LFS_MIB, DISK_BYTES);
    assert_int_equal(members_of(kit->result), 0xe07);
    assert_int_equal(kit_woken(kit), 1);

    kit->config.disk_count = 3;
    assert_int_equal(kit_try_run(kit), -ENOSPC);
    kit_destroy(kit);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_write_wakes_just_its_write_group),
        cmocka_unit_test(the_write_group_serves_a_sleeping_disk_that_it_can_solve),
        cmocka_unit_test(a_long_read_wakes_its_disk_when_rebuilding_costs_more),
        cmocka_unit_test(deferred_parity_wakes_once_for_each_lag),
        cmocka_unit_test(a_nearly_full_pool_is_overwritten_many_times_and_loses_nothing),
        cmocka_unit_test(data_that_is_only_added_is_never_cleaned),
        cmocka_unit_test(a_pool_that_overflows_is_refused_with_the_reason),
        cmocka_unit_test(growth_forms_groups_as_needed_in_the_policys_order),
        cmocka_unit_test(migration_empties_the_worst_disk_and_reads_follow_the_data),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
