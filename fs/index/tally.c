#include "fs/index/tally.h"

#include <coldlfs/error.h>

/* A damaged branch page can hide a row from searches that a scan still meets. */
static int tally_row(void *context, const struct lfs_store_cursor *row)
{
    uint64_t *sum = context;
    struct lfs_bytes value;

    if (lfs_store_get(row->store, row->table, row->key, &value) || value.data != row->value.data)
        return -LFS_EINDEX;
    *sum += row->check;
    return 0;
}

int lfs_tally_table(struct lfs_store *store, enum lfs_table table, uint64_t *sum)
{
    return lfs_store_walk(store, table, tally_row, sum);
}

int lfs_tally_store(struct lfs_store *store)
{
    uint64_t sum = 0;
    int err = 0;

    for (enum lfs_table table = 0; table < LFS_TABLES && !err; table++)
        err = lfs_tally_table(store, table, &sum);
    return err || sum == lfs_store_sum(store) ? err : -LFS_EINDEX;
}
