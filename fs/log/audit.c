#include "fs/log/audit.h"

#include "fs/base/text.h"
#include "fs/log/chain.h"
#include "fs/log/checkpoint.h"
#include "fs/log/commit.h"
#include "fs/log/io.h"
#include "fs/log/restart.h"
#include "fs/log/snapshot.h"
#include "fs/log/stage.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct audit {
    struct lfs_log *log;
    bool repair;
    lfs_log_fault_fn report;
    void *context;
    const struct lfs_cause *cause;
    bool incomplete; /* a disk is missing */
    char detail[200];
};

static int rewrite_super(struct lfs_log *log, lfs_disk_id_t disk, const uint8_t *block,
                         uint64_t offset_bytes)
{
    const struct lfs_write write = {block, LFS_BLOCK_BYTES, offset_bytes};
    const int err = lfs_io_write_blocks(log, disk, LFS_CAUSE_CHECK, &write);

    return err ? err : lfs_io_flush(log, disk);
}

static int audit_supers(struct audit *audit, lfs_disk_id_t disk, uint8_t *blocks)
{
    struct lfs_log *log = audit->log;
    const struct lfs_member *member = &log->disks[disk]->member;
    bool good[LFS_LABEL_COPIES];

    for (uint32_t copy = 0; copy < LFS_LABEL_COPIES; copy++) {
        uint8_t *block = blocks + (size_t)copy * LFS_BLOCK_BYTES;
        struct lfs_super super;
        const int err = lfs_shelf_read(log->shelf, disk, audit->cause, block, LFS_BLOCK_BYTES,
                                       lfs_super_offset(member->size_bytes, copy));

        if (err == -ENOMEM || err == -LFS_EWAIT)
            return err;
        good[copy] = !err && !lfs_super_unpack(block, &super) &&
                     lfs_uuid_equal(&super.member.uuid, &member->uuid);
    }
    for (uint32_t copy = 0; copy < LFS_LABEL_COPIES; copy++) {
        if (good[copy])
            continue;

        const uint64_t offset_bytes = lfs_super_offset(member->size_bytes, copy);
        const bool repaired =
            audit->repair && good[1 - copy] &&
            !rewrite_super(log, disk, blocks + (size_t)(1 - copy) * LFS_BLOCK_BYTES, offset_bytes);
        snprintf(audit->detail, sizeof audit->detail,
                 "disk %" PRIu32 ": the superblock at byte %" PRIu64 " is damaged", disk,
                 offset_bytes);
        audit->report(audit->context, LFS_FAULT_SUPERBLOCK, audit->detail, repaired);
    }
    return 0;
}

int lfs_log_audit_disk(struct lfs_log *log, lfs_disk_id_t disk, const struct lfs_cause *cause,
                       bool repair, lfs_log_fault_fn report, void *context)
{
    struct audit audit = {
        .log = log, .repair = repair, .report = report, .context = context, .cause = cause};
    uint8_t *blocks = lfs_blocks_alloc((size_t)LFS_LABEL_COPIES * LFS_BLOCK_BYTES);
    const int err = blocks ? audit_supers(&audit, disk, blocks) : -ENOMEM;

    free(blocks);
    return err;
}

static int audit_disks(struct audit *audit)
{
    struct lfs_log *log = audit->log;
    int err = 0;

    for (lfs_disk_id_t disk = 0; disk < log->disk_count && !err; disk++) {
        if (lfs_shelf_is_usable(log->shelf, disk)) {
            err = lfs_log_audit_disk(log, disk, audit->cause, audit->repair, audit->report,
                                     audit->context);
            continue;
        }
        lfs_log_lock(log);
        const bool dispensable =
            lfs_stage_is_dispensable(log, disk) || !lfs_log_lacks_disk(log, disk);
        audit->incomplete |= !dispensable || log->mark.next.place.disk == disk;
        lfs_log_unlock(log);
        if (dispensable)
            continue;
        snprintf(audit->detail, sizeof audit->detail, "disk %" PRIu32 " is missing", disk);
        audit->report(audit->context, LFS_FAULT_DISK_MISSING, audit->detail, false);
    }
    return err;
}

/* Sets *fault and the detail if the chain is not whole. Returns whether, or an error. */
static int walk_chain(struct audit *audit, enum lfs_log_fault *fault)
{
    struct lfs_log *log = audit->log;
    const struct lfs_mark *mark = &log->mark;
    struct lfs_position at = {{mark->base.disk, mark->base.slot, 0}, mark->base.seq, 0, 0};
    int faulty = 0;

    while (at.batch_seq < mark->next.batch_seq) {
        struct lfs_found found;
        const int err = lfs_chain_read(log, &at, true, &found);
        const bool lost = !found.records;

        free(found.records);
        if (err == -ENOMEM || err == -ENODEV)
            return err == -ENODEV ? faulty : err;
        /* A torn copy that recovery has seen is no news: a snapshot is due for it already. */
        if (lost || (found.copy_damaged && at.segment_seq > mark->mend_seq)) {
            faulty = 1;
            *fault = lost ? LFS_FAULT_LOG_BROKEN : LFS_FAULT_RECORD_COPY;
            snprintf(audit->detail, sizeof audit->detail,
                     "disk %" PRIu32 ": %s of the records in the batch at byte %" PRIu64
                     " %s damaged",
                     at.place.disk, lost ? "both copies" : "one copy",
                     lfs_place_offset(&at.place, log->pool.segment_bytes), lost ? "are" : "is");
        }
        if (lost)
            break;
        at = lfs_header_next(&found.header);
    }
    return faulty;
}

/* With the lock. */
static int mend_chain(struct lfs_log *log)
{
    if (log->head_state == LFS_HEAD_ADRIFT)
        return lfs_restart(log);

    int err = log->mark.snapshot.start.seq ? lfs_snapshot_take(log) : 0;
    log->mark.mend_seq = log->mark.next.segment_seq;
    lfs_log_touch(log);
    if (!err)
        err = lfs_snapshot_fits(log) ? lfs_snapshot_take(log) : -ENOSPC;
    return err ? err : lfs_commit_vouch(log);
}

static int audit_chain(struct audit *audit)
{
    struct lfs_log *log = audit->log;
    enum lfs_log_fault fault = LFS_FAULT_LOG_BROKEN;
    int faulty = 1;

    if (log->head_state != LFS_HEAD_ADRIFT)
        faulty = walk_chain(audit, &fault);
    else if (audit->incomplete)
        return 0; /* nothing is written without the disk, which may hold the rest of the log */
    else
        snprintf(audit->detail, sizeof audit->detail, "the log does not lead to the index");
    if (faulty <= 0)
        return faulty;

    lfs_log_lock(log);
    const bool repaired = audit->repair && log->mode == LFS_LOG_WRITE && !mend_chain(log);
    lfs_log_unlock(log);
    audit->report(audit->context, fault, audit->detail, repaired);
    return 0;
}

int lfs_log_audit(struct lfs_log *log, bool repair, lfs_log_fault_fn report, void *context)
{
    struct audit audit = {.log = log,
                          .repair = repair,
                          .report = report,
                          .context = context,
                          .cause = LFS_CAUSE_CHECK};
    const int err = audit_disks(&audit);

    return err ? err : audit_chain(&audit);
}
