/* Applying a repair, and telling the observer. */
#include "cleaner/checker.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* 64 MiB of ids and sums. */
#define WINDOW_IDS ((size_t)1 << 22)

struct lfs_checker lfs_checker_of(struct lfs_pool *pool, struct lfs_verdict *verdict, bool repair)
{
    struct lfs_log *log = lfs_pool_log(pool);

    return (struct lfs_checker){.pool = pool,
                                .log = log,
                                .index = lfs_log_index(log),
                                .verdict = verdict,
                                .repair = repair,
                                .window = WINDOW_IDS};
}

static struct lfs_edit *add_edit(struct lfs_mend *mend, enum lfs_table table, bool remove)
{
    assert(mend->count < LFS_MEND_EDITS);
    struct lfs_edit *edit = &mend->edits[mend->count++];

    edit->table = table;
    edit->remove = remove;
    edit->value.size = 0;
    return edit;
}

void lfs_mend_remove(struct lfs_mend *mend, enum lfs_table table, struct lfs_bytes key)
{
    struct lfs_edit *edit = add_edit(mend, table, true);

    edit->key.size = key.size;
    memcpy(edit->key.data, key.data, key.size);
}

void lfs_mend_remove_id(struct lfs_mend *mend, enum lfs_table table, uint64_t id)
{
    lfs_key_id(&add_edit(mend, table, true)->key, id);
}

void lfs_mend_remove_name(struct lfs_mend *mend, lfs_ino_t directory, struct lfs_bytes name)
{
    lfs_key_name(&add_edit(mend, LFS_TABLE_NAME, true)->key, directory, name);
}

void lfs_mend_inode(struct lfs_mend *mend, lfs_ino_t ino, const struct lfs_inode *inode)
{
    struct lfs_edit *edit = add_edit(mend, LFS_TABLE_INODE, false);

    lfs_key_id(&edit->key, ino);
    lfs_inode_pack(&edit->value, inode);
}

void lfs_mend_chunk(struct lfs_mend *mend, lfs_chunk_id_t id, const struct lfs_chunk *chunk)
{
    struct lfs_edit *edit = add_edit(mend, LFS_TABLE_CHUNK, false);

    lfs_key_id(&edit->key, id);
    lfs_chunk_pack(&edit->value, chunk);
}

void lfs_mend_orphan(struct lfs_mend *mend, lfs_ino_t ino)
{
    lfs_key_id(&add_edit(mend, LFS_TABLE_ORPHAN, false)->key, ino);
}

void lfs_mend_name(struct lfs_mend *mend, lfs_ino_t directory, struct lfs_bytes name,
                   const struct lfs_entry *entry)
{
    struct lfs_edit *edit = add_edit(mend, LFS_TABLE_NAME, false);

    lfs_key_name(&edit->key, directory, name);
    lfs_entry_pack(&edit->value, entry);
}

int lfs_checker_run(struct lfs_checker *checker, lfs_txn_fn body, void *context)
{
    checker->changes++;
    lfs_log_unlock(checker->log);
    const int err = lfs_pool_run(checker->pool, LFS_TIER_DELETE, body, context);
    lfs_log_lock(checker->log);
    return err;
}

static int make_edits(struct lfs_txn *txn, void *context)
{
    const struct lfs_mend *mend = context;
    int err = 0;

    for (size_t i = 0; i < mend->count && !err; i++) {
        const struct lfs_edit *edit = &mend->edits[i];

        err = edit->remove ? lfs_txn_delete(txn, edit->table, &edit->key)
                           : lfs_txn_put(txn, edit->table, &edit->key, LFS_BYTES_OF(edit->value));
    }
    return err;
}

int lfs_checker_apply(struct lfs_checker *checker, const struct lfs_mend *mend)
{
    return lfs_checker_run(checker, make_edits, (void *)mend);
}

int lfs_checker_found(struct lfs_checker *checker, enum lfs_finding_number number,
                      const struct lfs_mend *mend, const char *format, ...)
{
    const bool repairs = checker->repair && mend;
    char detail[2 * LFS_NAME_MAX_BYTES + 256];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);

    const int err = repairs ? lfs_checker_apply(checker, mend) : 0;
    checker->bad_derived += number == LFS_FINDING_INDEX_TABLES;
    lfs_verdict_add(checker->verdict, number, detail, NULL, repairs && !err);
    return err;
}

void lfs_verdict_add(struct lfs_verdict *verdict, enum lfs_finding_number number,
                     const char *detail, const char *path, bool repaired)
{
    const struct lfs_finding finding = {number, lfs_finding_name(number), detail, path, repaired};

    if (repaired)
        verdict->summary.repaired++;
    else
        verdict->summary.remaining++;
    if (verdict->observer.finding)
        verdict->observer.finding(verdict->observer.context, &finding);
}

void lfs_verdict_progress(const struct lfs_verdict *verdict, const char *phase, uint64_t done,
                          uint64_t total)
{
    if (verdict->observer.progress)
        verdict->observer.progress(verdict->observer.context, phase, done, total);
}
