/* Sweeps: the same work is run again and again, failing the Nth read, write, flush or allocation.
 */
#include "tests/crash/actions.h"
#include "tests/crash/allocations.h"
#include "tests/crash/outage.h"

#include <coldlfs/check.h>
#include <coldlfs/stats.h>

#include <stdlib.h>
#include <string.h>

static const struct shape shape = {"sweep", 2, LFS_MIB, 3, 600 * LFS_KIB};
static struct coverage coverage;

static void require_sound(const struct trial *trial, const char *what, uint64_t nth)
{
    if (trial->failure[0])
        fail_msg("failing %s %ju: %s", what, nth, trial->failure);
}

static void work_and_clean(struct trial *trial, uint64_t actions)
{
    trial_work(trial, actions);
    if (trial_can_work(trial))
        lfs_cleaner_request(trial->fixture->cleaner, 0, NULL);
    for (unsigned i = 0; i < 60 && trial_can_work(trial); i++)
        trial_wait(trial, i);
    trial_work(trial, actions / 2);
    if (trial_can_work(trial))
        trial_sync(trial);
}

/* Either the pool goes on, or it says why not, refuses changes, and still serves every file. */
static void require_working_or_read_only(struct trial *trial, uint64_t *read_only)
{
    char reason[REASON_BYTES];
    struct lfs_stats *stats;
    lfs_ino_t ino;

    assert_int_equal(lfs_pool_stats(trial->fixture->pool, &stats), 0);
    *read_only += stats->read_only;
    if (stats->read_only) {
        assert_non_null(strstr(stats->failure, "disk"));
        assert_true(rig_said(trial->fixture->rig, "read-only"));
        assert_int_not_equal(stats->health, LFS_POOL_OK);
        assert_int_equal(
            fixture_make(trial->fixture, "new", &(struct lfs_new_inode){.mode = 0100600}, &ino),
            -EROFS);
    } else {
        assert_true(trial_sync(trial));
    }
    if (!compare_tree(trial->fixture, &trial->history.present, reason))
        trial_fail(trial, "after the fault: %s", reason);
    free(stats);
}

/* Returns how often the pool turned read-only. */
static uint64_t sweep_work(enum rig_io kind, const char *what, uint64_t count)
{
    uint64_t read_only = 0;

    for (uint64_t nth = 1;; nth++) {
        struct trial *trial = trial_create(&shape, 2, &coverage);
        struct rig *rig = trial->fixture->rig;

        trial->faults_expected = true;
        rig_fail(rig, kind, nth, count);
        work_and_clean(trial, 90);
        rig_fail(rig, kind, 0, 0);

        const bool reached = rig_failures(rig);
        if (trial_can_work(trial) && (kind != RIG_READ || count == 1))
            require_working_or_read_only(trial, &read_only);
        trial->random.state = nth;
        outage_survive(trial);
        require_sound(trial, what, nth);
        trial_destroy(trial);
        if (!reached) {
            print_message("failed %s 1 to %ju\n", what, nth - 1);
            assert_true(nth > 3);
            return read_only;
        }
    }
}

/* After one failure the head moves to the other disk; when that fails too, there is none left. */
static void a_failed_write_is_never_acknowledged(void **state)
{
    (void)state;
    assert_int_equal(sweep_work(RIG_WRITE, "write", 1), 0);
    assert_true(sweep_work(RIG_WRITE, "write", UINT64_MAX) > 0);
}

static void a_failed_flush_is_never_retried_and_believed(void **state)
{
    (void)state;
    assert_int_equal(sweep_work(RIG_FLUSH, "flush", 1), 0);
    assert_true(sweep_work(RIG_FLUSH, "flush", 2) > 0);
}

static void a_failed_read_costs_no_data(void **state)
{
    (void)state;
    assert_int_equal(sweep_work(RIG_READ, "read", 1), 0);
    sweep_work(RIG_READ, "read", 8);
}

/* A killed pool whose index knows none of its synced work, or is gone. */
static struct trial *trial_to_replay(bool without_index)
{
    struct trial *trial = trial_create(&shape, 3, &coverage);
    struct index_copy first = {0};

    index_copy_take(&first, trial->fixture->directory);
    trial_work(trial, 80);
    assert_true(trial_sync(trial));
    fixture_abandon(trial->fixture);
    index_copy_put_back(&first, trial->fixture->directory);
    if (without_index)
        index_delete(trial->fixture->directory);
    free(first.data);
    return trial;
}

/* If the troubled mount succeeds it writes, which would bury whatever it had overlooked. */
static void require_nothing_lost(struct trial *trial, int mount_result,
                                 const struct lfs_error *error)
{
    lfs_ino_t ino;

    if (mount_result)
        assert_true(strlen(error->cause) > 0);
    if (!mount_result &&
        !fixture_make(trial->fixture, "new", &(struct lfs_new_inode){.mode = 0100600}, &ino)) {
        assert_int_equal(fixture_unlink(trial->fixture, "new"), 0);
        assert_int_equal(fixture_sync(trial->fixture), 0);
        trial->history.acknowledged_fingerprint = 0; /* the root's times have changed */
    }
    outage_survive(trial);
}

static void sweep_replay(bool without_index, uint64_t count)
{
    bool reached = true;
    uint64_t nth = 0;

    while (reached) {
        struct trial *trial = trial_to_replay(without_index);
        struct lfs_error error = {0};

        rig_fail(trial->fixture->rig, RIG_READ, ++nth, count);
        const int err = action_mount(trial, &error);
        rig_fail(trial->fixture->rig, RIG_READ, 0, 0);
        reached = rig_failures(trial->fixture->rig);
        require_nothing_lost(trial, err, &error);
        require_sound(trial, "recovery's read", nth);
        trial_destroy(trial);
    }
    print_message("failed %ju reads from each of %ju\n", count, nth - 1);
    assert_true(nth > 3);
}

static void a_read_error_never_shortens_the_log(void **state)
{
    (void)state;
    sweep_replay(false, 4);
    sweep_replay(false, 1000000);
    sweep_replay(true, 4);
}

/* Every allocation at first, then ever fewer: the later ones repeat the same calls. */
static uint64_t next_allocation(uint64_t nth)
{
    return nth + 1 + nth / LFS_TEST_DENSE_ALLOCATIONS;
}

static void a_failed_allocation_in_work_loses_nothing(void **state)
{
    uint64_t runs = 0;

    (void)state;
    for (uint64_t nth = 1, reached = true; reached; nth = next_allocation(nth), runs++) {
        struct trial *trial = trial_create(&shape, 2, &coverage);

        trial->faults_expected = true;
        allocations_fail_at(nth);
        work_and_clean(trial, 30);
        reached = allocations_did_fail();
        outage_survive(trial);
        require_sound(trial, "allocation", nth);
        trial_destroy(trial);
    }
    print_message("failed %ju allocations\n", runs - 1);
    assert_true(runs > 10);
}

static int repair(struct trial *trial, struct lfs_error *error)
{
    const struct lfs_check_request request = {trial->fixture->directory, true, true, {0}};
    struct lfs_check_summary summary;

    return lfs_check(trial->fixture->env, &request, &summary, error);
}

static void sweep_allocations(int (*call)(struct trial *, struct lfs_error *), bool without_index)
{
    struct trial *trial = trial_to_replay(without_index);
    struct index_copy first = {0};
    uint64_t runs = 0;

    if (!without_index)
        index_copy_take(&first, trial->fixture->directory);
    for (uint64_t nth = 1, reached = true; reached; nth = next_allocation(nth), runs++) {
        struct lfs_error error = {0};

        if (without_index)
            index_delete(trial->fixture->directory);
        else
            index_copy_put_back(&first, trial->fixture->directory);
        allocations_fail_at(nth);
        const int err = call(trial, &error);
        reached = allocations_did_fail();
        if (err && (!reached || !error.cause[0]))
            fail_msg("allocation %ju: %s: \"%s\"", nth, lfs_strerror(err), error.cause);
        if (trial->fixture->pool)
            fixture_abandon(trial->fixture);
        if (outage_recover(trial))
            fixture_abandon(trial->fixture);
        require_sound(trial, "allocation", nth);
    }
    print_message("failed %ju allocations\n", runs - 1);
    assert_true(runs > 10);
    free(first.data);
    trial_destroy(trial);
}

static void a_failed_allocation_in_recovery_or_fsck_loses_nothing(void **state)
{
    (void)state;
    sweep_allocations(action_mount, false);
    sweep_allocations(repair, true);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_failed_write_is_never_acknowledged),
        cmocka_unit_test(a_failed_flush_is_never_retried_and_believed),
        cmocka_unit_test(a_failed_read_costs_no_data),
        cmocka_unit_test(a_read_error_never_shortens_the_log),
        cmocka_unit_test(a_failed_allocation_in_work_loses_nothing),
        cmocka_unit_test(a_failed_allocation_in_recovery_or_fsck_loses_nothing),
    };

    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
