/* The shelf's way to a member: have it ready, then count the transfer. */
#include "fs/disk/errand.h"

#include "fs/base/env.h"
#include "fs/base/units.h"
#include "fs/disk/sysfs.h"
#include "fs/power/profile.h"

#include <inttypes.h>
#include <stdio.h>

#define READ_TRIES 3u
#define REVIVALS_MAX 3u

/* The process may be gone by the time that anyone asks who woke the disk. */
static struct lfs_wake describe(const struct lfs_bay_member *member, const struct lfs_cause *cause)
{
    struct lfs_wake wake = {0, member->id, cause->reason, cause->ino, cause->pid, ""};
    char directory[32];

    snprintf(directory, sizeof directory, "/proc/%" PRIu32, cause->pid);

    const size_t size =
        cause->pid ? lfs_sysfs_read(directory, "comm", wake.process, sizeof wake.process) : 0;
    if (size && wake.process[size - 1] == '\n')
        wake.process[size - 1] = '\0';
    return wake;
}

static int try_demand(struct lfs_bay_member *member, const struct lfs_cause *cause, lfs_ns_t now_ns)
{
    struct lfs_bay *bay = member->bay;
    const bool settled = bay->phase == LFS_PHASE_SETTLED;

    if (member->health != LFS_DISK_OK || (settled && bay->stuck && now_ns < bay->start.attempt_ns))
        return -EIO;
    if (cause->in_passing && !lfs_bay_is_ready(bay))
        return -LFS_EWAIT;
    if (settled ? !lfs_bay_is_ready(bay) : bay->phase == LFS_PHASE_STOPPING && !bay->wanted) {
        const struct lfs_wake wake = describe(member, cause);

        lfs_bay_want(bay, &wake, now_ns);
    }
    if (bay->phase == LFS_PHASE_SETTLED && bay->stuck)
        return -EIO;
    if (member->verified)
        return lfs_bay_is_ready(bay) ? 0 : -LFS_EWAIT;
    /* Held, or it could be stopped before its check, and nobody would start it again. */
    if (!member->verify_wanted)
        lfs_policy_hold(bay->shelf->policy, bay->id, now_ns);
    member->verify_wanted = true;
    return lfs_bay_kick(bay) ? -EIO : -LFS_EWAIT;
}

/* Without threads, the caller does the bay's work; and that of the bays ahead of it, to block. */
static void stand_in(struct lfs_bay *bay, bool may_block)
{
    struct lfs_bay *ahead = TAILQ_FIRST(&bay->shelf->starting);

    if (may_block && bay->phase == LFS_PHASE_QUEUED && ahead)
        lfs_bay_run(ahead, true);
    lfs_bay_run(bay, may_block);
}

/* With the lock, which it may drop. Keeps *now_ns current. */
static int demand(struct lfs_bay_member *member, const struct lfs_cause *cause, lfs_ns_t *now_ns)
{
    struct lfs_shelf *shelf = member->bay->shelf;
    const bool manual = shelf->config.env->manual;
    int err = try_demand(member, cause, *now_ns);

    for (bool again = manual || cause->may_block; again && err == -LFS_EWAIT;) {
        if (manual) {
            stand_in(member->bay, cause->may_block);
        } else {
            lfs_shelf_rouse(shelf);
            pthread_cond_wait(&shelf->changed, &shelf->lock);
        }
        *now_ns = lfs_monotonic_ns(shelf->config.env);
        err = try_demand(member, cause, *now_ns);
        again = cause->may_block;
    }
    return err;
}

/* Mounting and cleaning say nothing about what will be wanted next. */
static enum lfs_use_kind kind_of(const struct lfs_bay *bay, const struct lfs_cause *cause,
                                 lfs_ns_t now_ns)
{
    if (cause->reason == LFS_WAKE_CHECK || cause->reason == LFS_WAKE_CLEANER ||
        cause->reason == LFS_WAKE_SCRUB)
        return LFS_USE_UPKEEP;
    return now_ns < bay->requested_ns + LFS_REQUEST_GAP_NS ? LFS_USE_MORE : LFS_USE_REQUEST;
}

struct transfer {
    struct lfs_bay_member *member;
    struct lfs_use use;
    bool counted;
    uint64_t size_bytes, offset_bytes;
    uint64_t writes_before;
};

static void note_begin(struct transfer *transfer, const struct lfs_cause *cause, lfs_ns_t now_ns)
{
    struct lfs_bay_member *member = transfer->member;
    struct lfs_bay *bay = member->bay;
    struct lfs_policy *policy = bay->shelf->policy;

    transfer->writes_before = member->writes;
    transfer->use.kind = transfer->counted ? kind_of(bay, cause, now_ns) : LFS_USE_UPKEEP;
    transfer->use.in_passing = cause->in_passing;
    if (transfer->use.kind != LFS_USE_UPKEEP)
        bay->requested_ns = now_ns;
    if (transfer->size_bytes) {
        transfer->use.seconds =
            lfs_profile_service_seconds(lfs_policy_profile(policy, bay->id), transfer->size_bytes,
                                        transfer->offset_bytes != member->next_offset_bytes);
        member->next_offset_bytes = transfer->offset_bytes + transfer->size_bytes;
    }
    member->transfers++;
    bay->transfers++;
    bay->changes++;
    lfs_policy_begin(policy, bay->id, &transfer->use, now_ns);
}

static int begin(struct lfs_shelf *shelf, lfs_disk_id_t disk, const struct lfs_cause *cause,
                 struct transfer *transfer)
{
    lfs_ns_t now_ns = lfs_shelf_lock(shelf);
    int err = -EIO;

    /* The disk may be exchanged during the wait. */
    while (err && disk < shelf->member_count && transfer->member != shelf->members[disk]) {
        transfer->member = shelf->members[disk];
        err = demand(transfer->member, cause, &now_ns);
    }
    if (!err)
        note_begin(transfer, cause, now_ns);
    lfs_shelf_unlock(shelf);
    return err;
}

/* Takes the lock, and leaves it held for what only one kind of transfer must note. */
static lfs_ns_t lock_and_end(struct lfs_shelf *shelf, const struct transfer *transfer)
{
    struct lfs_bay *bay = transfer->member->bay;
    const lfs_ns_t now_ns = lfs_shelf_lock(shelf);

    bay->transfers--;
    if (!--transfer->member->transfers && transfer->member->health != LFS_DISK_OK)
        pthread_cond_broadcast(&shelf->changed);
    bay->used_ns = now_ns;
    if (transfer->use.kind != LFS_USE_UPKEEP)
        bay->requested_ns = now_ns;
    lfs_policy_end(shelf->policy, bay->id, &transfer->use, now_ns);
    return now_ns;
}

int lfs_shelf_demand(struct lfs_shelf *shelf, lfs_disk_id_t disk, const struct lfs_cause *cause)
{
    struct transfer nothing = {0};
    const int err = begin(shelf, disk, cause, &nothing);

    if (!err) {
        lock_and_end(shelf, &nothing);
        lfs_shelf_unlock(shelf);
    }
    return err;
}

/* Sets *stopped if the read failed because someone else had stopped the drive. */
static int read_with_retries(const struct transfer *transfer, void *buffer, bool *stopped)
{
    struct lfs_device *device = transfer->member->device;
    const struct lfs_bay *bay = transfer->member->bay;
    int err = -EIO;

    *stopped = false;
    for (uint32_t i = 0; i < READ_TRIES && err && !*stopped; i++) {
        err = device->ops->read(device, buffer, transfer->size_bytes, transfer->offset_bytes);
        *stopped = err && !bay->modelled && lfs_motor_is_unready(&bay->motor);
    }
    return err;
}

/* Bounded, since a bad sector can make a drive reset each time that it is read. */
static bool revive(struct lfs_bay *bay, lfs_ns_t now_ns)
{
    if (!lfs_bay_is_ready(bay))
        return true;
    if (bay->revivals == REVIVALS_MAX) {
        bay->revivals = 0;
        return false;
    }
    bay->revivals++;
    lfs_bay_enter(bay, LFS_POWER_STANDBY, now_ns);
    return true;
}

int lfs_shelf_read(struct lfs_shelf *shelf, lfs_disk_id_t disk, const struct lfs_cause *cause,
                   void *buffer, size_t size_bytes, uint64_t offset_bytes)
{
    bool again;
    int err;

    do {
        struct transfer read = {
            .counted = true, .size_bytes = size_bytes, .offset_bytes = offset_bytes};

        err = begin(shelf, disk, cause, &read);
        if (err)
            return err;
        err = read_with_retries(&read, buffer, &again);

        const lfs_ns_t now_ns = lock_and_end(shelf, &read);
        again = again && revive(read.member->bay, now_ns);
        if (!err)
            read.member->bay->revivals = 0;
        lfs_shelf_unlock(shelf);
    } while (again);
    return err;
}

int lfs_shelf_write(struct lfs_shelf *shelf, lfs_disk_id_t disk, const struct lfs_cause *cause,
                    const struct lfs_write *writes, size_t count)
{
    struct transfer write = {.use.write = true, .counted = true};

    write.offset_bytes = count ? writes[0].offset_bytes : 0;
    for (size_t i = 0; i < count; i++)
        write.size_bytes += writes[i].size_bytes;

    int err = begin(shelf, disk, cause, &write);
    if (err)
        return err;

    struct lfs_bay_member *member = write.member;
    err = member->device->ops->write(member->device, writes, count);

    const lfs_ns_t now_ns = lock_and_end(shelf, &write);
    if (!err && member == shelf->members[disk] && member->writes++ == member->flushed_writes)
        lfs_policy_hold(shelf->policy, member->bay->id, now_ns);
    lfs_shelf_unlock(shelf);
    return err;
}

int lfs_shelf_flush(struct lfs_shelf *shelf, lfs_disk_id_t disk)
{
    const struct lfs_cause cause = {.reason = LFS_WAKE_WRITE, .may_block = true};
    struct transfer flush = {0};
    int err = begin(shelf, disk, &cause, &flush);

    if (err)
        return err;

    struct lfs_bay_member *member = flush.member;
    err = member->device->ops->flush(member->device);

    /* Even if it failed: the caller has the error, and no later flush could save those writes. */
    const lfs_ns_t now_ns = lock_and_end(shelf, &flush);
    if (flush.writes_before > member->flushed_writes) {
        member->flushed_writes = flush.writes_before;
        if (member->flushed_writes == member->writes)
            lfs_policy_release(shelf->policy, member->bay->id, now_ns);
    }
    lfs_shelf_unlock(shelf);
    return err;
}
