/* Order: wake the write group, stamp the disk, free the slots from their stripes, write, protect.
 */
#include "fs/log/write.h"

#include "fs/log/io.h"
#include "fs/log/protect.h"
#include "fs/log/reuse.h"
#include "fs/log/write_group.h"

/* A disk that is being copied is told of each write, and closed for the last of the copy. */
static void enter_disk(struct lfs_log *log, struct lfs_log_disk *disk)
{
    while (disk->gated)
        lfs_log_await(log);
    disk->writers++;
}

static void leave_disk(struct lfs_log *log, struct lfs_log_disk *disk,
                       struct lfs_batch *const *batches, size_t count)
{
    for (size_t i = 0; disk->rewritten && i < count; i++)
        disk->rewritten[batches[i]->header.at.place.slot] = 1;
    if (!--disk->writers && disk->gated)
        lfs_event_signal(log->progress);
}

int lfs_write_batches(struct lfs_log *log, struct lfs_batch *const *batches, size_t count,
                      enum lfs_wake_reason reason)
{
    const lfs_disk_id_t disk = batches[0]->header.at.place.disk;

    enter_disk(log, log->disks[disk]);

    const struct lfs_link base = log->base;
    const lfs_seq_t head_seq = log->mark.next.segment_seq;

    lfs_log_unlock(log);
    lfs_write_group_wake(log, disk, reason);

    int err = lfs_io_stamp(log, disk, &base, head_seq, reason);
    for (size_t i = 0; i < count && !err; i++)
        err = lfs_reuse_prepare(log, &batches[i]->header.at.place, &base);
    if (!err)
        err = lfs_io_write(log, batches, count, reason);
    for (size_t i = 0; i < count && !err; i++) {
        const struct lfs_batch *batch = batches[i];

        lfs_protect_wrote(log, &batch->header.at.place,
                          (struct lfs_bytes){batch->bytes, lfs_batch_bytes(batch)}, batch->closes,
                          batch->holds_moves);
    }
    lfs_log_lock(log);
    leave_disk(log, log->disks[disk], batches, count);
    return err;
}
