/* The inside of a transaction, for the files that add to it. */
#ifndef LFS_LOG_TXN_H
#define LFS_LOG_TXN_H

#include "fs/log/state.h"

struct lfs_txn {
    struct lfs_log *log;
    enum lfs_tier tier;
    struct lfs_batch *batch; /* NULL until the first change, and in a draft */
    struct lfs_batch_level level;
    lfs_ino_t next_ino;
    lfs_chunk_id_t next_chunk;
    uint64_t user_bytes, moved_bytes;
    bool admitted;
    bool overflowed; /* run it again in the next batch */
    bool leave;      /* and that in the next segment */
};

/* Before any change: whether the log takes one now. */
int lfs_txn_admit(struct lfs_txn *txn);

/* Gives up because the batch is full; returns the error to pass on. */
int lfs_txn_overflow(struct lfs_txn *txn);

/* Appends a part of a snapshot, which changes no row. */
int lfs_txn_add_range(struct lfs_txn *txn, const struct lfs_record *range);

#endif
