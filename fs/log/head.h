/* The head: opening and sealing batches, and moving on. Everything needs the log's lock. */
#ifndef LFS_LOG_HEAD_H
#define LFS_LOG_HEAD_H

#include "fs/log/state.h"

/* Makes sure of log->open. -LFS_EWAIT while every buffer waits for the disk. */
int lfs_head_open(struct lfs_log *log);

/* Puts log->open back if nothing was added to it. */
void lfs_head_drop_if_empty(struct lfs_log *log);

/*
 * Queues the open batch, or an empty one, for the writer. The head goes on to a new segment if
 * this one is full, or with `leave`. Not in a transaction; on failure nothing is sealed.
 */
int lfs_head_seal(struct lfs_log *log, bool leave);

/* As lfs_head_seal() with `leave`, to a disk that has a free slot. */
int lfs_head_move(struct lfs_log *log, lfs_disk_id_t disk);

/* The last batch that holds anything: the open one, or else the last sealed. */
lfs_seq_t lfs_head_latest(const struct lfs_log *log);

/* Begins a new era in a free segment, linked to nothing before it. */
int lfs_head_jump(struct lfs_log *log);

#endif
