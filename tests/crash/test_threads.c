/* Real threads: writers, readers, the cleaner and a scrub, on a pool written over and over. */
#include "tests/crash/contents.h"
#include "tests/crash/verdict.h"
#include "tests/support/random.h"

#include <coldlfs/scrub.h>
#include <coldlfs/stats.h>

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define WRITERS 3u
#define FILES 12u
#define ROUNDS 130u
#define CODED_ROUNDS 60u /* each costs several times as much */
#define FILE_BYTES (1500 * LFS_KIB)
#define SHARED_BYTES (5 * LFS_MIB)

/* cmocka's assertions are for the main thread, so the others only keep their first error. */
struct worker {
    pthread_t thread;
    struct fixture *fixture;
    struct random random;
    lfs_ino_t directory;
    lfs_ino_t inos[FILES];
    struct contents files[FILES];
    _Atomic bool *stop;
    struct lfs_scrubber *scrubber;
    int err;
};

static int overwrite(struct worker *worker, unsigned file, uint64_t offset, uint64_t size)
{
    const struct piece piece = {offset, size, random_below(&worker->random, LFS_MIB)};

    contents_write(&worker->files[file], piece);
    return fixture_write(worker->fixture, worker->inos[file], offset,
                         (struct lfs_bytes){noise() + piece.source, size});
}

static int verify(struct worker *worker, unsigned file)
{
    uint8_t *data = malloc(FILE_BYTES);
    size_t size;
    int err = fixture_read(worker->fixture, worker->inos[file], 0, data, FILE_BYTES, &size);

    if (!err &&
        contents_match(&worker->files[file], 0, (struct lfs_bytes){data, size}) != FILE_BYTES)
        err = -EILSEQ;
    free(data);
    return err;
}

/* Writes a new file and renames it over the old one, which stays open meanwhile. */
static int replace(struct worker *worker, unsigned file)
{
    struct fixture *fixture = worker->fixture;
    const char name[] = {(char)('a' + file), '\0'};
    const lfs_ino_t old = worker->inos[file];
    struct lfs_attr entry = {0};
    int err =
        AWAIT(fixture, lfs_tree_create(fixture->tree, &fixture_caller, worker->directory, "new",
                                       &(struct lfs_new_inode){.mode = 0100600}, &entry));

    worker->inos[file] = entry.ino;
    if (!err)
        err = overwrite(worker, file, 0, FILE_BYTES);
    if (!err)
        err = AWAIT(fixture, lfs_tree_rename(fixture->tree, worker->directory, "new",
                                             worker->directory, name, 0));
    if (old)
        lfs_tree_forget(fixture->tree, old, 1);
    return err;
}

static void *write_and_verify(void *context)
{
    struct worker *worker = context;
    struct random *random = &worker->random;
    const unsigned rounds = rig_disk_count(worker->fixture->rig) > 2 ? CODED_ROUNDS : ROUNDS;

    for (unsigned round = 0; round < rounds && !worker->err; round++) {
        const unsigned file = round < FILES ? round : (unsigned)random_below(random, FILES);
        const uint64_t offset = random_below(random, FILE_BYTES);

        worker->err =
            round < FILES || random_chance(random, 40)
                ? replace(worker, file)
                : overwrite(worker, file, offset, 1 + random_below(random, FILE_BYTES - offset));
        if (!worker->err && random_chance(random, 20))
            worker->err = fixture_sync(worker->fixture);
        if (!worker->err && round >= FILES)
            worker->err = verify(worker, (unsigned)random_below(random, FILES));
    }
    return NULL;
}

/* Nothing is damaged, so whatever a scrub finds is a race. */
static int scrub_again(struct worker *worker)
{
    struct lfs_scrub_status status;

    lfs_scrubber_status(worker->scrubber, &status);
    if (status.result || status.done.repaired || status.done.unrepaired)
        return status.result ? status.result : -EILSEQ;
    if (status.running || !random_chance(&worker->random, 20))
        return 0;
    return lfs_scrubber_request(worker->scrubber, LFS_NO_DISK, NULL);
}

/* Reads a file that only the cleaner moves, and does what lfsctl would. */
static void *read_and_meddle(void *context)
{
    struct worker *worker = context;
    struct fixture *fixture = worker->fixture;
    struct lfs_clean_status status;
    struct lfs_stats *stats;

    while (!*worker->stop && !worker->err) {
        worker->err = fixture_check_file(fixture, "shared", 7, SHARED_BYTES);
        if (!worker->err)
            worker->err = scrub_again(worker);
        if (!lfs_pool_stats(fixture->pool, &stats))
            free(stats);
        lfs_cleaner_status(fixture->cleaner, &status);
        if (!status.running && random_chance(&worker->random, 10))
            lfs_cleaner_request(fixture->cleaner, (uint32_t)random_below(&worker->random, 2), NULL);
    }
    return NULL;
}

static void run_workers(struct fixture *fixture, struct worker workers[WRITERS + 1])
{
    _Atomic bool stop = false;
    struct lfs_scrubber *scrubber;

    assert_int_equal(lfs_scrubber_start(fixture->pool, &scrubber), 0);
    for (unsigned i = 0; i <= WRITERS; i++) {
        const char name[] = {(char)('0' + i), '\0'};

        workers[i] =
            (struct worker){.fixture = fixture, .random = {i}, .stop = &stop, .scrubber = scrubber};
        workers[i].directory = fixture_mkdir(fixture, name);
        assert_int_equal(pthread_create(&workers[i].thread, NULL,
                                        i < WRITERS ? write_and_verify : read_and_meddle,
                                        &workers[i]),
                         0);
    }
    for (unsigned i = 0; i <= WRITERS; i++) {
        stop = i == WRITERS;
        pthread_join(workers[i].thread, NULL);
    }
    lfs_scrubber_stop(scrubber);
    for (unsigned i = 0; i <= WRITERS; i++)
        assert_int_equal(workers[i].err, 0);
}

static void run_side_by_side(const char *code, uint32_t disks, enum lfs_parity_mode parity)
{
    struct rig *rig = rig_create(disks, LFS_DISK_MIN_BYTES);
    struct worker workers[WRITERS + 1];
    struct lfs_stats *stats;

    noise();
    rig_use_threads(rig);
    struct fixture *fixture = fixture_format_coded(rig, 0, code);
    fixture->options.parity = parity;
    fixture->options.parity_lag_bytes = 8 * LFS_MIB;
    fixture->options.cache_bytes = 4 * LFS_MIB;
    fixture->options.commit_ns = fixture->options.check_interval_ns = 10 * LFS_MILLISECOND;
    fixture->options.idle_rule = LFS_IDLE_FIXED;
    fixture->options.idle_ns = fixture->options.model_spinup_ns = LFS_MILLISECOND;
    fixture->options.max_spinups = 0;
    fixture_open(fixture);
    fixture_start_cleaner(fixture, LFS_CLEAN_CLASSIFY);
    assert_int_equal(fixture_put_file(fixture, "shared", 7, SHARED_BYTES), 0);
    run_workers(fixture, workers);
    assert_int_equal(fixture_sync(fixture), 0);
    assert_int_equal(lfs_pool_stats(fixture->pool, &stats), 0);
    assert_true(stats->traffic.moved_bytes > 0 && stats->traffic.snapshots > 0);
    assert_int_equal(stats->traffic.checksum_errors, 0);
    free(stats);

    /* The cleaner may be in the middle of anything. */
    fixture_abandon(fixture);
    rig_power_cycle(rig, 1);
    fixture_open(fixture);
    fixture_close(fixture);
    assert_int_equal(verdict_of_check(fixture, CHECK_DATA).remaining, 0);
    fixture->options.degraded = true;
    for (uint32_t lost = 2; lost < disks; lost++) /* a data disk for each parity disk */
        rig_unplug(rig, lost - 2);
    fixture_open(fixture);
    for (unsigned i = 0; i < WRITERS * FILES; i++) {
        assert_int_equal(verify(&workers[i / FILES], i % FILES), 0);
        contents_free(&workers[i / FILES].files[i % FILES]);
    }
    fixture_destroy(fixture);
}

static void readers_writers_and_the_cleaner_run_side_by_side(void **state)
{
    (void)state;
    run_side_by_side("none", 2, LFS_PARITY_LIVE);
}

static void parity_keeps_up_with_all_of_them(void **state)
{
    (void)state;
    run_side_by_side("rs:2+2", 4, LFS_PARITY_LIVE);
    run_side_by_side("rs:2+1", 3, LFS_PARITY_DEFERRED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(readers_writers_and_the_cleaner_run_side_by_side),
        cmocka_unit_test(parity_keeps_up_with_all_of_them),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
