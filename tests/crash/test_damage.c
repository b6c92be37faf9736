/* Damage to the disks themselves, as fsck finds, names and repairs it. */
#include "tests/crash/index_copies.h"
#include "tests/crash/verdict.h"

#include "cleaner/check_passes.h"
#include "fs/base/file.h"
#include "fs/base/hash.h"
#include "fs/index/apply.h"
#include "fs/log/state.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FILES 20u
#define FILE_BYTES (700 * LFS_KIB)

static const char *path_of(unsigned file)
{
    static char path[32];

    snprintf(path, sizeof path, "folder/file-number-%02u", file);
    return path;
}

static int make_pool(void **state)
{
    struct fixture *fixture = *state = fixture_create(2);

    fixture_mkdir(fixture, "folder");
    for (unsigned file = 0; file < FILES; file++) {
        assert_int_equal(fixture_put_file(fixture, path_of(file), file, FILE_BYTES), 0);
        assert_int_equal(fixture_sync(fixture), 0);
    }
    fixture_close(fixture);
    return 0;
}

static int destroy_pool(void **state)
{
    fixture_destroy(*state);
    return 0;
}

static uint64_t offset_of(struct fixture *fixture, const void *data, size_t size)
{
    uint64_t offset_bytes;
    uint32_t disk;

    assert_true(rig_find(fixture->rig, (struct lfs_bytes){data, size}, &disk, &offset_bytes));
    assert_int_equal(disk, 0);
    return offset_bytes;
}

static uint64_t offset_of_data(struct fixture *fixture, unsigned file)
{
    uint8_t start[16];

    random_fill(&(struct random){file}, start, sizeof start);
    return offset_of(fixture, start, sizeof start);
}

/* Each call damages the next copy of the records that made this file. */
static void damage_records(struct fixture *fixture, unsigned file)
{
    const char *name = strchr(path_of(file), '/') + 1;

    rig_flip(fixture->rig, 0, offset_of(fixture, name, strlen(name)));
}

static void require_files(struct fixture *fixture, uint32_t damaged)
{
    fixture_open(fixture);
    for (unsigned file = 0; file < FILES; file++)
        assert_int_equal(fixture_check_file(fixture, path_of(file), file, FILE_BYTES),
                         damaged >> file & 1 ? -EIO : 0);
    fixture_close(fixture);
}

static void require_repair(struct fixture *fixture, uint64_t finding)
{
    assert_int_equal(verdict_of_check(fixture, CHECK_ONLY).remaining, finding);

    const struct verdict verdict = verdict_of_check(fixture, CHECK_REPAIR);
    assert_int_equal(verdict.repaired, finding);
    assert_int_equal(verdict.remaining, 0);
    assert_int_equal(verdict_of_check(fixture, CHECK_DATA).remaining, 0);

    const struct verdict rebuilt = verdict_of_rebuild(fixture, 3);
    assert_int_equal(rebuilt.result, 0);
    assert_int_equal(rebuilt.remaining | rebuilt.repaired, 0);
    require_files(fixture, 0);
}

static uint64_t hash_of_directory(const char *directory)
{
    DIR *listing = opendir(directory);
    uint64_t sum = 0;

    for (const struct dirent *entry; (entry = readdir(listing));) {
        uint8_t *data;
        size_t size;

        if (entry->d_type != DT_REG)
            continue;
        assert_int_equal(lfs_file_load(directory, entry->d_name, LFS_GIB, &data, &size), 0);
        sum += lfs_hash_seeded(data, size, lfs_hash(entry->d_name, strlen(entry->d_name)));
        free(data);
    }
    closedir(listing);
    return sum;
}

static void a_check_writes_nothing_even_after_a_crash(void **state)
{
    struct fixture *fixture = *state;

    fixture_open(fixture);
    assert_int_equal(fixture_put_file(fixture, "late", 1, 100), 0);
    assert_int_equal(fixture_sync(fixture), 0);
    fixture_abandon(fixture);
    rig_reset_counters(fixture->rig);

    const uint64_t before = hash_of_directory(fixture->directory);
    const struct verdict verdict = verdict_of_check(fixture, CHECK_DATA);
    const struct rig_counters counters = rig_counters(fixture->rig, RIG_ALL);
    assert_int_equal(verdict.remaining, 0);
    assert_int_equal(verdict.summary.inodes, FILES + 3);
    assert_int_equal(verdict.summary.verified_bytes, FILES * FILE_BYTES + 100);
    assert_int_equal(counters.writes + counters.flushes, 0);
    assert_int_equal(hash_of_directory(fixture->directory), before);
}

static void data_is_read_in_large_pieces(void **state)
{
    struct fixture *fixture = *state;
    char path[16];

    fixture_open(fixture);
    for (unsigned i = 0; i < 2000; i++) {
        snprintf(path, sizeof path, "%u", i);
        assert_int_equal(fixture_put_file(fixture, path, i, 3000), 0);
    }
    fixture_close(fixture);
    rig_reset_counters(fixture->rig);
    verdict_of_check(fixture, CHECK_ONLY);
    const struct rig_counters without = rig_counters(fixture->rig, RIG_ALL);
    rig_reset_counters(fixture->rig);
    const uint64_t data_bytes = verdict_of_check(fixture, CHECK_DATA).summary.verified_bytes;
    const struct rig_counters with = rig_counters(fixture->rig, RIG_ALL);
    assert_true(with.reads - without.reads < data_bytes / (700 * LFS_KIB));
    assert_in_range(with.read_bytes - without.read_bytes, data_bytes, data_bytes * 11 / 10);
}

static void wrong_or_unreadable_data_names_its_file_alone(void **state)
{
    struct fixture *fixture = *state;

    rig_flip(fixture->rig, 0, offset_of_data(fixture, 3) + 100);
    rig_set_bad_range(fixture->rig, 0, offset_of_data(fixture, 8) + 2 * LFS_BLOCK_BYTES, 512);
    assert_int_equal(verdict_of_check(fixture, CHECK_ONLY).remaining, 0);
    for (unsigned flags = CHECK_DATA; flags <= (CHECK_DATA | CHECK_REPAIR); flags++) {
        const struct verdict verdict = verdict_of_check(fixture, flags);

        assert_int_equal(verdict.remaining, FINDING(CHUNK_CHECKSUM));
        assert_int_equal(verdict.summary.damaged_files, 2);
        assert_true(verdict_names(&verdict, path_of(3)) && verdict_names(&verdict, path_of(8)));
    }
    require_files(fixture, 1u << 3 | 1u << 8);
}

static void a_bad_chunk_names_every_file_that_shares_it(void **state)
{
    struct fixture *fixture = *state;
    uint64_t done = 0;

    fixture_open(fixture);
    assert_int_equal(fixture_put_file(fixture, "copy", 0, 0), 0);
    const struct lfs_clone clone = {fixture_ino(fixture, path_of(3)), fixture_ino(fixture, "copy"),
                                    0, 0, FILE_BYTES};
    MUST(fixture, lfs_tree_clone(fixture->tree, &clone, &done));
    fixture_close(fixture);
    rig_flip(fixture->rig, 0, offset_of_data(fixture, 3) + 100);

    const struct verdict verdict = verdict_of_check(fixture, CHECK_DATA);
    assert_int_equal(verdict.summary.damaged_files, 2);
    assert_true(verdict_names(&verdict, path_of(3)) && verdict_names(&verdict, "copy"));
}

static struct lfs_pool *open_still(struct fixture *fixture)
{
    const struct lfs_open_request request = {.directory = fixture->directory,
                                             .options = fixture->options};
    struct lfs_pool *pool;

    assert_int_equal(lfs_pool_open_still(fixture->env, &request, &pool, NULL), 0);
    return pool;
}

static void more_bad_chunks_than_fit_in_memory_are_all_named(void **state)
{
    struct fixture *fixture = *state;
    struct lfs_verdict verdict = {0};

    for (unsigned file = 0; file < 7; file++)
        rig_flip(fixture->rig, 0, offset_of_data(fixture, file) + 100);

    struct lfs_checker checker = lfs_checker_of(open_still(fixture), &verdict, false);
    checker.window = 2;
    assert_int_equal(lfs_check_damage(&checker, true), 0);
    assert_int_equal(verdict.summary.damaged_files, 7);
    lfs_pool_abandon(checker.pool);
}

static void a_bad_superblock_is_rewritten(void **state)
{
    struct fixture *fixture = *state;

    rig_flip(fixture->rig, 0, 40);
    rig_flip(fixture->rig, 1, lfs_super_offset(LFS_DISK_MIN_BYTES, 1) + 40);
    require_repair(fixture, FINDING(SUPERBLOCK));
}

static void one_bad_copy_of_records_is_replaced(void **state)
{
    damage_records(*state, 5);
    require_repair(*state, FINDING(RECORD_COPY));
}

static void one_bad_copy_of_records_costs_a_rebuild_nothing(void **state)
{
    damage_records(*state, 5);
    assert_int_equal(verdict_of_rebuild(*state, 3).repaired, 0);
    require_files(*state, 0);
}

static void a_broken_log_is_written_anew_from_the_index(void **state)
{
    damage_records(*state, 5);
    damage_records(*state, 5);
    require_repair(*state, FINDING(LOG_BROKEN));
}

static void a_broken_log_without_an_index_loses_only_what_the_gap_held(void **state)
{
    struct fixture *fixture = *state;

    damage_records(fixture, 5);
    damage_records(fixture, 5);
    index_delete(fixture->directory);
    assert_true(verdict_of_check(fixture, CHECK_REPAIR).repaired & FINDING(LOG_BROKEN));
    assert_int_equal(verdict_of_check(fixture, CHECK_ONLY).remaining & ~LOSSES, 0);
    fixture_open(fixture);
    for (unsigned file = 0; file < FILES; file++)
        assert_int_equal(fixture_check_file(fixture, path_of(file), file, FILE_BYTES),
                         file == 5 ? -ENOENT : 0);
}

/* Changes the index behind the log's back. */
static void falsify_index(struct fixture *fixture, bool derived)
{
    struct lfs_pool *pool = open_still(fixture);
    struct lfs_log *log = lfs_pool_log(pool);
    struct lfs_segment segment;
    struct lfs_key key;

    lfs_log_lock(log);
    lfs_key_id(&key, 3);
    assert_int_equal(lfs_index_segment(log->index, 0, 1, &segment), 0);
    segment.live_bytes = 0;

    const struct lfs_record loss = {LFS_RECORD_DELETE, LFS_TABLE_CHUNK, LFS_BYTES_OF(key)};
    const int err = derived ? lfs_index_set_segment(log->index, 0, 1, &segment)
                            : lfs_index_apply(log->index, &loss, 1);
    assert_int_equal(lfs_index_settle(log->index, err), 0);
    lfs_log_touch(log);
    lfs_log_unlock(log);
    assert_int_equal(lfs_pool_close(pool, NULL), 0);
}

static void a_false_count_of_live_bytes_calls_for_a_rebuild(void **state)
{
    falsify_index(*state, true);
    require_repair(*state, FINDING(INDEX_TABLES));
}

static void a_false_index_is_rebuilt_before_it_can_cost_a_file(void **state)
{
    falsify_index(*state, false);
    assert_int_equal(verdict_of_check(*state, CHECK_ONLY).remaining, FINDING(EXTENT_INVALID));
    assert_int_equal(verdict_of_check(*state, CHECK_REPAIR).repaired, FINDING(INDEX_TABLES));
    require_files(*state, 0);
}

static void the_manual_lists_every_finding(void **state)
{
    uint8_t *page;
    size_t size;

    (void)state;
    assert_int_equal(lfs_file_load(MAN_DIRECTORY, "fsck.coldlfs.8", LFS_MIB, &page, &size), 0);
    for (enum lfs_finding_number number = 1; number < LFS_FINDING_END; number++) {
        char line[64];

        snprintf(line, sizeof line, ".It Sy F%02u %s\n", number, lfs_finding_name(number));
        assert_non_null(strstr((char *)page, line));
    }
    free(page);
}

#define WITH_POOL(test) cmocka_unit_test_setup_teardown(test, make_pool, destroy_pool)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_POOL(a_check_writes_nothing_even_after_a_crash),
        WITH_POOL(data_is_read_in_large_pieces),
        WITH_POOL(wrong_or_unreadable_data_names_its_file_alone),
        WITH_POOL(a_bad_chunk_names_every_file_that_shares_it),
        WITH_POOL(more_bad_chunks_than_fit_in_memory_are_all_named),
        WITH_POOL(a_bad_superblock_is_rewritten),
        WITH_POOL(one_bad_copy_of_records_is_replaced),
        WITH_POOL(one_bad_copy_of_records_costs_a_rebuild_nothing),
        WITH_POOL(a_broken_log_is_written_anew_from_the_index),
        WITH_POOL(a_broken_log_without_an_index_loses_only_what_the_gap_held),
        WITH_POOL(a_false_count_of_live_bytes_calls_for_a_rebuild),
        WITH_POOL(a_false_index_is_rebuilt_before_it_can_cost_a_file),
        cmocka_unit_test(the_manual_lists_every_finding),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
