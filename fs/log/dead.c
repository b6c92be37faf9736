#include "fs/log/dead.h"

#include "fs/log/commit.h"
#include "fs/log/space.h"

#define RELEASE_AT_ONCE 512u

struct dead_list {
    const struct lfs_log *log;
    lfs_disk_id_t disk;
    size_t count;
    struct lfs_place places[RELEASE_AT_ONCE];
};

static int collect_dead(void *context, lfs_slot_t slot, const struct lfs_segment *segment)
{
    struct dead_list *dead = context;

    if (!segment->live_bytes && !lfs_space_is_pinned(dead->log, segment) &&
        !lfs_space_is_open(dead->log, dead->disk, slot) &&
        slot < dead->log->disks[dead->disk]->slots)
        dead->places[dead->count++] = (struct lfs_place){dead->disk, slot, 0};
    return dead->count == RELEASE_AT_ONCE ? LFS_SCAN_STOP : 0;
}

static int find_dead(struct lfs_log *log, struct dead_list *dead)
{
    int err = 0;

    dead->count = 0;
    for (dead->disk = 0; dead->disk < log->disk_count && !err && dead->count < RELEASE_AT_ONCE;
         dead->disk++) {
        const struct lfs_census *census;

        err = lfs_space_census(log, dead->disk, &census);
        if (!err && census->dead_segments)
            err = lfs_index_segments(log->index, dead->disk, 0, collect_dead, dead);
    }
    return err;
}

int lfs_dead_release(struct lfs_log *log, bool flush)
{
    struct dead_list dead = {.log = log, .count = RELEASE_AT_ONCE};
    int err = 0;

    while (!err && dead.count == RELEASE_AT_ONCE) {
        /* Listed before the flush, so that what killed them is durable. Nothing revives them. */
        err = find_dead(log, &dead);
        if (!err && dead.count && flush)
            err = log->head_state == LFS_HEAD_READY ? lfs_commit_flush(log) : -LFS_EWAIT;
        for (size_t i = 0; i < dead.count && !err; i++)
            err = lfs_space_release(log, dead.places[i].disk, dead.places[i].slot);
    }
    return err;
}
