/*
 * A snapshot is a run of range records that together cover every logged table, appended between
 * other transactions. Each is exact where it stands and every later change follows it, so a replay
 * from the first one's segment ends in the exact state.
 */
#include "fs/log/snapshot.h"

#include "fs/base/arith.h"
#include "fs/log/checkpoint.h"
#include "fs/log/commit.h"
#include "fs/log/head.h"
#include "fs/log/space.h"
#include "fs/log/stage.h"
#include "fs/log/txn.h"

#include <stdlib.h>

/* Small, because the lock is held while a range is gathered, and it may not fit a segment's end. */
#define RANGE_TARGET_BYTES (16 * LFS_KIB)
#define RANGE_MAX_BYTES                                                                            \
    (RANGE_TARGET_BYTES + LFS_KEY_MAX_BYTES + LFS_XATTR_MAX_BYTES + LFS_RECORD_OVERHEAD_BYTES)

struct range {
    struct lfs_record record;
    struct lfs_key first, limit;
    struct lfs_packer rows;
    uint8_t bytes[RANGE_MAX_BYTES];
};

static int gather_row(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    struct range *range = context;

    if (range->rows.size >= RANGE_TARGET_BYTES) {
        lfs_key_copy(&range->limit, key);
        return LFS_SCAN_STOP;
    }
    lfs_pack_sized(&range->rows, key);
    lfs_pack_sized(&range->rows, value);
    return range->rows.failed ? -LFS_EINDEX : 0;
}

static int append_range(struct lfs_txn *txn, void *context)
{
    const struct lfs_snapshot *snapshot = &txn->log->mark.snapshot;
    struct range *range = context;

    /* It may have gone there while this waited for a buffer. */
    if (lfs_stage_has_head(txn->log))
        return -EAGAIN;
    range->first = snapshot->key;
    range->limit.size = 0;
    range->rows = (struct lfs_packer){.data = range->bytes, .capacity = sizeof range->bytes};

    const int err =
        lfs_index_scan(txn->log->index, snapshot->table, &range->first, NULL, gather_row, range);
    if (err < 0)
        return err;
    range->record =
        (struct lfs_record){LFS_RECORD_RANGE, snapshot->table, LFS_BYTES_OF(range->first),
                            LFS_BYTES_OF(range->limit), LFS_BYTES_OF(range->rows)};
    return lfs_txn_add_range(txn, &range->record);
}

int lfs_log_run_flushing(struct lfs_log *log, enum lfs_tier tier, lfs_txn_fn body, void *context)
{
    for (;;) {
        int err = lfs_log_run(log, tier, body, context);

        if (err != -LFS_EWAIT || log->queued < LFS_BATCHES_MAX)
            return err;
        err = lfs_commit_flush(log);
        if (err)
            return err;
    }
}

bool lfs_snapshot_fits(struct lfs_log *log)
{
    return log->free_slots >= lfs_space_snapshot_slots(log) + 2;
}

/* A snapshot that is to make damaged records unnecessary must start in a later segment. */
static int leave_damaged_segment(struct lfs_log *log)
{
    if (log->mark.snapshot.start.seq || log->mark.mend_seq != log->mark.next.segment_seq ||
        log->head_state != LFS_HEAD_READY || log->failure)
        return 0;
    return lfs_head_seal(log, true);
}

/* A range replaces all the rows in it, so one that a damaged index had hidden would be gone. */
static int verify_index(struct lfs_log *log)
{
    if (log->mark.snapshot.start.seq && log->snapshot_verified)
        return 0;

    const int err = lfs_checkpoint_verify(log);
    log->snapshot_verified = !err;
    return err;
}

int lfs_snapshot_step(struct lfs_log *log)
{
    struct range *range = malloc(sizeof *range);
    int err = range ? verify_index(log) : -ENOMEM;

    if (!err)
        err = lfs_stage_leave(log, LFS_NO_DISK);
    if (!err)
        err = leave_damaged_segment(log);
    if (!err)
        err = lfs_log_run_flushing(log, LFS_TIER_SNAPSHOT, append_range, range);
    if (!err) {
        lfs_mark_follow(&log->mark, &range->record);
        log->snapshot_wanted = false;
        log->traffic.snapshots += !log->mark.snapshot.start.seq;
    }
    free(range);
    return err == -EAGAIN ? 0 : err;
}

int lfs_snapshot_take(struct lfs_log *log)
{
    const uint64_t taken = log->traffic.snapshots;
    int err = 0;

    while (!err && log->traffic.snapshots == taken) {
        err = lfs_snapshot_step(log);
        lfs_log_yield(log);
    }
    return err ? err : lfs_checkpoint(log);
}
