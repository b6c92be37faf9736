/*
 * Reading whole tables, to find what a row's own checksum cannot: rows that damage to LMDB's pages
 * has hidden, or put back to an older value. Both calls give -LFS_EINDEX for damage.
 */
#ifndef LFS_INDEX_TALLY_H
#define LFS_INDEX_TALLY_H

#include "fs/index/store.h"

/* Checks that the rows are in order and can be searched for, and adds their checksums to *sum. */
int lfs_tally_table(struct lfs_store *store, enum lfs_table table, uint64_t *sum);

/* Every table, and then the sum. */
int lfs_tally_store(struct lfs_store *store);

#endif
