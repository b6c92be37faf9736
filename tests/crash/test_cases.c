/* Crashes that random work is unlikely to hit upon, each set up by hand. */
#include "tests/crash/index_copies.h"
#include "tests/crash/verdict.h"

#include "fs/log/checkpoint.h"
#include "fs/log/head.h"
#include "fs/log/snapshot.h"
#include "fs/pool/parts.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define NAMES 1500u

static void rename_all(struct fixture *fixture, const char *from_prefix, const char *to_prefix)
{
    char from[16], to[16];

    for (unsigned i = 0; i < NAMES; i++) {
        snprintf(from, sizeof from, "%s%u", from_prefix, i);
        snprintf(to, sizeof to, "%s%u", to_prefix, i);
        MUST(fixture, lfs_tree_rename(fixture->tree, LFS_ROOT_INO, from, LFS_ROOT_INO, to, 0));
    }
}

/* A batch may keep the passing name's records, and of the old name only one that changes nothing.
 */
static void names_that_change_and_change_back_are_listed_after_a_replay(void **state)
{
    struct fixture *fixture = fixture_create(1);
    struct index_copy index = {0};
    char name[16];

    (void)state;
    for (unsigned i = 0; i < NAMES; i++) {
        snprintf(name, sizeof name, "a%u", i);
        assert_int_equal(fixture_put_file(fixture, name, 0, 0), 0);
    }
    fixture_remount(fixture);
    index_copy_take(&index, fixture->directory);
    rename_all(fixture, "a", "b");
    rename_all(fixture, "b", "a");
    assert_int_equal(fixture_sync(fixture), 0);
    fixture_abandon(fixture);
    index_copy_put_back(&index, fixture->directory);
    assert_int_equal(verdict_of_check(fixture, CHECK_ONLY).remaining, 0);
    assert_int_equal(verdict_of_rebuild(fixture, 1).remaining, 0);
    free(index.data);
    fixture_destroy(fixture);
}

static void cut_at_flush_of_stamp(void *context, struct rig_event *event)
{
    bool *stamped = context;

    event->cut = *stamped;
    *stamped =
        event->kind == RIG_WRITE && !memcmp(event->data.data, LFS_STAMP_MAGIC, LFS_MAGIC_BYTES);
}

static void note_first_io(void *context, struct rig_event *event)
{
    enum rig_io *first = context;

    if (*first == RIG_IO_KINDS)
        *first = event->kind;
}

/* The next mount reads the stamp from the drive's cache, and reuses segments on its word. */
static void a_stamp_left_by_a_killed_daemon_is_flushed_before_any_write(void **state)
{
    struct fixture *fixture = fixture_create(1);
    enum rig_io first = RIG_IO_KINDS;
    bool stamped = false;

    (void)state;
    assert_int_equal(fixture_put_file(fixture, "file", 1, 3 * LFS_MIB), 0);
    assert_int_equal(fixture_sync(fixture), 0);

    struct lfs_log *log = lfs_pool_log(fixture->pool);
    lfs_log_lock(log);
    assert_int_equal(lfs_snapshot_take(log), 0);
    lfs_log_unlock(log);
    rig_watch(fixture->rig, cut_at_flush_of_stamp, &stamped);
    assert_int_equal(fixture_put_file(fixture, "lost", 2, 1), 0);
    assert_int_equal(fixture_sync(fixture), -EIO);
    fixture_abandon(fixture);
    rig_revive(fixture->rig);

    rig_watch(fixture->rig, note_first_io, &first);
    fixture_open(fixture);
    assert_int_equal(fixture_put_file(fixture, "next", 3, 1), 0);
    assert_int_equal(fixture_sync(fixture), 0);
    assert_int_equal(first, RIG_FLUSH);
    fixture_destroy(fixture);
}

static void cut_at_stamp_of_restart(void *context, struct rig_event *event)
{
    bool *restarted = context;

    if (event->kind != RIG_WRITE || event->disk != 1)
        return;
    event->cut = *restarted && !memcmp(event->data.data, LFS_STAMP_MAGIC, LFS_MAGIC_BYTES);
    *restarted |= !memcmp(event->data.data, LFS_BATCH_MAGIC, LFS_MAGIC_BYTES);
}

/* Until its stamp is written, only the index knows that the log has moved. */
static void a_restart_that_only_the_index_knew_is_finished_by_the_next_mount(void **state)
{
    struct fixture *fixture = fixture_create(2);
    bool restarted = false;

    (void)state;
    rig_watch(fixture->rig, cut_at_stamp_of_restart, &restarted);
    assert_int_equal(fixture_put_file(fixture, "file", 1, 5000), 0);
    rig_fail(fixture->rig, RIG_WRITE, 1, 1);
    assert_int_equal(fixture_sync(fixture), -EIO);
    assert_true(rig_is_dark(fixture->rig));
    fixture_abandon(fixture);
    rig_watch(fixture->rig, NULL, NULL);
    rig_power_cycle_losing_all(fixture->rig);

    fixture_open(fixture);
    assert_int_equal(fixture_check_file(fixture, "file", 1, 5000), 0);
    assert_int_equal(fixture_sync(fixture), 0);
    fixture_close(fixture);
    assert_int_equal(verdict_of_rebuild(fixture, 3).result, 0);
    fixture_open(fixture);
    assert_int_equal(fixture_check_file(fixture, "file", 1, 5000), 0);
    fixture_destroy(fixture);
}

/* No stamp is past the segment that this index would go on in, yet its last batch is gone. */
static void an_old_index_that_ends_just_before_the_base_is_rebuilt(void **state)
{
    struct fixture *fixture = fixture_format(rig_create(1, LFS_DISK_MIN_BYTES), LFS_MIB);
    struct index_copy old = {0};

    (void)state;
    fixture_open(fixture);
    fixture_mkdir(fixture, "directory");

    struct lfs_log *log = lfs_pool_log(fixture->pool);
    lfs_log_lock(log);
    assert_int_equal(lfs_head_seal(log, true), 0);
    assert_int_equal(lfs_checkpoint(log), 0);
    index_copy_take(&old, fixture->directory);
    const lfs_seq_t next_seq = log->mark.next.segment_seq;
    assert_int_equal(lfs_snapshot_take(log), 0);
    lfs_log_unlock(log);
    fixture_remount(fixture); /* the search for a free slot starts again at the first */
    fixture_start_cleaner(fixture, LFS_CLEAN_CLASSIFY);
    while (fixture_step(fixture))
        continue;
    assert_int_equal(fixture_put_file(fixture, "file", 1, 4 * LFS_MIB), 0);
    assert_int_equal(fixture_sync(fixture), 0);
    assert_int_equal(lfs_pool_log(fixture->pool)->disks[0]->stamp.seq, next_seq);
    fixture_close(fixture);

    index_copy_put_back(&old, fixture->directory);
    assert_int_equal(fixture_try_open(fixture, LFS_OPEN_INSPECT, NULL), -LFS_EINDEX);
    assert_int_equal(verdict_of_check(fixture, CHECK_REPAIR).repaired, FINDING(INDEX_UNUSABLE));
    fixture_open(fixture);
    assert_int_equal(fixture_check_file(fixture, "file", 1, 4 * LFS_MIB), 0);
    free(old.data);
    fixture_destroy(fixture);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(names_that_change_and_change_back_are_listed_after_a_replay),
        cmocka_unit_test(a_stamp_left_by_a_killed_daemon_is_flushed_before_any_write),
        cmocka_unit_test(a_restart_that_only_the_index_knew_is_finished_by_the_next_mount),
        cmocka_unit_test(an_old_index_that_ends_just_before_the_base_is_rebuilt),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
