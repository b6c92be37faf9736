#include "fs/log/io.h"

#include <stdlib.h>

/* Running out of memory says nothing about the disk, and the write may be tried again. */
static int remember_failure(struct lfs_log_disk *disk, int err)
{
    if (err && err != -ENOMEM && !disk->write_error)
        disk->write_error = err;
    return err ? err : disk->write_error;
}

static int flush_locked(struct lfs_log *log, lfs_disk_id_t id)
{
    struct lfs_log_disk *disk = log->disks[id];
    const int err = disk->write_error ? disk->write_error : lfs_shelf_flush(log->shelf, id);

    disk->flushed |= !err;
    return remember_failure(disk, err == -ENOMEM ? -EIO : err);
}

int lfs_io_flush(struct lfs_log *log, lfs_disk_id_t disk)
{
    pthread_mutex_lock(&log->disks[disk]->flush_lock);
    const int err = flush_locked(log, disk);
    pthread_mutex_unlock(&log->disks[disk]->flush_lock);
    return err;
}

/* An unreadable copy counts as the older, so it is the next to be overwritten. */
static int load_stamp(struct lfs_log *log, lfs_disk_id_t id, uint8_t *block)
{
    struct lfs_log_disk *disk = log->disks[id];
    int errors[LFS_LABEL_COPIES];

    if (disk->stamp_known)
        return 0;
    for (uint32_t copy = 0; copy < LFS_LABEL_COPIES; copy++) {
        struct lfs_link base;

        errors[copy] = lfs_shelf_read(log->shelf, id, LFS_CAUSE_CHECK, block, LFS_BLOCK_BYTES,
                                      lfs_stamp_offset(disk->member.size_bytes, copy));
        if (errors[copy] == -ENOMEM)
            return -ENOMEM;
        if (!errors[copy] && !lfs_stamp_unpack(block, &log->pool, &base) &&
            base.seq > disk->stamp.seq) {
            disk->stamp = base;
            disk->stamp_copy = 1 - copy;
        }
    }
    disk->stamp_known = !errors[0] || !errors[1];
    return disk->stamp_known ? 0 : errors[0];
}

int lfs_io_read_stamp(struct lfs_log *log, lfs_disk_id_t disk, struct lfs_link *base)
{
    uint8_t *block = lfs_blocks_alloc(LFS_BLOCK_BYTES);

    if (!block)
        return -ENOMEM;
    pthread_mutex_lock(&log->disks[disk]->flush_lock);
    const int err = load_stamp(log, disk, block);
    *base = log->disks[disk]->stamp;
    pthread_mutex_unlock(&log->disks[disk]->flush_lock);
    free(block);
    return err;
}

static int advance_stamp(struct lfs_log *log, lfs_disk_id_t id, const struct lfs_link *base,
                         lfs_seq_t head_seq, const struct lfs_cause *cause, uint8_t *block)
{
    struct lfs_log_disk *disk = log->disks[id];
    int err = remember_failure(disk, load_stamp(log, id, block));

    if (!err && disk->stamp.seq > head_seq)
        return -LFS_EINDEX;
    /* A daemon that was killed may have left the stamp in the drive's cache. */
    if (!err && disk->stamp.seq && !disk->flushed)
        err = flush_locked(log, id);
    if (err || disk->stamp.seq >= base->seq)
        return err;

    const struct lfs_write write = {block, LFS_BLOCK_BYTES,
                                    lfs_stamp_offset(disk->member.size_bytes, disk->stamp_copy)};
    lfs_stamp_pack(block, &log->pool, base);
    err = remember_failure(disk, lfs_shelf_write(log->shelf, id, cause, &write, 1));
    if (!err)
        err = flush_locked(log, id);
    if (!err) {
        disk->stamp = *base;
        disk->stamp_copy ^= 1;
    }
    return err;
}

int lfs_io_stamp(struct lfs_log *log, lfs_disk_id_t disk, const struct lfs_link *base,
                 lfs_seq_t head_seq, enum lfs_wake_reason reason)
{
    const struct lfs_cause cause = {.reason = reason, .may_block = true};
    int err = remember_failure(log->disks[disk], lfs_shelf_demand(log->shelf, disk, &cause));

    if (err)
        return err;

    uint8_t *block = lfs_blocks_alloc(LFS_BLOCK_BYTES);
    if (!block)
        return -ENOMEM;
    pthread_mutex_lock(&log->disks[disk]->flush_lock);
    err = advance_stamp(log, disk, base, head_seq, &cause, block);
    pthread_mutex_unlock(&log->disks[disk]->flush_lock);
    free(block);
    return err;
}

int lfs_io_write(struct lfs_log *log, struct lfs_batch *const *batches, size_t count,
                 enum lfs_wake_reason reason)
{
    const struct lfs_cause cause = {.reason = reason, .may_block = true};
    const lfs_disk_id_t disk = batches[0]->header.at.place.disk;
    struct lfs_write writes[LFS_BATCHES_MAX];

    for (size_t i = 0; i < count; i++)
        writes[i] = (struct lfs_write){
            batches[i]->bytes, lfs_batch_bytes(batches[i]),
            lfs_place_offset(&batches[i]->header.at.place, log->pool.segment_bytes)};
    return remember_failure(log->disks[disk],
                            lfs_shelf_write(log->shelf, disk, &cause, writes, count));
}

int lfs_io_write_blocks(struct lfs_log *log, lfs_disk_id_t disk, const struct lfs_cause *cause,
                        const struct lfs_write *write)
{
    return remember_failure(log->disks[disk], lfs_shelf_write(log->shelf, disk, cause, write, 1));
}

void lfs_io_fail(struct lfs_log *log, lfs_disk_id_t disk, int err)
{
    remember_failure(log->disks[disk], err);
}
