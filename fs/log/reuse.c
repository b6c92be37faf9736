#include "fs/log/reuse.h"

#include "fs/base/arith.h"
#include "fs/log/encode.h"
#include "fs/log/io.h"
#include "fs/log/pending.h"
#include "fs/log/protect.h"

/* A parity disk that misses the reuse of a slot is wrong from then on, and must not be trusted. */
static int disown_absent_guards(struct lfs_log *log, const struct lfs_group *group,
                                uint32_t position)
{
    const uint64_t connected =
        lfs_code_write_group(&log->pool.code, position) & lfs_parity_positions(log);
    int err = 0;

    LFS_EACH_BIT(guard, connected & ~lfs_group_guards(log, group, position))
    {
        const lfs_disk_id_t disk = group->disks[guard];

        if (err == -ENOMEM || disk >= log->disk_count || log->disks[disk]->stale)
            continue;
        err = log->note_stale ? log->note_stale(log->note_context, disk) : 0;
        log->disks[disk]->stale = err != -ENOMEM;
        lfs_group_alert(log);
    }
    /* If the system disk is full, the member's row still tells: writes need not stop. */
    return err == -ENOMEM ? err : 0;
}

static int detach(struct lfs_log *log, struct lfs_group *group, uint32_t position, lfs_slot_t slot,
                  uint32_t keep_bytes)
{
    const uint64_t guards = lfs_group_guards(log, group, position);
    struct lfs_revision revision;

    if (lfs_group_coverage(log, group, guards, position, slot).most_bytes <= keep_bytes)
        return 0;
    lfs_revision_load(&revision, log, group, slot, LFS_CAUSE_WRITE);
    return lfs_encode_detach(&revision, position);
}

/* While the parity disks are awake anyway: the free slots that the head will come to next. */
static int detach_ahead(struct lfs_log *log, struct lfs_group *group, const struct lfs_place *place)
{
    const uint64_t most = lfs_min(log->parity->lag_bytes / log->pool.segment_bytes, 256);
    struct lfs_segment segment;
    int err = 0;

    for (lfs_slot_t slot = place->slot + 1; !err && slot - place->slot <= most; slot++) {
        lfs_log_lock(log);
        const bool is_free = slot < log->disks[place->disk]->slots &&
                             lfs_index_segment(log->index, place->disk, slot, &segment) == -ENOENT;
        lfs_log_unlock(log);
        /* It may have been freed only now, by changes that are not protected yet. */
        if (is_free)
            err = lfs_protect_locked(log);
        if (is_free && !err)
            err = detach(log, group, lfs_position_of(log, place->disk), slot, 0);
    }
    return err;
}

/*
 * What was in the slot may be needed by the last state that parity protects. So first the present
 * state is protected, and the parity disks learn its base in case this disk is the one that is
 * lost.
 */
static int free_from_stripe(struct lfs_log *log, struct lfs_group *group,
                            const struct lfs_place *place, const struct lfs_link *base)
{
    const uint32_t position = lfs_position_of(log, place->disk);
    int err = lfs_protect_locked(log);

    if (!err)
        err = lfs_protect_stamp(log, group, lfs_group_guards(log, group, position), base,
                                LFS_WAKE_WRITE);
    if (!err)
        err = detach(log, group, position, place->slot, place->offset_bytes);
    if (!err && lfs_parity_is_deferred(log->parity))
        err = detach_ahead(log, group, place);
    return err;
}

static int prepare(struct lfs_log *log, struct lfs_group *group, const struct lfs_place *place,
                   const struct lfs_link *base)
{
    const uint32_t position = lfs_position_of(log, place->disk);
    struct lfs_pending *earlier = place->offset_bytes ? NULL : lfs_pending_find(log->parity, place);
    int err = lfs_group_ready(log, group, LFS_CAUSE_WRITE);

    if (earlier) {
        lfs_pending_forget(log, earlier);
        group->owed_base = *base;
    }
    if (!err && lfs_group_coverage(log, group, lfs_group_guards(log, group, position), position,
                                   place->slot)
                        .most_bytes > place->offset_bytes)
        err = free_from_stripe(log, group, place, base);
    return err || place->offset_bytes ? err : disown_absent_guards(log, group, position);
}

int lfs_reuse_prepare(struct lfs_log *log, const struct lfs_place *place,
                      const struct lfs_link *base)
{
    struct lfs_group *group = lfs_group_of(log, place->disk);

    if (!group)
        return 0;
    pthread_mutex_lock(&log->parity->work);
    const int err = prepare(log, group, place, base);
    pthread_mutex_unlock(&log->parity->work);
    return err;
}
