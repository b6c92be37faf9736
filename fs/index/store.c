#include "fs/index/store.h"

#include "fs/base/arith.h"
#include "fs/base/codec.h"
#include "fs/base/hash.h"

#include <coldlfs/error.h>

#include <limits.h>
#include <lmdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define CHECK_BYTES 4u
#define SUM_BYTES 8u
#define MAP_SLACK_BYTES (64 * LFS_MIB)
#define COPY_ROWS_AT_ONCE 200000u
/* The note is the one row of a table after the others. */
#define NOTE_TABLE LFS_TABLES

static const char *const table_names[LFS_TABLES + 1] = {
    "member", "inode",  "name",  "extent", "chunk",   "xattr",
    "target", "orphan", "order", "place",  "segment", "note",
};
static const struct lfs_bytes note_key = {(const uint8_t *)"1", 1}; /* the layout's version */

struct lfs_store {
    MDB_env *env;
    MDB_txn *reader;
    bool is_view;  /* the environment is another store's */
    int map_error; /* a resize failed and left no map, which LMDB would still use */
    MDB_dbi tables[LFS_TABLES + 1];
    uint64_t sum; /* of the rows' checksums, as last written */
    size_t note_size;
    uint8_t note[LFS_STORE_NOTE_MAX_BYTES];
};

static int translate(int result)
{
    switch (result) {
    case MDB_NOTFOUND:
        return -ENOENT;
    case MDB_MAP_FULL:
        return -EAGAIN;
    default:
        return result >= 0 ? -result : -LFS_EINDEX;
    }
}

static MDB_val to_val(struct lfs_bytes bytes)
{
    return (MDB_val){bytes.size, (void *)bytes.data};
}

static struct lfs_bytes to_bytes(MDB_val val)
{
    return (struct lfs_bytes){val.mv_data, val.mv_size};
}

static uint32_t row_check(uint32_t table, struct lfs_bytes key, struct lfs_bytes value)
{
    return (uint32_t)lfs_hash_seeded(value.data, value.size,
                                     lfs_hash_seeded(key.data, key.size, table));
}

/* Splits a stored value into its checksum and the rest, which it verifies. */
static int unwrap(uint32_t table, struct lfs_bytes key, MDB_val stored, struct lfs_bytes *value,
                  uint32_t *check)
{
    struct lfs_unpacker in = {.rest = to_bytes(stored)};

    *check = (uint32_t)lfs_unpack_fixed(&in, CHECK_BYTES);
    *value = in.rest;
    return in.failed || *check != row_check(table, key, *value) ? -LFS_EINDEX : 0;
}

static int put_row(MDB_cursor *cursor, uint32_t table, struct lfs_bytes key, struct lfs_bytes value,
                   uint32_t flags, uint64_t *sum)
{
    const uint32_t check = row_check(table, key, value);
    MDB_val stored_key = to_val(key);
    MDB_val room = {CHECK_BYTES + value.size, NULL};
    const int err = translate(mdb_cursor_put(cursor, &stored_key, &room, flags | MDB_RESERVE));

    if (err)
        return err;

    struct lfs_packer out = {.data = room.mv_data, .capacity = room.mv_size};
    lfs_pack_fixed(&out, check, CHECK_BYTES);
    lfs_pack_raw(&out, value.data, value.size);
    *sum += check;
    return 0;
}

int lfs_store_get(struct lfs_store *store, enum lfs_table table, struct lfs_bytes key,
                  struct lfs_bytes *value)
{
    MDB_val stored_key = to_val(key);
    MDB_val stored;
    uint32_t check;
    const int err = translate(mdb_get(store->reader, store->tables[table], &stored_key, &stored));

    return err ? err : unwrap(table, key, stored, value, &check);
}

static void remember_note(struct lfs_store *store, uint64_t sum, struct lfs_bytes note)
{
    store->sum = sum;
    store->note_size = note.size;
    if (note.size)
        memcpy(store->note, note.data, note.size);
}

static int load_note(struct lfs_store *store)
{
    struct lfs_unpacker in = {0};

    if (lfs_store_get(store, NOTE_TABLE, note_key, &in.rest))
        return -LFS_EINDEX;

    const uint64_t sum = lfs_unpack_fixed(&in, SUM_BYTES);
    if (in.failed || in.rest.size > sizeof store->note)
        return -LFS_EINDEX;
    remember_note(store, sum, in.rest);
    return 0;
}

struct lfs_bytes lfs_store_note(const struct lfs_store *store)
{
    return (struct lfs_bytes){store->note, store->note_size};
}

uint64_t lfs_store_sum(const struct lfs_store *store)
{
    return store->sum;
}

static int begin(const struct lfs_store *store, uint32_t flags, MDB_txn **txn)
{
    return store->map_error ? store->map_error
                            : translate(mdb_txn_begin(store->env, NULL, flags, txn));
}

static int open_tables(struct lfs_store *store, bool create)
{
    MDB_txn *txn;
    const int err = begin(store, create ? 0 : MDB_RDONLY, &txn);
    int result = 0;

    if (err)
        return err;
    for (size_t i = 0; i <= NOTE_TABLE && !result; i++)
        result = mdb_dbi_open(txn, table_names[i], create ? MDB_CREATE : 0, &store->tables[i]);
    if (result) {
        mdb_txn_abort(txn);
        return result == MDB_NOTFOUND ? -LFS_EINDEX : translate(result);
    }
    return translate(mdb_txn_commit(txn));
}

/* The pool's own lock keeps others out, so whatever LMDB's lock file holds is left over. */
static void remove_lock_file(const char *path)
{
    char lock_path[PATH_MAX + 8];

    snprintf(lock_path, sizeof lock_path, "%s-lock", path);
    unlink(lock_path);
}

static int open_environment(struct lfs_store *store, const char *path, enum lfs_store_mode mode)
{
    const uint32_t flags =
        MDB_NOSUBDIR | MDB_NOTLS | (mode == LFS_STORE_READ ? MDB_RDONLY | MDB_NOLOCK : 0);
    struct stat status = {0};

    if (mode == LFS_STORE_CREATE)
        unlink(path);
    else if (stat(path, &status))
        return -errno;
    if (mode != LFS_STORE_READ)
        remove_lock_file(path);

    const size_t map_bytes = lfs_round_up(2 * (uint64_t)status.st_size + 1, MAP_SLACK_BYTES);
    int result = mdb_env_create(&store->env);
    if (!result)
        result = mdb_env_set_maxdbs(store->env, NOTE_TABLE + 1);
    if (!result)
        result = mdb_env_set_maxreaders(store->env, 4);
    if (!result)
        result = mdb_env_set_mapsize(store->env, map_bytes);
    if (!result)
        result = mdb_env_open(store->env, path, flags, 0600);
    if (mode != LFS_STORE_READ)
        remove_lock_file(path);
    return translate(result);
}

int lfs_store_open(const char *path, enum lfs_store_mode mode, struct lfs_store **store)
{
    struct lfs_store *made = calloc(1, sizeof *made);

    if (!made)
        return -ENOMEM;

    int err = open_environment(made, path, mode);
    if (!err)
        err = open_tables(made, mode == LFS_STORE_CREATE);
    if (!err)
        err = begin(made, MDB_RDONLY, &made->reader);
    if (!err && mode != LFS_STORE_CREATE)
        err = load_note(made);
    if (err)
        lfs_store_close(made);
    else
        *store = made;
    return err;
}

int lfs_store_view(const struct lfs_store *store, struct lfs_store **view)
{
    struct lfs_store *made = malloc(sizeof *made);

    if (!made)
        return -ENOMEM;
    *made = *store;
    made->is_view = true;

    const int err = begin(store, MDB_RDONLY, &made->reader);
    if (err)
        free(made);
    else
        *view = made;
    return err;
}

void lfs_store_close(struct lfs_store *store)
{
    if (!store)
        return;
    if (store->reader)
        mdb_txn_abort(store->reader);
    if (store->env && !store->is_view)
        mdb_env_close(store->env);
    free(store);
}

static int move_cursor(struct lfs_store_cursor *cursor, MDB_val key, MDB_cursor_op operation)
{
    MDB_val stored;
    const int result = mdb_cursor_get(cursor->handle, &key, &stored, operation);

    cursor->valid = !result;
    if (result)
        return result == MDB_NOTFOUND ? 0 : translate(result);
    cursor->key = to_bytes(key);
    return unwrap(cursor->table, cursor->key, stored, &cursor->value, &cursor->check);
}

int lfs_store_seek(struct lfs_store *store, enum lfs_table table, struct lfs_bytes key,
                   struct lfs_store_cursor *cursor)
{
    MDB_cursor *handle = NULL;
    const int err = translate(mdb_cursor_open(store->reader, store->tables[table], &handle));

    *cursor = (struct lfs_store_cursor){.store = store, .handle = handle, .table = table};
    return err ? err : move_cursor(cursor, to_val(key), key.size ? MDB_SET_RANGE : MDB_FIRST);
}

int lfs_store_next(struct lfs_store_cursor *cursor)
{
    return move_cursor(cursor, (MDB_val){0}, MDB_NEXT);
}

void lfs_store_end(struct lfs_store_cursor *cursor)
{
    if (cursor->handle)
        mdb_cursor_close(cursor->handle);
}

int lfs_store_walk(struct lfs_store *store, enum lfs_table table, lfs_stored_row_fn visit,
                   void *context)
{
    struct lfs_store_cursor row;
    struct lfs_bytes before = {0};
    int err = lfs_store_seek(store, table, before, &row);

    if (err && err != -ENOMEM)
        err = -LFS_EINDEX;
    while (!err && row.valid) {
        err = lfs_bytes_compare(before, row.key) < 0 ? visit(context, &row) : -LFS_EINDEX;
        before = row.key;
        if (!err && lfs_store_next(&row))
            err = -LFS_EINDEX;
    }
    lfs_store_end(&row);
    return err;
}

static int write_row(MDB_cursor *cursor, uint32_t table, const struct lfs_overlay_row *row,
                     uint64_t *sum)
{
    const struct lfs_bytes key = lfs_overlay_key(row);
    struct lfs_bytes value;
    MDB_val stored_key = to_val(key);
    MDB_val stored;
    uint32_t check = 0;
    const int found = translate(mdb_cursor_get(cursor, &stored_key, &stored, MDB_SET));
    const int err = found ? found : unwrap(table, key, stored, &value, &check);

    if (err && err != -ENOENT)
        return err;
    *sum -= check;
    if (lfs_overlay_value(row, &value))
        return put_row(cursor, table, key, value, 0, sum);
    return found ? 0 : translate(mdb_cursor_del(cursor, 0));
}

static int write_table(struct lfs_store *store, MDB_txn *txn, struct lfs_overlay *rows,
                       enum lfs_table table, uint64_t *sum)
{
    MDB_cursor *cursor; /* ends with the transaction */
    int err = translate(mdb_cursor_open(txn, store->tables[table], &cursor));

    for (struct lfs_overlay_row *row = lfs_overlay_seek(rows, table, (struct lfs_bytes){0});
         row && !err; row = lfs_overlay_next(row))
        err = write_row(cursor, table, row, sum);
    return err;
}

/* Ends the transaction either way. */
static int commit_with_note(struct lfs_store *store, MDB_txn *txn, uint64_t sum,
                            struct lfs_bytes note, int err)
{
    uint8_t packed[SUM_BYTES + LFS_STORE_NOTE_MAX_BYTES];
    struct lfs_packer out = {.data = packed, .capacity = sizeof packed};
    MDB_cursor *cursor = NULL;
    uint64_t unused = 0;

    lfs_pack_fixed(&out, sum, SUM_BYTES);
    lfs_pack_raw(&out, note.data, note.size);
    if (!err)
        err = out.failed ? -E2BIG
                         : translate(mdb_cursor_open(txn, store->tables[NOTE_TABLE], &cursor));
    if (!err)
        err =
            put_row(cursor, NOTE_TABLE, note_key, (struct lfs_bytes){packed, out.size}, 0, &unused);
    if (err) {
        mdb_txn_abort(txn);
        return err;
    }
    err = translate(mdb_txn_commit(txn));
    if (!err)
        remember_note(store, sum, note);
    return err;
}

int lfs_store_write(struct lfs_store *store, struct lfs_overlay *rows, struct lfs_bytes note)
{
    uint64_t sum = store->sum;
    MDB_txn *txn;
    int err = begin(store, 0, &txn);

    if (err)
        return err;
    for (enum lfs_table table = 0; table < LFS_TABLES && !err; table++)
        err = write_table(store, txn, rows, table, &sum);
    return commit_with_note(store, txn, sum, note, err);
}

int lfs_store_refresh(struct lfs_store *store)
{
    mdb_txn_reset(store->reader);
    return translate(mdb_txn_renew(store->reader));
}

static int resize(struct lfs_store *store, size_t map_bytes)
{
    mdb_txn_reset(store->reader);
    /* After a failure there is no map, and the reader stays reset so that every read fails. */
    store->map_error = translate(mdb_env_set_mapsize(store->env, map_bytes));
    return store->map_error ? store->map_error : translate(mdb_txn_renew(store->reader));
}

static size_t map_size(const struct lfs_store *store)
{
    MDB_envinfo info;

    mdb_env_info(store->env, &info);
    return info.me_mapsize;
}

int lfs_store_grow(struct lfs_store *store)
{
    return resize(store, 2 * map_size(store));
}

struct copying {
    struct lfs_store *copy;
    MDB_txn *txn;
    MDB_cursor *cursor;
    uint64_t rows;
    uint64_t sum;
};

/* Commits now and then, since LMDB holds a transaction's pages in memory. */
static int copy_row(void *context, const struct lfs_store_cursor *row)
{
    struct copying *to = context;
    int err = 0;

    if (++to->rows % COPY_ROWS_AT_ONCE == 0) {
        err = translate(mdb_txn_commit(to->txn));
        to->txn = NULL;
        to->cursor = NULL;
        if (!err)
            err = begin(to->copy, 0, &to->txn);
    }
    if (!err && !to->cursor)
        err = translate(mdb_cursor_open(to->txn, to->copy->tables[row->table], &to->cursor));
    return err ? err : put_row(to->cursor, row->table, row->key, row->value, MDB_APPEND, &to->sum);
}

int lfs_store_copy(struct lfs_store *store, struct lfs_store *copy)
{
    struct copying to = {.copy = copy};
    int err = resize(copy, map_size(store));

    if (!err)
        err = begin(copy, 0, &to.txn);
    for (enum lfs_table table = 0; table < LFS_TABLES && !err; table++) {
        to.cursor = NULL;
        err = lfs_store_walk(store, table, copy_row, &to);
    }
    if (!err && to.sum != store->sum)
        err = -LFS_EINDEX;
    return to.txn ? commit_with_note(copy, to.txn, to.sum, lfs_store_note(store), err) : err;
}
