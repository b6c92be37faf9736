/*
 * What fsck's passes share: walking a table, changing rows, and reporting.
 *
 * A checker has the pool to itself. Its passes run with the log's lock held, which is dropped only
 * to change rows, to find a path or to read a disk.
 */
#ifndef LFS_CLEANER_CHECKER_H
#define LFS_CLEANER_CHECKER_H

#include "cleaner/findings.h"
#include "fs/pool/parts.h"

#include <coldlfs/check.h>

#include <inttypes.h>

/* The observer and the totals, which outlast each opening of the pool. */
struct lfs_verdict {
    struct lfs_check_observer observer;
    struct lfs_check_summary summary;
};

struct lfs_checker {
    struct lfs_pool *pool;
    struct lfs_log *log;
    struct lfs_index *index;
    struct lfs_verdict *verdict;
    bool repair;
    size_t window;        /* how many ids a pass may hold in memory */
    uint64_t changes;     /* repairs applied */
    uint64_t bad_derived; /* findings that only a rebuild can mend */
    lfs_ino_t lost_found; /* 0 until it is needed */
};

struct lfs_checker lfs_checker_of(struct lfs_pool *pool, struct lfs_verdict *verdict, bool repair);

/* A copy of a row, good across changes. Values of the xattr and target tables are left out. */
struct lfs_walked {
    struct lfs_bytes key, value;
    struct lfs_key_parts parts;
};

/* Returns 0 to go on, LFS_SCAN_STOP or an error. It may change any row. */
typedef int (*lfs_walk_fn)(struct lfs_checker *checker, const struct lfs_walked *row,
                           void *context);

/* Visits the rows whose key starts with a number in [from, to). Stopping is no error. */
int lfs_walk_range(struct lfs_checker *checker, enum lfs_table table, uint64_t from, uint64_t to,
                   lfs_walk_fn visit, void *context);
int lfs_walk(struct lfs_checker *checker, enum lfs_table table, lfs_walk_fn visit, void *context);

/* 1 if a row's key starts with this id, 0 if none does, or an error. */
int lfs_checker_has(struct lfs_checker *checker, enum lfs_table table, uint64_t id);

/* Who has this cookie in the directory. The name lasts until the next change. */
int lfs_checker_listing(struct lfs_checker *checker, lfs_ino_t directory, uint64_t cookie,
                        struct lfs_entry *entry, struct lfs_bytes *name);

#define LFS_MEND_EDITS 6u

/* One atomic repair. Start with count at 0. */
struct lfs_mend {
    size_t count;
    struct lfs_edit {
        enum lfs_table table;
        bool remove;
        struct lfs_key key;
        struct lfs_value value;
    } edits[LFS_MEND_EDITS];
};

void lfs_mend_remove(struct lfs_mend *mend, enum lfs_table table, struct lfs_bytes key);
void lfs_mend_remove_id(struct lfs_mend *mend, enum lfs_table table, uint64_t id);
void lfs_mend_remove_name(struct lfs_mend *mend, lfs_ino_t directory, struct lfs_bytes name);
void lfs_mend_inode(struct lfs_mend *mend, lfs_ino_t ino, const struct lfs_inode *inode);
void lfs_mend_chunk(struct lfs_mend *mend, lfs_chunk_id_t id, const struct lfs_chunk *chunk);
void lfs_mend_orphan(struct lfs_mend *mend, lfs_ino_t ino);
void lfs_mend_name(struct lfs_mend *mend, lfs_ino_t directory, struct lfs_bytes name,
                   const struct lfs_entry *entry);

/* Runs a transaction, whether or not the checker repairs. */
int lfs_checker_run(struct lfs_checker *checker, lfs_txn_fn body, void *context);
int lfs_checker_apply(struct lfs_checker *checker, const struct lfs_mend *mend);

/* Reports a finding, after applying its repair if there is one and the checker repairs. */
int lfs_checker_found(struct lfs_checker *checker, enum lfs_finding_number number,
                      const struct lfs_mend *mend, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

void lfs_verdict_add(struct lfs_verdict *verdict, enum lfs_finding_number number,
                     const char *detail, const char *path, bool repaired);
void lfs_verdict_progress(const struct lfs_verdict *verdict, const char *phase, uint64_t done,
                          uint64_t total);

#endif
