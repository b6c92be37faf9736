/* The tree and the cache under real threads. Workers only count faults: cmocka is not thread-safe.
 */
#include "tests/support/random.h"
#include "tests/support/tree_kit.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define THREADS 4u
#define SHARED_BYTES (6 * LFS_MIB)
#define RECORD_BYTES 4000u
#define ROUNDS 100u

struct worker {
    struct fixture *fixture;
    pthread_t thread;
    uint32_t number;
    uint32_t faults;
};

static int setup(void **state)
{
    struct rig *rig = rig_create(2, 512 * LFS_MIB);

    rig_use_threads(rig);
    *state = fixture_format(rig, 16 * LFS_MIB);
    fixture_open(*state);
    assert_int_equal(fixture_put_file(*state, "shared", 1, SHARED_BYTES), 0);
    fixture_remount(*state);
    return 0;
}

static void run_workers(struct fixture *f, void *(*work)(void *))
{
    struct worker workers[THREADS];
    uint32_t faults = 0;

    for (uint32_t i = 0; i < THREADS; i++) {
        workers[i] = (struct worker){.fixture = f, .number = i};
        assert_int_equal(pthread_create(&workers[i].thread, NULL, work, &workers[i]), 0);
    }
    for (uint32_t i = 0; i < THREADS; i++) {
        pthread_join(workers[i].thread, NULL);
        faults += workers[i].faults;
    }
    assert_int_equal(faults, 0);
}

static void *read_shared(void *argument)
{
    struct worker *worker = argument;

    worker->faults += fixture_check_file(worker->fixture, "shared", 1, SHARED_BYTES) != 0;
    return NULL;
}

static void readers_of_one_file_share_its_disk_reads(void **state)
{
    struct fixture *f = *state;

    rig_reset_counters(f->rig);
    run_workers(f, read_shared);
    assert_in_range(rig_counters(f->rig, RIG_ALL).read_bytes, SHARED_BYTES, SHARED_BYTES + LFS_MIB);
}

/* Files that are read back from the disk, and then need the reaper. */
static void churn_once(struct worker *worker, uint32_t round)
{
    struct fixture *f = worker->fixture;
    const size_t size_bytes = 1 + random_below(&(struct random){round}, 60000);
    struct lfs_attr attr = {0};
    char name[32];

    snprintf(name, sizeof name, "%u-%u", worker->number, round);
    worker->faults += fixture_put_file(f, name, round, size_bytes) != 0;
    worker->faults += round % 4 == 0 && fixture_sync(f);
    worker->faults += fixture_check_file(f, name, round, size_bytes) != 0;
    worker->faults += fixture_lookup(f, name, &attr) != 0;
    for (uint64_t i = 0; round % 10 == 0 && i < 200; i++)
        worker->faults +=
            fixture_write(f, attr.ino, 2 * i, (struct lfs_bytes){(uint8_t *)"x", 1}) != 0;
    worker->faults += fixture_unlink(f, name) != 0;
}

static void *churn(void *argument)
{
    struct worker *worker = argument;
    struct lfs_options options = worker->fixture->options;

    for (uint32_t round = 0; round < ROUNDS; round++) {
        churn_once(worker, round);
        if (round % 50 == worker->number * 10)
            read_shared(worker);
        options.cache_bytes = round % 3 * 4 * LFS_MIB;
        if (worker->number == 0 && round % 7 == 0)
            worker->faults += lfs_pool_configure(worker->fixture->pool, &options, NULL) != 0;
    }
    return NULL;
}

static void writers_readers_the_reaper_and_resizing_coexist(void **state)
{
    run_workers(*state, churn);
    assert_int_equal(kit_count_rows(*state, LFS_TABLE_NAME), 1);
}

/* Each write is one value throughout, so a torn read would show two. */
static void *overwrite_and_read(void *argument)
{
    struct worker *worker = argument;
    struct lfs_attr attr = {0};
    uint8_t record[RECORD_BYTES];
    size_t got_bytes;

    worker->faults += fixture_lookup(worker->fixture, "record", &attr) != 0;
    for (uint32_t round = 0; round < ROUNDS; round++) {
        memset(record, (int)(round * THREADS + worker->number), sizeof record);
        worker->faults += fixture_write(worker->fixture, attr.ino, 0,
                                        (struct lfs_bytes){record, sizeof record}) != 0;
        worker->faults += fixture_sync(worker->fixture) != 0;
        worker->faults +=
            fixture_read(worker->fixture, attr.ino, 0, record, sizeof record, &got_bytes) ||
            got_bytes != sizeof record || memcmp(record, record + 1, sizeof record - 1);
    }
    return NULL;
}

static void a_read_sees_one_state_of_a_file_that_is_being_overwritten(void **state)
{
    kit_touch(*state, "record");
    run_workers(*state, overwrite_and_read);
}

#define TEST(test) cmocka_unit_test_setup_teardown(test, setup, kit_teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(readers_of_one_file_share_its_disk_reads),
        TEST(writers_readers_the_reaper_and_resizing_coexist),
        TEST(a_read_sees_one_state_of_a_file_that_is_being_overwritten),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
