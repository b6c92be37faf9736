/* Writes, flushes and stamps on one disk. All without the log's lock; writes and flushes wait for a
 * wake. */
#ifndef LFS_LOG_IO_H
#define LFS_LOG_IO_H

#include "fs/log/state.h"

/* For recovery and fsck. */
#define LFS_CAUSE_CHECK (&(const struct lfs_cause){.reason = LFS_WAKE_CHECK, .may_block = true})
/* For keeping parity, and healing. */
#define LFS_CAUSE_WRITE (&(const struct lfs_cause){.reason = LFS_WAKE_WRITE, .may_block = true})

/* The newer of the disk's two stamps; seq is 0 if it has none. */
int lfs_io_read_stamp(struct lfs_log *log, lfs_disk_id_t disk, struct lfs_link *base);

/*
 * Makes sure that the disk's stamp is at least this base. -LFS_EINDEX if it is already past
 * head_seq: then the index is stale, and nothing may be written.
 */
int lfs_io_stamp(struct lfs_log *log, lfs_disk_id_t disk, const struct lfs_link *base,
                 lfs_seq_t head_seq, enum lfs_wake_reason reason);

/* Writes sealed batches of one disk, all in flight together. Stamp the disk first. */
int lfs_io_write(struct lfs_log *log, struct lfs_batch *const *batches, size_t count,
                 enum lfs_wake_reason reason);

int lfs_io_write_blocks(struct lfs_log *log, lfs_disk_id_t disk, const struct lfs_cause *cause,
                        const struct lfs_write *write);

/* Treats the disk as if it had failed a write. */
void lfs_io_fail(struct lfs_log *log, lfs_disk_id_t disk, int err);

/* After one failed write or flush, every later one on that disk fails too. */
int lfs_io_flush(struct lfs_log *log, lfs_disk_id_t disk);

#endif
