/* Following the chain of batches and applying them. For a log that nobody else uses yet. */
#ifndef LFS_LOG_REPLAY_H
#define LFS_LOG_REPLAY_H

#include "fs/log/chain.h"

struct lfs_replay {
    bool whole;            /* apply snapshots too: the index does not have their rows yet */
    lfs_seq_t vouched_seq; /* batches up to this one are known to have been durable */
    uint64_t batches;
    void (*progress)(void *context, uint64_t batches);
    void *context;
};

/*
 * With the lock. Applies batches from log->mark.next on, and leaves the mark after the last.
 * Returns 0 at the end of the log, or as lfs_chain_read() does; -LFS_EINDEX if a stamp shows that
 * the log before the mark is gone.
 */
int lfs_replay(struct lfs_log *log, struct lfs_replay *replay);

/* With the lock. -LFS_EINDEX if the disk's stamp is past the mark. */
int lfs_replay_check_stamp(struct lfs_log *log, lfs_disk_id_t disk);

#endif
