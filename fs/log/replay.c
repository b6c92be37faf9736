/*
 * A batch is applied once a later one vouches that it was durable; damage to its data then costs
 * only the files concerned. What is left unvouched at the end of the chain was in flight, or was
 * the last flush: each such batch counts only if all its data is intact, and the first that is not
 * is the torn tail.
 */
#include "fs/log/replay.h"

#include "fs/base/arith.h"
#include "fs/index/apply.h"
#include "fs/log/checkpoint.h"
#include "fs/log/io.h"
#include "fs/log/space.h"

#include <stdlib.h>
#include <string.h>

/* More than a writer ever leaves unvouched. */
#define PENDING_MAX (2 * LFS_BATCHES_MAX)

struct pending {
    struct lfs_found batches[PENDING_MAX];
    size_t count;
};

static int apply_records(struct lfs_log *log, const struct lfs_replay *replay,
                         const struct lfs_found *found)
{
    struct lfs_unpacker in = {.rest = {found->records, found->header.record_bytes}};
    struct lfs_record record;
    int err = 0;

    while (!err && in.rest.size) {
        err = lfs_record_unpack(&in, &record);
        if (!err && record.kind == LFS_RECORD_RANGE)
            lfs_mark_follow(&log->mark, &record);
        if (!err && (record.kind != LFS_RECORD_RANGE || replay->whole))
            err = lfs_index_apply(log->index, &record, found->header.at.segment_seq);
    }
    return lfs_index_settle(log->index, err);
}

static int apply_batch(struct lfs_log *log, struct lfs_replay *replay,
                       const struct lfs_found *found)
{
    const struct lfs_header *header = &found->header;
    struct lfs_mark *mark = &log->mark;
    const struct lfs_link segment = lfs_mark_head(mark);
    const uint64_t size_bytes = lfs_batch_size(header->data_bytes, header->record_bytes);
    int err = found->records ? apply_records(log, replay, found) : -LFS_ECORRUPT;

    if (!err)
        err =
            lfs_space_note_log(log, &segment, header->at.place.offset_bytes + (uint32_t)size_bytes);
    if (err)
        return err;
    mark->protected = false;
    mark->replayed = log->parity;
    mark->last = header->at.place;
    mark->next = lfs_header_next(header);
    mark->epoch = lfs_max(mark->epoch, header->epoch);
    mark->next_ino = lfs_max(mark->next_ino, header->next_ino);
    mark->next_chunk = lfs_max(mark->next_chunk, header->next_chunk);
    if (found->copy_damaged)
        mark->mend_seq = header->at.segment_seq;
    lfs_log_touch(log);
    if (replay->progress)
        replay->progress(replay->context, replay->batches);
    replay->batches++;
    if (header->next_disk == LFS_NO_DISK)
        return 0;

    const struct lfs_link next = lfs_mark_head(mark);
    return lfs_space_note_log(log, &next, 0);
}

static void drop_oldest(struct pending *pending)
{
    free(pending->batches[0].records);
    memmove(pending->batches, pending->batches + 1, --pending->count * sizeof pending->batches[0]);
}

static int apply_vouched(struct lfs_log *log, struct lfs_replay *replay, struct pending *pending)
{
    int err = 0;

    while (!err && pending->count &&
           (pending->batches[0].header.at.batch_seq <= replay->vouched_seq ||
            pending->count == PENDING_MAX)) {
        err = apply_batch(log, replay, &pending->batches[0]);
        drop_oldest(pending);
        if (!err && !lfs_index_failure(log->index))
            err = lfs_checkpoint_if_large(log);
    }
    return err;
}

/* These two drop the lock meanwhile, as a disk's flush_lock comes before it. */
static int flush(struct lfs_log *log, lfs_disk_id_t disk)
{
    lfs_log_unlock(log);
    const int err = lfs_io_flush(log, disk);
    lfs_log_lock(log);
    return err;
}

static int read_stamp(struct lfs_log *log, lfs_disk_id_t disk, struct lfs_link *stamp)
{
    lfs_log_unlock(log);
    const int err = lfs_io_read_stamp(log, disk, stamp);
    lfs_log_lock(log);
    return err;
}

/* Sets *torn, and stops, at the first batch that is not whole. */
static int apply_tail(struct lfs_log *log, struct lfs_replay *replay, struct pending *pending,
                      bool *torn)
{
    lfs_disk_id_t flushed = LFS_NO_DISK;
    int err = 0;

    while (!err && pending->count) {
        const struct lfs_found *found = &pending->batches[0];
        const lfs_disk_id_t disk = found->header.at.place.disk;

        err = found->records      ? lfs_chain_verify(log, found)
              : found->unreadable ? -EIO
                                  : -LFS_ECORRUPT;
        *torn = err == -LFS_ECORRUPT;
        if (*torn)
            return 0;
        /* After a kill it may be only in the drive's cache, and the index must not get ahead. */
        if (!err && disk != flushed && log->mode != LFS_LOG_INSPECT &&
            lfs_shelf_is_usable(log->shelf, disk))
            err = flush(log, disk);
        flushed = disk;
        if (!err)
            err = apply_batch(log, replay, found);
        drop_oldest(pending);
    }
    return err;
}

int lfs_replay_check_stamp(struct lfs_log *log, lfs_disk_id_t disk)
{
    struct lfs_link stamp;
    const int err = read_stamp(log, disk, &stamp);

    return err ? err : stamp.seq > log->mark.next.segment_seq ? -LFS_EINDEX : 0;
}

/* Where the chain seems to end, its segment may in truth have been reused. */
static int check_end(struct lfs_log *log, const struct lfs_replay *replay,
                     const struct lfs_position *end, int reason)
{
    struct lfs_link stamp = {0};

    if (reason == -ENOMEM || reason == -ENODEV)
        return reason;

    const int err = replay->whole || !lfs_shelf_is_usable(log->shelf, end->place.disk)
                        ? 0
                        : read_stamp(log, end->place.disk, &stamp);
    if (err || stamp.seq > end->segment_seq)
        return err ? err : -LFS_EINDEX;
    return reason != -ENODATA ? reason : end->batch_seq <= replay->vouched_seq ? -LFS_ECORRUPT : 0;
}

static int follow(struct lfs_log *log, struct lfs_replay *replay, struct pending *pending)
{
    struct lfs_position at = log->mark.next;
    bool torn = false;
    int err;

    while (!(err = lfs_chain_read(log, &at, replay->whole, &pending->batches[pending->count]))) {
        const struct lfs_header *header = &pending->batches[pending->count++].header;

        replay->vouched_seq = lfs_max(replay->vouched_seq, header->flushed_seq);
        at = lfs_header_next(header);
        err = apply_vouched(log, replay, pending);
        if (err)
            return err;
    }

    const int reason = check_end(log, replay, &at, err);
    if (reason == -ENOMEM || reason == -LFS_EINDEX)
        return reason;
    err = apply_tail(log, replay, pending, &torn);
    return err ? err : torn && reason == -ENODEV ? 0 : reason;
}

int lfs_replay(struct lfs_log *log, struct lfs_replay *replay)
{
    struct pending *pending = calloc(1, sizeof *pending);

    if (!pending)
        return -ENOMEM;

    const int err = follow(log, replay, pending);
    while (pending->count)
        drop_oldest(pending);
    free(pending);
    return err;
}
