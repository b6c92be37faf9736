/*
 * Transactions. Each change goes to the index's overlay and to the open batch at once, and both
 * are undone together, so the two never disagree.
 */
#include "fs/log/txn.h"

#include "fs/base/env.h"
#include "fs/index/apply.h"
#include "fs/log/head.h"
#include "fs/log/space.h"

#define OVERFLOW (-EMSGSIZE)

/* A restart would fail for good, and then the lost disk could not even be replaced. */
static bool awaits_a_disk(struct lfs_log *log)
{
    const lfs_disk_id_t head = log->mark.next.place.disk;

    return log->head_state == LFS_HEAD_ADRIFT && !log->restart_wanted && head < log->disk_count &&
           lfs_log_lacks_disk(log, head) && log->free_slots < lfs_space_snapshot_slots(log);
}

static int check_head(struct lfs_log *log, enum lfs_tier tier)
{
    if (log->head_state == LFS_HEAD_READY ||
        (log->head_state == LFS_HEAD_RESTARTING && tier == LFS_TIER_SNAPSHOT))
        return 0;
    if (awaits_a_disk(log))
        return -EROFS;
    log->restart_wanted = true;
    lfs_worker_kick(log->keeper);
    return -LFS_EWAIT;
}

static int admit_to_log(struct lfs_txn *txn)
{
    struct lfs_log *log = txn->log;
    int err = check_head(log, txn->tier);

    if (!err && txn->tier < LFS_TIER_CLEANER &&
        lfs_index_pending_bytes(log->index) > LFS_OVERLAY_MAX_BYTES)
        err = -LFS_EWAIT;
    if (!err)
        err = lfs_space_admit(log, txn->tier);
    if (!err)
        err = lfs_head_open(log);
    if (!err) {
        txn->batch = log->open;
        txn->level = lfs_batch_level(txn->batch);
    }
    return err;
}

int lfs_txn_admit(struct lfs_txn *txn)
{
    struct lfs_log *log = txn->log;

    if (txn->admitted)
        return 0;
    if (log->failure || log->mode == LFS_LOG_READ || log->mode == LFS_LOG_INSPECT)
        return -EROFS;

    const int err = log->mode == LFS_LOG_DRAFT ? 0 : admit_to_log(txn);
    txn->admitted = !err;
    return err;
}

int lfs_txn_overflow(struct lfs_txn *txn)
{
    txn->overflowed = true;
    return OVERFLOW;
}

static int append(struct lfs_txn *txn, const struct lfs_record *record)
{
    const int err = lfs_txn_admit(txn);

    if (err || !txn->batch || lfs_batch_add_record(txn->batch, record))
        return err;
    /* If it overflows a batch of its own, only a fresh segment has more room. */
    txn->leave = !txn->level.record_bytes;
    return lfs_txn_overflow(txn);
}

static int change(struct lfs_txn *txn, const struct lfs_record *record)
{
    /* What a replay would refuse must never reach the log. */
    if (record->table >= LFS_LOGGED_TABLES || lfs_record_validate(record))
        return -EINVAL;

    const int err = append(txn, record);
    return err ? err : lfs_index_apply(txn->log->index, record, txn->log->mark.next.segment_seq);
}

int lfs_txn_add_range(struct lfs_txn *txn, const struct lfs_record *range)
{
    return lfs_record_validate(range) ? -LFS_EINDEX : append(txn, range);
}

int lfs_txn_put(struct lfs_txn *txn, enum lfs_table table, const struct lfs_key *key,
                struct lfs_bytes value)
{
    return change(txn, &(const struct lfs_record){.kind = LFS_RECORD_PUT,
                                                  .table = table,
                                                  .key = LFS_BYTES_OF(*key),
                                                  .value = value});
}

int lfs_txn_delete(struct lfs_txn *txn, enum lfs_table table, const struct lfs_key *key)
{
    struct lfs_bytes value;
    const int err = lfs_index_get(txn->log->index, table, key, &value);

    if (err)
        return err == -ENOENT ? 0 : err;
    return change(txn, &(const struct lfs_record){
                           .kind = LFS_RECORD_DELETE, .table = table, .key = LFS_BYTES_OF(*key)});
}

struct lfs_index *lfs_txn_index(struct lfs_txn *txn)
{
    return txn->log->index;
}

lfs_ino_t lfs_txn_new_ino(struct lfs_txn *txn)
{
    return txn->next_ino++;
}

static void keep(struct lfs_txn *txn, bool shrank)
{
    struct lfs_log *log = txn->log;

    log->mark.next_ino = txn->next_ino;
    log->mark.next_chunk = txn->next_chunk;
    log->traffic.user_bytes += txn->user_bytes;
    log->traffic.moved_bytes += txn->moved_bytes;
    if (shrank && txn->tier < LFS_TIER_CLEANER)
        log->exhausted = false;
    lfs_log_touch(log);
    if (lfs_index_pending_bytes(log->index) > LFS_OVERLAY_TARGET_BYTES && !log->checkpointing)
        lfs_worker_kick(log->keeper);
    if (!txn->batch) {
        log->mark.diverged = true;
        return;
    }
    txn->batch->holds_moves |= txn->moved_bytes != 0;
    lfs_batch_keep(txn->batch, &txn->level);
    if (log->unsynced_since_ns == LFS_NEVER) {
        log->unsynced_since_ns = lfs_monotonic_ns(log->env);
        lfs_worker_kick(log->writer);
    }
}

static int attempt(struct lfs_txn *txn, lfs_txn_fn body, void *context)
{
    struct lfs_log *log = txn->log;
    const uint64_t before_bytes = lfs_space_used_bytes(log);
    int err = body(txn, context);
    const uint64_t after_bytes = lfs_space_used_bytes(log);

    if (!err && txn->overflowed)
        err = OVERFLOW;
    if (!err && txn->tier == LFS_TIER_WRITE && txn->batch && after_bytes > before_bytes &&
        after_bytes > log->capacity_bytes)
        err = lfs_space_run_out(log);
    if (!txn->admitted)
        return err;
    if (!lfs_index_settle(log->index, err)) {
        keep(txn, after_bytes < before_bytes);
    } else if (txn->batch) {
        lfs_batch_undo(txn->batch, &txn->level);
        log->tail.id = 0; /* its hash may cover bytes that were undone */
    }
    lfs_head_drop_if_empty(log);
    return err;
}

int lfs_log_run(struct lfs_log *log, enum lfs_tier tier, lfs_txn_fn body, void *context)
{
    for (;;) {
        struct lfs_txn txn = {
            .log = log,
            .tier = tier,
            .next_ino = log->mark.next_ino,
            .next_chunk = log->mark.next_chunk,
        };
        int err = attempt(&txn, body, context);

        if (lfs_index_failure(log->index) == -LFS_EINDEX)
            lfs_log_fail_index(log);
        if (!txn.overflowed)
            return err;
        if (!log->open && !log->mark.next.place.offset_bytes)
            return -E2BIG;
        err = lfs_head_seal(log, txn.leave);
        if (err)
            return err;
    }
}

int lfs_txn_put_inode(struct lfs_txn *txn, lfs_ino_t ino, const struct lfs_inode *inode)
{
    struct lfs_key key;
    struct lfs_value value;

    lfs_key_id(&key, ino);
    lfs_inode_pack(&value, inode);
    return lfs_txn_put(txn, LFS_TABLE_INODE, &key, LFS_BYTES_OF(value));
}

int lfs_txn_put_entry(struct lfs_txn *txn, lfs_ino_t directory, struct lfs_bytes name,
                      const struct lfs_entry *entry)
{
    struct lfs_key key;
    struct lfs_value value;

    lfs_key_name(&key, directory, name);
    lfs_entry_pack(&value, entry);
    return lfs_txn_put(txn, LFS_TABLE_NAME, &key, LFS_BYTES_OF(value));
}

int lfs_txn_put_extent(struct lfs_txn *txn, lfs_ino_t ino, const struct lfs_extent *extent)
{
    struct lfs_key key;
    struct lfs_value value;

    lfs_extent_key(&key, ino, extent);
    lfs_extent_pack(&value, extent);
    return lfs_txn_put(txn, LFS_TABLE_EXTENT, &key, LFS_BYTES_OF(value));
}

int lfs_txn_put_chunk(struct lfs_txn *txn, lfs_chunk_id_t id, const struct lfs_chunk *chunk)
{
    struct lfs_key key;
    struct lfs_value value;

    lfs_key_id(&key, id);
    lfs_chunk_pack(&value, chunk);
    return lfs_txn_put(txn, LFS_TABLE_CHUNK, &key, LFS_BYTES_OF(value));
}

int lfs_txn_put_member(struct lfs_txn *txn, lfs_disk_id_t disk, const struct lfs_member *member)
{
    struct lfs_key key;
    struct lfs_value value;

    lfs_key_id(&key, disk);
    lfs_member_pack(&value, member);
    return lfs_txn_put(txn, LFS_TABLE_MEMBER, &key, LFS_BYTES_OF(value));
}
