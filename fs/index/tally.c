#include "fs/index/tally.h"

#include "fs/base/codec.h"

#include <coldlfs/error.h>

/* A damaged branch page can hide a row from searches that a scan still meets. */
static bool can_be_found(const struct lfs_store_cursor *row)
{
    struct lfs_bytes value;

    return !lfs_store_get(row->store, row->table, row->key, &value) &&
           value.data == row->value.data;
}

int lfs_tally_table(struct lfs_store *store, enum lfs_table table, uint64_t *sum)
{
    struct lfs_store_cursor row;
    struct lfs_bytes before = {0};
    int err = lfs_store_seek(store, table, before, &row);

    while (!err && row.valid) {
        if (lfs_bytes_compare(before, row.key) >= 0 || !can_be_found(&row)) {
            err = -LFS_EINDEX;
        } else {
            *sum += row.check;
            before = row.key;
            err = lfs_store_next(&row);
        }
    }
    lfs_store_end(&row);
    return err && err != -ENOMEM ? -LFS_EINDEX : err;
}

int lfs_tally_store(struct lfs_store *store)
{
    uint64_t sum = 0;
    int err = 0;

    for (enum lfs_table table = 0; table < LFS_TABLES && !err; table++)
        err = lfs_tally_table(store, table, &sum);
    return err || sum == lfs_store_sum(store) ? err : -LFS_EINDEX;
}
