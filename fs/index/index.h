/*
 * The index, as the log owns it. Three layers answer a query, newest first: the open overlay, the
 * frozen one that a checkpoint is writing, and the store.
 *
 * Everything needs the log's lock, except lfs_index_store() and lfs_index_verify().
 */
#ifndef LFS_INDEX_INDEX_H
#define LFS_INDEX_INDEX_H

#include "fs/index/query.h"

enum lfs_index_mode {
    LFS_INDEX_INSPECT, /* changes stay in memory */
    LFS_INDEX_UPDATE,
    LFS_INDEX_DRAFT, /* new and empty, beside the old one */
};

enum lfs_index_ending {
    LFS_INDEX_DROP,      /* as a crash would; a draft is deleted */
    LFS_INDEX_SEAL,      /* a draft replaces the old index */
    LFS_INDEX_SET_ASIDE, /* as SEAL, but the old index is kept under another name */
};

struct lfs_index_totals {
    uint64_t live_bytes; /* of chunks */
    uint64_t row_bytes;  /* of the logged tables, as a snapshot packs them */
    uint64_t inodes;
};

#define LFS_MARK_MAX_BYTES 768u

/* -LFS_EINDEX if it is missing or damaged. With verify, a seal is not taken on trust. */
int lfs_index_open(const char *directory, enum lfs_index_mode mode, bool verify,
                   struct lfs_index **index);

/* What was not checkpointed is dropped. A discredited index is deleted. Takes NULL. */
int lfs_index_close(struct lfs_index *index, enum lfs_index_ending ending);

/* Why checkpoints cannot be stored although the index was opened for that; else 0. */
int lfs_index_failure(const struct lfs_index *index);

/* Whether it was as a clean close had left it, when it was opened. */
bool lfs_index_was_sealed(const struct lfs_index *index);

/* It proved to be wrong, and the next open must rebuild it. */
void lfs_index_discredit(struct lfs_index *index);

/* What the log gave to the checkpoint that the index was opened at. */
struct lfs_bytes lfs_index_mark(const struct lfs_index *index);

/* Changes to the totals are provisional too. */
struct lfs_index_totals *lfs_index_totals(struct lfs_index *index);

/* Changes whenever one of the disk's segment rows may have. */
uint64_t lfs_index_disk_version(const struct lfs_index *index, lfs_disk_id_t disk);

/* Provisionally sets or, with NULL, deletes one row and nothing else: see apply.h. */
int lfs_index_set(struct lfs_index *index, enum lfs_table table, struct lfs_bytes key,
                  const struct lfs_bytes *value, bool existed);

/* Keeps the provisional changes if err is 0, else undoes them. Returns err. */
int lfs_index_settle(struct lfs_index *index, int err);

/* Memory taken by changes that no checkpoint has frozen. */
uint64_t lfs_index_pending_bytes(const struct lfs_index *index);

/*
 * A checkpoint, one at a time: freeze; make the log durable up to the mark; store, and grow
 * whenever that gives -EAGAIN; thaw. Freezing again without a thaw adds the newer changes to the
 * frozen ones, under the new mark.
 */
int lfs_index_freeze(struct lfs_index *index, struct lfs_bytes mark);
int lfs_index_store(struct lfs_index *index);
int lfs_index_grow(struct lfs_index *index);
int lfs_index_thaw(struct lfs_index *index);

/* Reads all that is stored, and never beside a checkpoint. -LFS_EINDEX if any of it is damaged. */
int lfs_index_verify(const struct lfs_index *index);

/* Frees what the last thaw left. It is slow: call it without the lock, before the next freeze. */
void lfs_index_sweep(struct lfs_index *index);

#endif
