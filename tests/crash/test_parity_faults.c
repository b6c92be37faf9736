/*
 * Sweeps with parity: the same work and scrub again and again, failing the Nth read, write, flush
 * or allocation. The steps lengthen, but `crash_parity_faults PATTERN` takes every N in those
 * tests.
 */
#include "tests/crash/actions.h"
#include "tests/crash/allocations.h"
#include "tests/crash/guarded.h"
#include "tests/crash/outage.h"
#include "tests/support/coded.h"
#include "tests/support/scrubbing.h"

#include <coldlfs/stats.h>

#include <stdlib.h>

#define ALLOCATION RIG_IO_KINDS

static const struct shape shape = {"sweep", 4, LFS_MIB, 1, 400 * LFS_KIB, .code = "rs:2+2"};
static struct coverage coverage;
static uint64_t dense = LFS_TEST_DENSE_ALLOCATIONS / 8;

/* Emptying disk 0 gives the stripes a second member, and the scrub has parity to repair. */
static void work(struct trial *trial)
{
    guarded_work(trial, 20);
    if (trial_can_work(trial))
        lfs_cleaner_request(trial->fixture->cleaner, 0, NULL);
    for (unsigned i = 0; i < 40 && trial_can_work(trial); i++)
        trial_wait(trial, i);
    guarded_work(trial, 10);
    if (trial_can_work(trial) && trial_sync(trial))
        scrubbing_try(trial->fixture, LFS_NO_DISK);
}

/* A parity disk that the fault has made stale counts among the two that may go. */
static uint32_t stale_disks(struct trial *trial)
{
    struct lfs_stats *stats;
    uint32_t disks = 0;

    assert_int_equal(lfs_pool_stats(trial->fixture->pool, &stats), 0);
    for (uint32_t disk = 0; disk < stats->disk_count; disk++)
        disks |= (uint32_t)stats->disks[disk].stale << disk;
    free(stats);
    return disks;
}

/* Once the fault is over and a scrub has run, all that there is must be protected again. */
static void require_recovery(struct trial *trial, uint64_t nth)
{
    if (trial->fixture->pool)
        fixture_abandon(trial->fixture);
    rig_power_cycle(trial->fixture->rig, nth);
    if (!outage_recover(trial))
        return;
    guarded_await(trial);
    if (scrubbing_run(trial->fixture).unrepaired)
        trial_fail(trial, "a scrub leaves damage");

    const uint32_t stale = stale_disks(trial);
    model_assign(&trial->protected->present, &trial->history.present);
    trial->protected->count = trial->protected->acknowledged_fingerprint = 0;
    history_acknowledge(trial->protected);
    fixture_close(trial->fixture);
    if (outage_check(trial))
        guarded_survives(trial,
                         stale ? stale | (stale == 12 ? 0 : 1u << nth % 2) : 1 << 0 | 1 << 1);
}

static bool fail_one(enum rig_io kind, uint64_t nth, uint64_t count)
{
    struct trial *trial = guarded_create(&shape, 2, false, &coverage);
    struct rig *rig = trial->fixture->rig;
    char reason[REASON_BYTES];

    rig_flip(rig, 3, LFS_LABEL_AREA_BYTES + LFS_MIB + 5000);
    trial->faults_expected = true;
    if (kind == ALLOCATION)
        allocations_fail_at(nth);
    else
        rig_fail(rig, kind, nth, count);
    work(trial);

    const bool reached = kind == ALLOCATION ? allocations_did_fail() : rig_failures(rig);
    if (kind != ALLOCATION)
        rig_fail(rig, kind, 0, 0);
    if (kind != ALLOCATION && trial_can_work(trial) &&
        !compare_tree(trial->fixture, &trial->history.present, reason))
        trial_fail(trial, "after the fault: %s", reason);
    require_recovery(trial, nth);
    if (trial->failure[0])
        fail_msg("failing number %ju: %s", nth, trial->failure);
    guarded_destroy(trial);
    return reached;
}

static void sweep(enum rig_io kind, uint64_t count)
{
    uint64_t runs = 0;

    for (uint64_t nth = 1; fail_one(kind, nth, count); nth += 1 + nth / dense)
        runs++;
    print_message("%ju runs\n", runs);
    assert_true(runs > 3);
}

static void a_failed_write_weakens_no_protection(void **state)
{
    (void)state;
    sweep(RIG_WRITE, 1);
}

static void a_failed_flush_weakens_no_protection(void **state)
{
    (void)state;
    sweep(RIG_FLUSH, 1);
}

/* A read is tried three times. */
static void a_failed_read_weakens_no_protection(void **state)
{
    (void)state;
    sweep(RIG_READ, 3);
}

static void a_failed_allocation_weakens_no_protection(void **state)
{
    (void)state;
    sweep(ALLOCATION, 1);
}

/* A file is written and synced, the fault strikes while parity is committed, and time passes. */
static bool is_called_protected_only_if_it_is(enum rig_io kind, uint64_t nth)
{
    struct coded coded;

    coded_create(&coded, "rs:1+1");
    struct fixture *fixture = coded.fixture;
    fixture->options.parity = LFS_PARITY_DEFERRED;
    fixture->options.parity_lag_ns = 3600 * LFS_SECOND;
    assert_int_equal(lfs_pool_configure(fixture->pool, &fixture->options, NULL), 0);
    coded_put(&coded, 0, 100000);
    coded_pass(&coded, 1800 * LFS_SECOND);
    allocations_fail_at(kind == ALLOCATION ? nth : 0);
    rig_fail(fixture->rig, RIG_READ, nth, kind == ALLOCATION ? 0 : 3);
    coded_pass(&coded, 3600 * LFS_SECOND);

    const bool reached = allocations_did_fail() || rig_failures(fixture->rig);
    rig_fail(fixture->rig, RIG_READ, 0, 0);
    if (coded_stats(&coded)->unprotected_bytes) {
        assert_true(reached);
        scrubbing_run(fixture);
        coded_pass(&coded, 7200 * LFS_SECOND);
    }
    assert_int_equal(coded_stats(&coded)->unprotected_bytes, 0);
    fixture_abandon(fixture);
    coded_unplug(&coded, 1 << 0);
    fixture_open(fixture);
    coded_check_all(&coded);
    fixture_destroy(fixture);
    return reached;
}

static void what_parity_failed_to_take_in_is_not_called_protected(void **state)
{
    const enum rig_io kinds[] = {ALLOCATION, RIG_READ};

    (void)state;
    for (size_t i = 0; i < 2; i++) {
        uint64_t nth = 1;

        while (is_called_protected_only_if_it_is(kinds[i], nth))
            nth++;
        assert_true(nth > 1);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_parity_failed_to_take_in_is_not_called_protected),
        cmocka_unit_test(a_failed_write_weakens_no_protection),
        cmocka_unit_test(a_failed_flush_weakens_no_protection),
        cmocka_unit_test(a_failed_read_weakens_no_protection),
        cmocka_unit_test(a_failed_allocation_weakens_no_protection),
    };

    if (argc > 1) {
        dense = UINT64_MAX;
        cmocka_set_test_filter(argv[1]);
    }
    return cmocka_run_group_tests(tests, NULL, NULL);
}
