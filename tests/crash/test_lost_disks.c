/* With disks missing, every file whose name and data survive comes back, and none is wrong. */
#include "tests/crash/actions.h"
#include "tests/crash/verdict.h"
#include "tests/crash/versions.h"

#include <stdio.h>
#include <stdlib.h>

#define DISKS 4u
#define ALL_DISKS ((1u << DISKS) - 1)
#define FILES 150u

struct archive {
    struct fixture *fixture;
    uint32_t written_to[FILES]; /* the disks that took its records or its data */
    uint32_t held_by[FILES];    /* those that hold its data */
};

static const char *path_of(unsigned file)
{
    static char path[64];

    snprintf(path, sizeof path, "d%u/e/f%u", file % 5, file);
    return path;
}

static size_t size_of(unsigned file)
{
    return file % 3 ? 2 * LFS_MIB + file : 1 + 31 * file;
}

static uint32_t holders_of(struct fixture *fixture, const char *path)
{
    uint64_t bytes[LFS_DISKS_MAX] = {0};
    uint32_t mask = 0;

    MUST(fixture, lfs_tree_where(fixture->tree, fixture_ino(fixture, path), bytes));
    for (uint32_t disk = 0; disk < DISKS; disk++)
        mask |= (uint32_t)(bytes[disk] > 0) << disk;
    return mask;
}

static int make_archive(void **state)
{
    struct archive *archive = *state = calloc(1, sizeof *archive);
    struct fixture *fixture = archive->fixture = fixture_create(DISKS);
    char path[16];

    fixture_start_cleaner(fixture, LFS_CLEAN_CLASSIFY);
    for (unsigned i = 0; i < 10; i++) {
        snprintf(path, sizeof path, i % 2 ? "d%u/e" : "d%u", i / 2);
        fixture_mkdir(fixture, path);
    }
    for (unsigned file = 0; file < FILES; file++) {
        rig_reset_counters(fixture->rig);
        assert_int_equal(fixture_put_file(fixture, path_of(file), file, size_of(file)), 0);
        assert_int_equal(fixture_sync(fixture), 0);
        archive->written_to[file] = rig_touched(fixture->rig);
        archive->held_by[file] = holders_of(fixture, path_of(file));
        fixture_step(fixture);
    }
    assert_int_equal(archive->held_by[FILES - 1], 1u << (DISKS - 1));
    fixture_close(fixture);
    return 0;
}

static int destroy_archive(void **state)
{
    struct archive *archive = *state;

    fixture_destroy(archive->fixture);
    free(archive);
    return 0;
}

static void open_degraded(struct fixture *fixture, enum lfs_open_mode mode)
{
    struct lfs_error error = {0};

    fixture->options.degraded = true;
    if (fixture_try_open(fixture, mode, &error))
        fail_msg("%s", error.cause);
}

static void require_survivors(struct archive *archive, uint32_t present,
                              const struct verdict *verdict)
{
    unsigned intact = 0;

    for (unsigned file = 0; file < FILES; file++) {
        const int err = fixture_check_file(archive->fixture, path_of(file), file, size_of(file));
        const bool was_cut_short = archive->written_to[file] & ~present;
        struct lfs_attr attr;

        if (!was_cut_short && err)
            fail_msg("disks %#x: %s: %s", present, path_of(file), lfs_strerror(err));
        assert_int_equal(verdict_names(verdict, path_of(file)), err == -EIO);
        intact += !err;
        if (err != -EILSEQ)
            continue;
        /* The log ends, or goes on, in the middle of it: this is the file as it then was. */
        assert_int_equal(fixture_lookup(archive->fixture, path_of(file), &attr), 0);
        assert_true(attr.size_bytes < size_of(file) && attr.stored_bytes == attr.size_bytes);
    }
    assert_true(intact > 0);
}

static void a_rebuild_from_any_disks_gives_back_what_they_hold(void **state)
{
    struct archive *archive = *state;
    struct fixture *fixture = archive->fixture;

    for (uint32_t present = 1; present <= ALL_DISKS; present++) {
        rig_reset_counters(fixture->rig);

        const struct verdict verdict = verdict_of_rebuild(fixture, present);
        if (verdict.result)
            fail_msg("disks %#x: %s", present, verdict.error.cause);
        assert_int_equal(!verdict.remaining, present == ALL_DISKS);
        assert_int_equal(
            verdict_of_check(fixture, CHECK_ONLY).remaining & ~(LOSSES | FINDING(LOG_BROKEN)), 0);
        open_degraded(fixture, LFS_OPEN_READ);
        require_survivors(archive, present, &verdict);
        fixture_close(fixture);
        assert_int_equal(rig_counters(fixture->rig, RIG_ALL).writes, 0);
    }
}

static void with_its_index_a_pool_lacks_only_the_files_of_a_missing_disk(void **state)
{
    struct archive *archive = *state;
    struct fixture *fixture = archive->fixture;

    for (uint32_t disk = 0; disk < DISKS; disk++) {
        rig_unplug(fixture->rig, disk);

        const struct verdict verdict = verdict_of_check(fixture, CHECK_DATA);
        assert_int_equal(verdict.remaining & ~FINDING(LOG_BROKEN),
                         FINDING(DISK_MISSING) | FINDING(FILE_UNAVAILABLE));
        open_degraded(fixture, LFS_OPEN_READ);
        for (unsigned file = 0; file < FILES; file++) {
            const bool is_affected = archive->held_by[file] >> disk & 1;

            assert_int_equal(verdict_names(&verdict, path_of(file)), is_affected);
            assert_int_equal(fixture_check_file(fixture, path_of(file), file, size_of(file)),
                             is_affected ? -EIO : 0);
        }
        fixture_close(fixture);
        rig_plug(fixture->rig, disk);
    }
    assert_int_equal(verdict_of_check(fixture, CHECK_ONLY).remaining, 0);
}

static void a_mount_rebuilds_in_part_only_if_asked_to(void **state)
{
    struct archive *archive = *state;
    struct fixture *fixture = archive->fixture;
    struct lfs_open_request request = {.directory = fixture->directory,
                                       .options = fixture->options};
    struct lfs_error error = {0};
    struct lfs_pool *pool;

    index_delete(fixture->directory);
    rig_unplug(fixture->rig, DISKS - 1);
    assert_int_not_equal(lfs_pool_recover(fixture->env, &request, &pool, &error), 0);
    assert_true(error.advice[0]);
    rig_plug(fixture->rig, DISKS - 1);
    assert_int_equal(lfs_pool_recover(fixture->env, &request, &pool, &error), 0);
    fixture_adopt(fixture, pool);
    require_survivors(archive, ALL_DISKS, &(struct verdict){0});
    fixture_close(fixture);

    index_delete(fixture->directory);
    rig_unplug(fixture->rig, DISKS - 1);
    request.options.degraded = true;
    request.mode = LFS_OPEN_READ;
    assert_int_equal(lfs_pool_recover(fixture->env, &request, &pool, &error), 0);
    fixture_adopt(fixture, pool);
    assert_int_equal(fixture_check_file(fixture, path_of(1), 1, size_of(1)), 0);
    fixture_close(fixture);

    /* The disk that was left out must not be forgotten, and its files with it. */
    rig_plug(fixture->rig, DISKS - 1);
    request.options.degraded = false;
    assert_int_equal(lfs_pool_recover(fixture->env, &request, &pool, &error), 0);
    fixture_adopt(fixture, pool);
    require_survivors(archive, ALL_DISKS, &(struct verdict){0});
}

static void a_pool_rebuilt_in_part_takes_writes_and_rebuilds_again(void **state)
{
    struct fixture *fixture = ((struct archive *)*state)->fixture;
    const uint32_t present = ALL_DISKS & ~(1u << 2);

    assert_int_equal(verdict_of_rebuild(fixture, present).result, 0);
    open_degraded(fixture, LFS_OPEN_WRITE);
    fixture_start_cleaner(fixture, LFS_CLEAN_CLASSIFY);
    for (unsigned file = 0; file < 30; file++)
        assert_int_equal(fixture_unlink(fixture, path_of(file)), 0);
    assert_int_equal(fixture_put_file(fixture, "after", 1000, 5 * LFS_MIB), 0);
    fixture_close(fixture);

    for (uint32_t disks = present; disks <= ALL_DISKS; disks += ALL_DISKS - present) {
        assert_int_equal(verdict_of_rebuild(fixture, disks).result, 0);
        open_degraded(fixture, LFS_OPEN_READ);
        assert_int_equal(fixture_check_file(fixture, "after", 1000, 5 * LFS_MIB), 0);
        assert_int_equal(fixture_check_file(fixture, path_of(31), 31, size_of(31)), 0);
        assert_int_equal(fixture_check_file(fixture, path_of(1), 1, size_of(1)), -ENOENT);
        fixture_close(fixture);
    }
}

static void the_head_disk_may_leave_and_return_while_the_pool_is_written(void **state)
{
    struct fixture *fixture = fixture_create(2);

    (void)state;
    assert_int_equal(fixture_put_file(fixture, "before", 1, 3 * LFS_MIB), 0);
    fixture_close(fixture);
    rig_unplug(fixture->rig, 0);
    open_degraded(fixture, LFS_OPEN_WRITE);
    assert_int_equal(fixture_check_file(fixture, "before", 1, 3 * LFS_MIB), -EIO);
    assert_int_equal(fixture_put_file(fixture, "meanwhile", 2, 3 * LFS_MIB), 0);
    fixture_close(fixture);
    rig_plug(fixture->rig, 0);
    for (unsigned round = 0; round < 2; round++) {
        assert_int_equal(verdict_of_check(fixture, CHECK_DATA).remaining, 0);
        fixture_open(fixture);
        assert_int_equal(fixture_check_file(fixture, "before", 1, 3 * LFS_MIB), 0);
        assert_int_equal(fixture_check_file(fixture, "meanwhile", 2, 3 * LFS_MIB), 0);
        fixture_close(fixture);
        assert_int_equal(verdict_of_rebuild(fixture, 3).repaired, 0);
    }
    fixture_destroy(fixture);
}

/* Writing over every free segment must cost none of the files that were saved. */
static void go_on_without(struct fixture *fixture, uint32_t disk, struct versions *versions)
{
    struct versions before = *versions, after = *versions;

    assert_int_equal(verdict_of_rebuild(fixture, 7 & ~(1u << disk)).result, 0);
    open_degraded(fixture, LFS_OPEN_WRITE);
    fixture_start_cleaner(fixture, LFS_CLEAN_CLASSIFY);
    versions_require_no_wrong_data(&before, fixture);
    for (unsigned round = 0; round < 30; round++)
        assert_int_equal(fixture_put_file(fixture, "churn", round, 5 * LFS_MIB), 0);
    fixture_close(fixture);
    assert_int_equal(verdict_of_check(fixture, CHECK_ONLY).remaining & ~LOSSES, 0);
    assert_int_equal(verdict_of_rebuild(fixture, 7).repaired, 0);
    fixture_open(fixture);
    versions_require_no_wrong_data(&after, fixture);
    assert_true(after.intact >= before.intact);
    assert_int_equal(fixture_check_file(fixture, "churn", 29, 5 * LFS_MIB), 0);
}

static void lose_disks_after_churn(uint64_t seed, struct versions *versions)
{
    static const struct shape shape = {"lost disks", 3, LFS_MIB, 20, 3 * LFS_MIB};
    struct coverage coverage = {0};
    struct trial *trial = trial_create(&shape, seed, &coverage);
    struct fixture *fixture = trial->fixture;

    versions_work(versions, trial, 400 + 300 * (seed % 4));
    assert_int_equal(action_unmount(trial), 0);
    for (uint32_t present = 1; present < 7; present++) {
        const struct verdict verdict = verdict_of_rebuild(fixture, present);

        if (verdict.result)
            fail_msg("seed %ju, disks %#x: %s", seed, present, verdict.error.cause);
        assert_int_equal(verdict.remaining & ~LOSSES, 0);
        assert_int_equal(
            verdict_of_check(fixture, CHECK_ONLY).remaining & ~(LOSSES | FINDING(LOG_BROKEN)), 0);
        open_degraded(fixture, LFS_OPEN_READ);
        versions_require_no_wrong_data(versions, fixture);
        fixture_close(fixture);
    }
    go_on_without(fixture, seed % 3, versions);
    versions_free(versions);
    trial_destroy(trial);
}

static void losing_disks_after_cleaning_never_gives_wrong_data(void **state)
{
    struct versions versions = {0};

    (void)state;
    for (uint64_t seed = 0; seed < LFS_TEST_CUTS / 400 + 1; seed++)
        lose_disks_after_churn(seed, &versions);
    print_message("%ju files intact, %ju gave EIO\n", versions.intact, versions.refused);
    assert_true(versions.intact > 0 && versions.refused > 0);
}

#define WITH_ARCHIVE(test) cmocka_unit_test_setup_teardown(test, make_archive, destroy_archive)

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        WITH_ARCHIVE(a_rebuild_from_any_disks_gives_back_what_they_hold),
        WITH_ARCHIVE(with_its_index_a_pool_lacks_only_the_files_of_a_missing_disk),
        WITH_ARCHIVE(a_mount_rebuilds_in_part_only_if_asked_to),
        WITH_ARCHIVE(a_pool_rebuilt_in_part_takes_writes_and_rebuilds_again),
        cmocka_unit_test(the_head_disk_may_leave_and_return_while_the_pool_is_written),
        cmocka_unit_test(losing_disks_after_cleaning_never_gives_wrong_data),
    };

    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
