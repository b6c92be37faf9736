/* The index is a cache: whatever happens to it, it is found out and rebuilt from the disks. */
#include "tests/crash/actions.h"
#include "tests/crash/outage.h"
#include "tests/crash/verdict.h"

#include "fs/base/file.h"
#include "fs/index/vet.h"

#include <coldlfs/stats.h>

#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#define PAGE_BYTES 4096u
#define GARBLINGS (LFS_TEST_CUTS / 10u)

static const struct shape shape = {"index faults", 2, LFS_MIB, 1, 64 * LFS_KIB};
static struct coverage coverage;

static struct trial *closed_trial(struct index_copy *index)
{
    struct trial *trial = trial_create(&shape, 5, &coverage);

    trial_work(trial, 400);
    assert_int_equal(action_unmount(trial), 0);
    index_copy_take(index, trial->fixture->directory);
    return trial;
}

/* In place, so that the seal of a clean unmount stays beside it. */
static void overwrite_index(struct trial *trial, const uint8_t *data, size_t size_bytes)
{
    char path[PATH_MAX];

    assert_int_equal(lfs_path_join(path, trial->fixture->directory, LFS_INDEX_FILE), 0);
    const int fd = open(path, O_WRONLY | O_TRUNC);
    assert_int_equal(write(fd, data, size_bytes), size_bytes);
    close(fd);
}

static void require_whole_tree(struct trial *trial)
{
    if (outage_recover(trial))
        action_unmount(trial);
    trial_require_sound(trial);
}

static void require_found_and_repaired(struct trial *trial)
{
    assert_int_equal(fixture_try_open(trial->fixture, LFS_OPEN_INSPECT, NULL), -LFS_EINDEX);
    assert_int_equal(verdict_of_check(trial->fixture, CHECK_ONLY).remaining,
                     FINDING(INDEX_UNUSABLE));
    assert_int_equal(fixture_try_open(trial->fixture, LFS_OPEN_INSPECT, NULL), -LFS_EINDEX);

    const struct verdict verdict = verdict_of_check(trial->fixture, CHECK_REPAIR);
    assert_int_equal(verdict.repaired, FINDING(INDEX_UNUSABLE));
    assert_int_equal(verdict.remaining, 0);
    outage_check(trial);
    require_whole_tree(trial);
}

static void a_missing_index_is_rebuilt_by_mount_and_by_fsck(void **state)
{
    struct index_copy index = {0};
    struct trial *trial = closed_trial(&index);

    (void)state;
    index_delete(trial->fixture->directory);
    require_whole_tree(trial);
    assert_true(rig_said(trial->fixture->rig, "rebuilding"));
    index_delete(trial->fixture->directory);
    require_found_and_repaired(trial);
    free(index.data);
    trial_destroy(trial);
}

static void a_truncated_index_is_rebuilt(void **state)
{
    struct index_copy index = {0};
    struct trial *trial = closed_trial(&index);

    (void)state;
    for (size_t size = 0; size < index.size_bytes; size += 1 + size / 3 + 1000) {
        overwrite_index(trial, index.data, size);
        require_whole_tree(trial);
    }
    overwrite_index(trial, index.data, 3 * PAGE_BYTES);
    require_found_and_repaired(trial);
    free(index.data);
    trial_destroy(trial);
}

static void garble(struct random *random, uint8_t *data, size_t size_bytes)
{
    const size_t pages = size_bytes / PAGE_BYTES;
    uint8_t *page = data + random_below(random, random_chance(random, 15) ? 2 : pages) * PAGE_BYTES;
    const uint64_t style = random_below(random, 5);

    if (style == 0)
        random_fill(random, page, PAGE_BYTES);
    else if (style == 1)
        memset(page, 0, PAGE_BYTES);
    else if (style == 2)
        memmove(page, data + random_below(random, pages) * PAGE_BYTES, PAGE_BYTES);
    else /* a page's header and pointers come first */
        page[random_below(random, style == 3 ? 160 : PAGE_BYTES)] ^= 1u << random_below(random, 8);
}

static void a_garbled_index_is_never_trusted_and_never_a_crash(void **state)
{
    struct index_copy index = {0};
    struct trial *trial = closed_trial(&index);
    uint8_t *garbled = malloc(index.size_bytes);
    unsigned noticed = 0;

    (void)state;
    for (uint64_t seed = 0; seed < GARBLINGS; seed++) {
        struct random random = {seed};

        memcpy(garbled, index.data, index.size_bytes);
        for (uint64_t count = random_between(&random, 1, 12); count--;)
            garble(&random, garbled, index.size_bytes);
        overwrite_index(trial, garbled, index.size_bytes);
        trial->seed = seed;
        noticed += verdict_of_check(trial->fixture, CHECK_ONLY).remaining != 0;
        require_whole_tree(trial);
    }
    print_message("%u of %u garbled indexes had a live page hit\n", noticed, GARBLINGS);
    assert_true(noticed > GARBLINGS / 2);
    free(garbled);
    free(index.data);
    trial_destroy(trial);
}

static void an_index_older_than_the_log_is_rebuilt(void **state)
{
    static const struct shape churning = {"stale index", 2, LFS_MIB, 10, 3 * LFS_MIB};
    struct trial *trial = trial_create(&churning, 1, &coverage);
    struct index_copy old = {0};

    (void)state;
    trial_work(trial, 50);
    assert_int_equal(action_unmount(trial), 0);
    index_copy_take(&old, trial->fixture->directory);
    assert_true(outage_recover(trial));
    while (rig_counters(trial->fixture->rig, RIG_ALL).written_bytes < 5 * LFS_DISK_MIN_BYTES &&
           trial_work(trial, 50))
        continue;
    trial_require_sound(trial);
    assert_int_equal(action_unmount(trial), 0);
    index_copy_put_back(&old, trial->fixture->directory);
    require_whole_tree(trial);
    index_copy_put_back(&old, trial->fixture->directory);
    require_found_and_repaired(trial);
    free(old.data);
    trial_destroy(trial);
}

static void the_index_of_another_pool_is_rebuilt(void **state)
{
    struct fixture *other = fixture_create(2);
    struct index_copy index = {0};
    struct trial *trial = closed_trial(&index);

    (void)state;
    fixture_close(other);
    index_copy_take(&index, other->directory);
    index_copy_put_back(&index, trial->fixture->directory);
    require_whole_tree(trial);
    free(index.data);
    fixture_destroy(other);
    trial_destroy(trial);
}

static void limit_file_size(rlim_t size_bytes)
{
    struct rlimit limit;

    signal(SIGXFSZ, SIG_IGN);
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &limit), 0);
    limit.rlim_cur = size_bytes < limit.rlim_max ? size_bytes : limit.rlim_max;
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &limit), 0);
}

static int lift_limit(void **state)
{
    (void)state;
    limit_file_size(RLIM_INFINITY);
    return 0;
}

static void a_full_system_disk_turns_the_pool_read_only_and_loses_nothing(void **state)
{
    struct trial *trial = trial_create(&shape, 6, &coverage);
    char reason[REASON_BYTES];
    struct lfs_stats *stats;

    trial_work(trial, 100);
    limit_file_size(2 * PAGE_BYTES);
    trial->faults_expected = true;
    for (unsigned i = 0; i < 1000 && !trial->first_error; i++) {
        action_create(trial, 0100000);
        trial_sync(trial);
        rig_advance(trial->fixture->rig, 600 * LFS_SECOND);
        trial_wait(trial, 0);
        action_remove(trial);
    }
    assert_int_equal(lfs_pool_stats(trial->fixture->pool, &stats), 0);
    const bool served = compare_tree(trial->fixture, &trial->history.present, reason);
    lift_limit(state);
    assert_true(served);
    assert_int_equal(trial->first_error, -EROFS);
    assert_true(stats->read_only);
    assert_non_null(strstr(stats->failure, "index"));
    assert_true(rig_said(trial->fixture->rig, "read-only"));
    outage_survive(trial);
    trial_require_sound(trial);
    free(stats);
    trial_destroy(trial);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_missing_index_is_rebuilt_by_mount_and_by_fsck),
        cmocka_unit_test(a_truncated_index_is_rebuilt),
        cmocka_unit_test(a_garbled_index_is_never_trusted_and_never_a_crash),
        cmocka_unit_test(an_index_older_than_the_log_is_rebuilt),
        cmocka_unit_test(the_index_of_another_pool_is_rebuilt),
        cmocka_unit_test_teardown(a_full_system_disk_turns_the_pool_read_only_and_loses_nothing,
                                  lift_limit),
    };

    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
