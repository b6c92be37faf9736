#include "fs/pool/amend.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/log/group.h"
#include "fs/log/handle.h"
#include "fs/log/members.h"
#include "fs/log/space.h"
#include "fs/log/write_group.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct former {
    struct lfs_member member;
    const char *path;
    char serial[LFS_SERIAL_BYTES];
};

struct amendment {
    struct lfs_pool *pool;
    struct lfs_change *changes;
    size_t count;
    uint32_t count_before;
    uint64_t edition;
    bool saved;                /* the roster, with the changes */
    bool peers[LFS_DISKS_MAX]; /* unchanged, but in a group that changes */
    struct former before[];    /* by change */
};

struct lfs_member lfs_pool_member(struct lfs_pool *pool, lfs_disk_id_t id)
{
    lfs_log_lock(pool->log);
    const struct lfs_member member = pool->log->disks[id]->member;
    lfs_log_unlock(pool->log);
    return member;
}

int lfs_pool_check_writable(struct lfs_pool *pool, struct lfs_error *error)
{
    lfs_log_lock(pool->log);
    const bool writable = pool->log->mode == LFS_LOG_WRITE && !pool->log->failure;
    lfs_log_unlock(pool->log);
    if (writable)
        return 0;
    lfs_fail(error, -EROFS, "the pool is read-only, so its disks cannot be changed");
    lfs_advise(error, "Unmount it, and mount it again: without -o ro, and with -o degraded if a "
                      "disk is gone.");
    return -EROFS;
}

void lfs_pool_hold_parity(struct lfs_pool *pool)
{
    if (pool->log->parity)
        pthread_mutex_lock(&pool->log->parity->work);
}

void lfs_pool_release_parity(struct lfs_pool *pool)
{
    if (pool->log->parity)
        pthread_mutex_unlock(&pool->log->parity->work);
}

int lfs_pool_unshelve(struct lfs_pool *pool, lfs_disk_id_t id)
{
    const int err = lfs_pool_shelve(pool, id, NULL, true);

    lfs_shelf_close_former(pool->shelf);
    lfs_log_lock(pool->log);
    lfs_space_refresh(pool->log);
    lfs_log_unlock(pool->log);
    return err;
}

static void mark_group(const struct lfs_log *log, const struct lfs_member *member, bool *peers)
{
    for (lfs_disk_id_t id = 0; member->grouped && id < log->disk_count; id++)
        peers[id] |=
            log->disks[id]->member.grouped && log->disks[id]->member.group == member->group;
}

static void find_peers(struct lfs_log *log, const struct lfs_change *changes, size_t count,
                       bool *peers)
{
    lfs_log_lock(log);
    for (size_t i = 0; i < count; i++) {
        mark_group(log, &changes[i].member, peers);
        if (changes[i].id < log->disk_count)
            mark_group(log, &log->disks[changes[i].id]->member, peers);
    }
    lfs_log_unlock(log);
    for (size_t i = 0; i < count; i++)
        peers[changes[i].id] = false;
}

int lfs_pool_rouse(struct lfs_pool *pool, const struct lfs_change *changes, size_t count)
{
    static const struct lfs_cause cause = {.reason = LFS_WAKE_CHECK};
    bool wanted[LFS_DISKS_MAX] = {false};
    bool waits = false;

    find_peers(pool->log, changes, count, wanted);
    for (size_t i = 0; i < count; i++)
        wanted[changes[i].id] = !changes[i].device;
    for (lfs_disk_id_t id = 0; id < pool->log->disk_count; id++)
        waits |= wanted[id] && lfs_shelf_demand(pool->shelf, id, &cause) == -LFS_EWAIT;
    return waits ? -LFS_EWAIT : 0;
}

/* The clock keeps it above the edition of any label that an undone amendment has left behind. */
static uint64_t next_edition(const struct lfs_pool *pool)
{
    const lfs_ns_t now_ns = lfs_wall_ns(pool->env);
    uint64_t edition = now_ns > 0 ? (uint64_t)now_ns : 0;

    for (lfs_disk_id_t id = 0; id < pool->roster->count; id++)
        edition = lfs_max(edition, pool->roster->disks[id]->member.edition + 1);
    return edition;
}

/* With roster_lock. Sets *entered to how many of the changes the roster has taken. */
static int enter(struct amendment *amendment, size_t *entered)
{
    struct lfs_roster *roster = amendment->pool->roster;
    int err = 0;

    for (*entered = 0; *entered < amendment->count && !err; ++*entered) {
        struct lfs_change *change = &amendment->changes[*entered];

        if (lfs_roster_extend(roster, change->id + 1))
            return -ENOMEM;

        struct lfs_roster_disk *disk = roster->disks[change->id];
        struct former *before = &amendment->before[*entered];
        before->member = disk->member;
        before->path = lfs_roster_path(roster, change->id);
        memcpy(before->serial, disk->serial, sizeof before->serial);
        change->member.edition = amendment->edition;
        disk->member = change->member;
        disk->member.flags |= LFS_MEMBER_RELABEL;
        if (change->device) {
            memcpy(disk->serial, change->device->serial, sizeof disk->serial);
            err = lfs_roster_set_path(roster, change->id, change->path);
        }
    }
    return err;
}

/* Labels of the amendment's edition may be about, so the old descriptions get a later one. */
static void undo(struct amendment *amendment, size_t entered)
{
    struct lfs_pool *pool = amendment->pool;
    bool lost = false;

    pthread_mutex_lock(&pool->roster_lock);
    for (size_t i = 0; i < entered; i++) {
        const lfs_disk_id_t id = amendment->changes[i].id;
        struct lfs_roster_disk *disk = pool->roster->disks[id];

        disk->member = amendment->before[i].member;
        memcpy(disk->serial, amendment->before[i].serial, sizeof disk->serial);
        if (id >= amendment->count_before)
            continue;
        lost |= lfs_roster_set_path(pool->roster, id, amendment->before[i].path) != 0;
        disk->member.flags |= LFS_MEMBER_RELABEL;
        disk->member.edition = amendment->edition + 1;
    }
    pool->roster->count = amendment->count_before;

    const int err = lost ? -ENOMEM : lfs_roster_save(pool->roster, pool->directory, NULL);
    pthread_mutex_unlock(&pool->roster_lock);
    lfs_log_lock(pool->log);
    for (size_t i = 0; i < entered; i++)
        if (amendment->changes[i].id < amendment->count_before)
            pool->log->disks[amendment->changes[i].id]->member.edition = amendment->edition + 1;
    if (err && amendment->saved)
        lfs_log_fail(pool->log, err, "the list of members cannot be put back: %s",
                     lfs_strerror(err));
    lfs_log_unlock(pool->log);
}

static int relabel(struct lfs_pool *pool, lfs_disk_id_t id, struct lfs_device *device)
{
    struct lfs_handle handle;
    struct lfs_super super;

    pthread_mutex_lock(&pool->roster_lock);
    lfs_roster_super(pool->roster, id, &super);
    pthread_mutex_unlock(&pool->roster_lock);
    return lfs_label_rewrite(
        device ? device : lfs_handle_open(&handle, pool->log, id, super.member.size_bytes), &super);
}

/* A disk that is only losing its seat need not be there to be told. */
static int label_changed(struct amendment *amendment, struct lfs_error *error)
{
    struct lfs_pool *pool = amendment->pool;

    for (size_t i = 0; i < amendment->count; i++) {
        const struct lfs_change *change = &amendment->changes[i];
        const bool needed = change->device || change->member.grouped;
        const int err = change->member.flags & LFS_MEMBER_RETIRED ||
                                (!needed && !lfs_shelf_is_usable(pool->shelf, change->id))
                            ? 0
                            : relabel(pool, change->id, change->device);

        if (err && needed)
            return lfs_fail(error, err, "cannot write to %s: %s",
                            lfs_roster_path(pool->roster, change->id), lfs_strerror(err));
    }
    return 0;
}

/* One that fails here has failed a write like any other, and a later mount brings it up to date. */
static void label_peers(struct amendment *amendment)
{
    struct lfs_pool *pool = amendment->pool;

    for (lfs_disk_id_t id = 0; id < amendment->count_before; id++) {
        if (!amendment->peers[id] || !lfs_shelf_is_usable(pool->shelf, id))
            continue;

        const int err = relabel(pool, id, NULL);
        if (err) {
            lfs_say(pool->env, LFS_LEVEL_WARNING,
                    "cannot update the superblocks of disk %" PRIu32 ": %s", id, lfs_strerror(err));
            lfs_group_alert(pool->log);
        }
    }
    pthread_mutex_lock(&pool->roster_lock);
    for (lfs_disk_id_t id = 0; id < amendment->count_before; id++)
        pool->roster->disks[id]->member.flags &= amendment->peers[id] ? ~LFS_MEMBER_RELABEL : ~0u;
    for (size_t i = 0; i < amendment->count; i++)
        pool->roster->disks[amendment->changes[i].id]->member.flags &= ~LFS_MEMBER_RELABEL;
    lfs_roster_save(pool->roster, pool->directory, NULL); /* if not, the next mount relabels */
    pthread_mutex_unlock(&pool->roster_lock);
}

static void install_map(struct lfs_log *log, struct lfs_change *change)
{
    struct lfs_group *group = log->parity->groups[change->member.group];
    struct lfs_stripe_map **seat = &group->maps[change->member.position - log->pool.code.data];

    pthread_mutex_lock(&log->parity->lock);
    struct lfs_stripe_map *old = *seat;
    *seat = change->map;
    pthread_mutex_unlock(&log->parity->lock);
    change->map = NULL;
    lfs_map_destroy(old);
}

static void forget_old_device(struct lfs_log_disk *disk)
{
    pthread_mutex_lock(&disk->flush_lock);
    disk->write_error = 0;
    disk->flushed = disk->stamp_known = false;
    disk->stamp = (struct lfs_link){0};
    pthread_mutex_unlock(&disk->flush_lock);
}

static int apply(struct lfs_pool *pool, struct lfs_change *change)
{
    struct lfs_device *device = change->device;

    change->device = NULL;

    int err = device ? lfs_pool_shelve(pool, change->id, device, true) : 0;
    if (!err)
        err = lfs_log_set_disk(pool->log, change->id, &change->member);
    if (!err && change->map)
        install_map(pool->log, change);
    if (!err && device)
        forget_old_device(pool->log->disks[change->id]);
    return err;
}

/* It is committed, so a failure here is put right by the next mount. */
static int apply_all(struct amendment *amendment, struct lfs_error *error)
{
    struct lfs_log *log = amendment->pool->log;
    int err = 0;

    for (size_t i = 0; i < amendment->count && !err; i++)
        err = apply(amendment->pool, &amendment->changes[i]);
    if (!err)
        return 0;
    lfs_log_lock(log);
    lfs_log_fail(log, err, "its disks have changed, and it cannot follow: %s", lfs_strerror(err));
    lfs_log_unlock(log);
    lfs_fail(error, err, "the change is saved, but cannot be used yet: %s", lfs_strerror(err));
    lfs_advise(error, "Unmount the pool, and mount it again.");
    return err;
}

static int commit(struct amendment *amendment, struct lfs_error *error)
{
    struct lfs_pool *pool = amendment->pool;
    size_t entered;

    pthread_mutex_lock(&pool->roster_lock);
    amendment->count_before = pool->roster->count;
    amendment->edition = next_edition(pool);
    for (lfs_disk_id_t id = 0; id < amendment->count_before; id++)
        pool->roster->disks[id]->member.flags |= amendment->peers[id] ? LFS_MEMBER_RELABEL : 0;

    int err = enter(amendment, &entered);
    if (!err)
        err = lfs_roster_save(pool->roster, pool->directory, error);
    amendment->saved = !err;
    pthread_mutex_unlock(&pool->roster_lock);
    if (!err)
        err = label_changed(amendment, error);
    if (err)
        undo(amendment, entered);
    return err;
}

int lfs_pool_amend(struct lfs_pool *pool, struct lfs_change *changes, size_t count,
                   struct lfs_error *error)
{
    struct amendment *amendment = calloc(1, sizeof *amendment + count * sizeof *amendment->before);

    if (!amendment)
        return -ENOMEM;
    amendment->pool = pool;
    amendment->changes = changes;
    amendment->count = count;
    find_peers(pool->log, changes, count, amendment->peers);

    int err = commit(amendment, error);
    if (!err) {
        label_peers(amendment);
        err = apply_all(amendment, error);
    }
    free(amendment);
    return err;
}

/* A pool with no free slot can record its new disk only on that disk. */
int lfs_pool_enlist(struct lfs_pool *pool)
{
    struct lfs_log *log = pool->log;
    int err = -ENOSPC;

    lfs_shelf_close_former(pool->shelf);
    lfs_log_lock(log);
    for (uint32_t tries = 0; tries < 2 && err == -ENOSPC; tries++) {
        err = log->head_state == LFS_HEAD_READY ? lfs_members_record(log, LFS_TIER_SNAPSHOT) : 0;
        lfs_space_refresh(log);
    }
    lfs_write_group_keep(log);
    log->may_grow = log->has_steward && log->parity;
    lfs_worker_kick(log->steward);
    lfs_worker_kick(log->cleaner);
    lfs_event_signal(log->progress);
    lfs_log_unlock(log);
    return err == -LFS_EWAIT ? 0 : err; /* the restart records them */
}

int lfs_pool_note_filled(struct lfs_pool *pool, lfs_disk_id_t id)
{
    pthread_mutex_lock(&pool->roster_lock);
    pool->roster->disks[id]->member.flags &= ~LFS_MEMBER_FILLING;
    pool->log->disks[id]->filling = false;

    const int err = lfs_roster_save(pool->roster, pool->directory, NULL);
    pthread_mutex_unlock(&pool->roster_lock);
    return err;
}
