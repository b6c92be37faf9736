/*
 * The store: the index's rows in LMDB, as of the last checkpoint.
 *
 * LMDB has no checksums, so each value carries one over its table and key, and a note beside the
 * tables carries their sum. One read transaction stays open for all readers, who take turns; a
 * write may run beside them, and they see it after lfs_store_refresh().
 */
#ifndef LFS_INDEX_STORE_H
#define LFS_INDEX_STORE_H

#include "fs/index/overlay.h"

struct lfs_store;

enum lfs_store_mode {
    LFS_STORE_READ, /* touches no file, not even a lock file */
    LFS_STORE_WRITE,
    LFS_STORE_CREATE, /* replaces any file at the path */
};

#define LFS_STORE_NOTE_MAX_BYTES 1024u

struct lfs_store_cursor {
    struct lfs_store *store;
    void *handle;
    enum lfs_table table;
    bool valid; /* the rest hold a row */
    struct lfs_bytes key, value;
    uint32_t check;
};

/* LMDB may crash on a damaged file: see vet.h before opening one. */
int lfs_store_open(const char *path, enum lfs_store_mode mode, struct lfs_store **store);
void lfs_store_close(struct lfs_store *store);

/* For a reader that does not take turns. Close it before the store is written or grows. */
int lfs_store_view(const struct lfs_store *store, struct lfs_store **view);

int lfs_store_get(struct lfs_store *store, enum lfs_table table, struct lfs_bytes key,
                  struct lfs_bytes *value);

/* What the last write was given; empty in a new store. */
struct lfs_bytes lfs_store_note(const struct lfs_store *store);

/* What the checksums of all its rows should add up to. */
uint64_t lfs_store_sum(const struct lfs_store *store);

/* To the first row at or after the key. End the cursor even if this fails. */
int lfs_store_seek(struct lfs_store *store, enum lfs_table table, struct lfs_bytes key,
                   struct lfs_store_cursor *cursor);
int lfs_store_next(struct lfs_store_cursor *cursor);
void lfs_store_end(struct lfs_store_cursor *cursor);

/* Visits a whole table until a visit fails. -LFS_EINDEX if a row is damaged or out of order. */
typedef int (*lfs_stored_row_fn)(void *context, const struct lfs_store_cursor *row);
int lfs_store_walk(struct lfs_store *store, enum lfs_table table, lfs_stored_row_fn visit,
                   void *context);

/* Durably, in one transaction. -EAGAIN: the map is full, so grow it and write again. */
int lfs_store_write(struct lfs_store *store, struct lfs_overlay *rows, struct lfs_bytes note);

/* These two need the store to themselves. */
int lfs_store_grow(struct lfs_store *store);
int lfs_store_refresh(struct lfs_store *store);

/* Into a new store, checking every row, their order and their sum. */
int lfs_store_copy(struct lfs_store *store, struct lfs_store *copy);

#endif
