/* Computing the stripes that a new parity disk lacks. See copy_parity.h. */
#include "cleaner/copy_parity.h"

#include "fs/base/arith.h"
#include "fs/log/encode.h"
#include "fs/log/rescan.h"
#include "fs/log/space.h"

#include <inttypes.h>

static lfs_slot_t stripes_in_use(const struct lfs_log *log, const struct lfs_group *group)
{
    uint64_t stripes = 0;

    for (uint32_t position = 0; position < log->pool.code.data; position++)
        if (group->disks[position] != LFS_NO_DISK)
            stripes = lfs_max(stripes, log->disks[group->disks[position]]->slots);
    return (lfs_slot_t)stripes;
}

/* What the segment table knows to be written, and still needed. */
static int needed_bytes(struct lfs_log *log, lfs_disk_id_t disk, lfs_slot_t slot,
                        uint32_t *size_bytes)
{
    struct lfs_segment segment;

    lfs_log_lock(log);
    const int err = lfs_index_segment(log->index, disk, slot, &segment);
    const bool written =
        !err && !lfs_space_is_queued(log, disk, slot) && lfs_shelf_is_usable(log->shelf, disk);
    *size_bytes = written ? lfs_rescan_needed_bytes(log, &segment) : 0;
    lfs_log_unlock(log);
    return err == -ENOENT ? 0 : err;
}

/* How much of each member the stripe should cover; *lacks: the new disk covers less of some. */
static int measure(struct lfs_revision *revision, uint32_t guard, uint32_t *sizes_bytes,
                   bool *lacks)
{
    struct lfs_log *log = revision->log;
    const struct lfs_stripe *own = lfs_revision_at(revision, guard);
    int err = 0;

    for (uint32_t position = 0; position < log->pool.code.data && !err; position++) {
        const lfs_disk_id_t disk = revision->group->disks[position];

        if (disk == LFS_NO_DISK ||
            !(lfs_code_write_group(&log->pool.code, position) & lfs_bit(guard)))
            continue;
        err = needed_bytes(log, disk, revision->number, &sizes_bytes[position]);
        sizes_bytes[position] = (uint32_t)lfs_max(sizes_bytes[position],
                                                  lfs_encode_cover(revision, position).size_bytes);
        *lacks |= lfs_max(own->settled.covers[position].size_bytes,
                          own->next.covers[position].size_bytes) < sizes_bytes[position];
    }
    return err;
}

/* With parity->work. */
static int fill_stripe(struct lfs_duty *duty, struct lfs_group *group, uint32_t guard)
{
    uint32_t sizes_bytes[LFS_CODE_DATA_MAX] = {0};
    struct lfs_revision revision;
    uint64_t damaged = 0;
    bool lacks = false;
    int err = lfs_group_ready(duty->log, group, &lfs_duty_cause);

    if (err || !(lfs_group_usable(duty->log, group) & lfs_bit(guard)))
        return err;
    lfs_revision_load(&revision, duty->log, group, duty->slot, &lfs_duty_cause);
    err = measure(&revision, guard, sizes_bytes, &lacks);
    if (err || !lacks)
        return err;
    err = lfs_encode_afresh(&revision, lfs_bit(guard), sizes_bytes, &damaged);
    duty->status.written_bytes += lfs_revision_at(&revision, guard)->settled.extent_bytes;
    duty->status.damaged_segments += (uint64_t)__builtin_popcountll(damaged);
    return err;
}

static int finish(struct lfs_duty *duty)
{
    int err = lfs_pool_note_filled(duty->pool, duty->change.id);

    if (!err)
        err = lfs_duty_rescan(duty);
    return err ? err : lfs_duty_go(duty, duty->after);
}

static int sweep(struct lfs_duty *duty)
{
    struct lfs_log *log = duty->log;
    const lfs_disk_id_t disk = duty->change.id;
    struct lfs_group *group = lfs_group_of(log, disk);
    const uint32_t guard = lfs_position_of(log, disk);

    if (!(lfs_group_usable(log, group) & lfs_bit(guard))) {
        lfs_fail(&duty->status.error, -EIO, "the new parity disk %" PRIu32 " has failed", disk);
        lfs_advise(&duty->status.error, "Check that drive, and replace it again.");
        return -EIO;
    }
    if (duty->slot >= stripes_in_use(log, group))
        return lfs_duty_go(duty, finish);
    lfs_pool_hold_parity(duty->pool);
    const int err = fill_stripe(duty, group, guard);
    lfs_pool_release_parity(duty->pool);
    duty->slot++;
    duty->status.done++;
    return err;
}

int lfs_refill_parity(struct lfs_duty *duty, lfs_disk_id_t disk, lfs_phase_fn after)
{
    const struct lfs_group *group = lfs_group_of(duty->log, disk);

    if (!group || !duty->log->disks[disk]->filling)
        return lfs_duty_go(duty, after);
    duty->change.id = disk;
    duty->status.total += stripes_in_use(duty->log, group);
    duty->after = after;
    return lfs_duty_go(duty, sweep);
}
