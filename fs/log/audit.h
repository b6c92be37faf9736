/* What fsck asks of the log. These calls take the lock themselves and wait for disks. */
#ifndef LFS_LOG_AUDIT_H
#define LFS_LOG_AUDIT_H

#include "fs/log/log.h"

enum lfs_log_fault {
    LFS_FAULT_DISK_MISSING, /* cannot be repaired */
    LFS_FAULT_SUPERBLOCK,   /* one of a disk's two copies is bad */
    LFS_FAULT_RECORD_COPY,  /* one of a batch's two copies of its records is bad */
    LFS_FAULT_LOG_BROKEN,   /* the index cannot be rebuilt in full from the disks */
};

typedef void (*lfs_log_fault_fn)(void *context, enum lfs_log_fault fault, const char *detail,
                                 bool repaired);

/*
 * Checks the superblocks, and the records from the base to the head. With repair it rewrites bad
 * superblocks, and writes a snapshot, after which the bad records are no longer needed.
 */
int lfs_log_audit(struct lfs_log *log, bool repair, lfs_log_fault_fn report, void *context);

/* Only the superblocks of one disk. */
int lfs_log_audit_disk(struct lfs_log *log, lfs_disk_id_t disk, const struct lfs_cause *cause,
                       bool repair, lfs_log_fault_fn report, void *context);

#endif
