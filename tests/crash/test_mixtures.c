/* The worst that a lost log can leave: any row may be old, new or gone. One repair must do. */
#include "tests/crash/actions.h"
#include "tests/crash/verdict.h"
#include "tests/crash/versions.h"

#include "cleaner/check_passes.h"

#include <stdlib.h>
#include <string.h>

struct rows {
    struct row {
        enum lfs_table table;
        struct lfs_key key;
        uint8_t *value; /* NULL deletes the row */
        size_t size;
    } * rows;
    size_t count;
    enum lfs_table table;
    bool as_deletes;
};

static int keep_row(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    struct rows *rows = context;

    rows->rows = reallocarray(rows->rows, rows->count + 1, sizeof *rows->rows);
    struct row *row = &rows->rows[rows->count++];
    *row = (struct row){.table = rows->table, .size = value.size};
    lfs_key_copy(&row->key, key);
    if (!rows->as_deletes)
        row->value = memcpy(malloc(value.size + 1), value.data, value.size);
    return 0;
}

static void keep_rows(struct rows *rows, struct lfs_pool *pool, bool as_deletes)
{
    struct lfs_log *log = lfs_pool_log(pool);

    rows->as_deletes = as_deletes;
    lfs_log_lock(log);
    for (rows->table = LFS_TABLE_INODE; rows->table < LFS_LOGGED_TABLES; rows->table++)
        assert_int_equal(
            lfs_index_scan(lfs_log_index(log), rows->table, NULL, NULL, keep_row, rows), 0);
    lfs_log_unlock(log);
}

static int put_row(struct lfs_txn *txn, void *context)
{
    const struct row *row = context;

    return row->value
               ? lfs_txn_put(txn, row->table, &row->key, (struct lfs_bytes){row->value, row->size})
               : lfs_txn_delete(txn, row->table, &row->key);
}

/* Mixes and repairs in a replayed index, as a rebuild would, and with windows of a few ids. */
static void mix_and_repair(struct trial *trial, const struct rows *rows, uint64_t *repairs)
{
    const struct lfs_replay_request request = {.directory = trial->fixture->directory};
    const unsigned percent = (unsigned)random_between(&trial->random, 1, 50);
    struct lfs_verdict first = {0}, second = {0};
    struct lfs_pool *pool;
    bool exact;

    assert_int_equal(lfs_pool_open_replayed(trial->fixture->env, &request, &pool, &exact, NULL), 0);
    for (size_t i = 0; i < rows->count; i++) {
        if (random_chance(&trial->random, percent))
            assert_int_equal(lfs_pool_run(pool, LFS_TIER_DELETE, put_row, &rows->rows[i]), 0);
    }

    struct lfs_checker checker = lfs_checker_of(pool, &second, false);
    assert_int_equal(lfs_check_rows(&checker), 0);
    assert_int_equal(checker.changes, 0);
    checker = lfs_checker_of(pool, &first, true);
    checker.window = random_between(&trial->random, 1, 40);
    assert_int_equal(lfs_check_rows(&checker), 0);
    assert_int_equal(first.summary.remaining, 0);
    assert_int_equal(!first.summary.repaired, !second.summary.remaining);
    assert_int_equal(lfs_pool_close(pool, NULL), 0);
    *repairs += first.summary.repaired;
}

static void mix_one_history(uint64_t seed, struct versions *versions, uint64_t *repairs)
{
    /* The disk is written over in each round, so old chunks' places are taken by new ones. */
    static const struct shape shape = {"mixtures", 1, LFS_MIB, 15, 2 * LFS_MIB};
    struct coverage coverage = {0};
    struct trial *trial = trial_create(&shape, seed, &coverage);
    const uint64_t allowed = LOSSES | FINDING(LOG_BROKEN); /* the repairs are in no log yet */
    struct rows rows = {0};

    for (unsigned round = 0; round < 4; round++) {
        versions_work(versions, trial, seed % 2 ? 250 : 40);
        keep_rows(&rows, trial->fixture->pool, round == 3);
    }
    assert_int_equal(action_unmount(trial), 0);
    for (unsigned i = 0; i < 12; i++) {
        mix_and_repair(trial, &rows, repairs);
        assert_int_equal(verdict_of_check(trial->fixture, CHECK_ONLY).remaining & ~allowed, 0);
        assert_int_equal(fixture_try_open(trial->fixture, LFS_OPEN_INSPECT, NULL), 0);
        versions_require_no_wrong_data(versions, trial->fixture);
        fixture_close(trial->fixture);
    }
    while (rows.count)
        free(rows.rows[--rows.count].value);
    free(rows.rows);
    versions_free(versions);
    trial_destroy(trial);
}

static void any_mixture_of_rows_is_repaired_at_once_and_gives_no_wrong_data(void **state)
{
    struct versions versions = {0};
    uint64_t repairs = 0;

    (void)state;
    for (uint64_t seed = 0; seed < LFS_TEST_CUTS / 200; seed++)
        mix_one_history(seed, &versions, &repairs);
    print_message("%ju repairs; %ju files intact, %ju gave EIO\n", repairs, versions.intact,
                  versions.refused);
    assert_true(repairs > 0 && versions.intact > 0 && versions.refused > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_mixture_of_rows_is_repaired_at_once_and_gives_no_wrong_data),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
