/*
 * The file in POOL that carries each disk's wear and energy from one mount to the next. It is only
 * bookkeeping: if it is lost or damaged, the counts start again.
 */
#ifndef LFS_DISK_LEDGER_H
#define LFS_DISK_LEDGER_H

#include "fs/power/policy.h"

#define LFS_LEDGER_NAME "power"

struct lfs_ledger_entry {
    struct lfs_uuid uuid;
    bool truthful; /* its drive's answers about power were found good */
    struct lfs_tally tally;
};

/* One moment on both clocks: entries hold monotonic times, and the file holds wall times. */
struct lfs_moment {
    lfs_ns_t monotonic_ns, wall_ns;
};

/* The caller frees *entries. A missing file holds none. */
int lfs_ledger_load(const char *directory, struct lfs_moment now, struct lfs_ledger_entry **entries,
                    size_t *count);

int lfs_ledger_save(const char *directory, struct lfs_moment now,
                    const struct lfs_ledger_entry *entries, size_t count);

#endif
