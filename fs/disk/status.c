/* What the shelf tells of its disks. Nothing here touches a drive or resets a timer. */
#include "fs/disk/bay.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"

static enum lfs_disk_health health_of(const struct lfs_bay_member *member)
{
    return member->health == LFS_DISK_OK && member->bay->stuck ? LFS_DISK_FAILED : member->health;
}

/* With the lock. */
static const struct lfs_bay_member *usable_member(const struct lfs_shelf *shelf, lfs_disk_id_t disk)
{
    const struct lfs_bay_member *member = disk < shelf->member_count ? shelf->members[disk] : NULL;

    if (!member || member->health != LFS_DISK_OK)
        return NULL;

    /* A drive that would not start gets another chance after a while. */
    const struct lfs_bay *bay = member->bay;
    return bay->stuck && bay->phase == LFS_PHASE_SETTLED &&
                   lfs_monotonic_ns(shelf->config.env) < bay->start.attempt_ns
               ? NULL
               : member;
}

bool lfs_shelf_is_usable(struct lfs_shelf *shelf, lfs_disk_id_t disk)
{
    pthread_mutex_lock(&shelf->lock);
    const bool usable = usable_member(shelf, disk);
    pthread_mutex_unlock(&shelf->lock);
    return usable;
}

bool lfs_shelf_is_awake(struct lfs_shelf *shelf, lfs_disk_id_t disk)
{
    pthread_mutex_lock(&shelf->lock);
    const struct lfs_bay_member *member = usable_member(shelf, disk);
    const bool awake = member && lfs_bay_is_ready(member->bay);
    pthread_mutex_unlock(&shelf->lock);
    return awake;
}

bool lfs_shelf_is_waking(struct lfs_shelf *shelf, lfs_disk_id_t disk)
{
    pthread_mutex_lock(&shelf->lock);
    const struct lfs_bay_member *member = usable_member(shelf, disk);
    const bool waking = member && (member->bay->phase == LFS_PHASE_QUEUED ||
                                   member->bay->phase == LFS_PHASE_STARTING);
    pthread_mutex_unlock(&shelf->lock);
    return waking;
}

bool lfs_shelf_is_kept(struct lfs_shelf *shelf, lfs_disk_id_t disk)
{
    const lfs_ns_t now_ns = lfs_shelf_lock(shelf);
    const struct lfs_bay_member *member = usable_member(shelf, disk);
    const bool kept =
        member && lfs_bay_is_ready(member->bay) &&
        (member->bay->barred || lfs_policy_is_kept(shelf->policy, member->bay->id, now_ns));

    pthread_mutex_unlock(&shelf->lock);
    return kept;
}

static enum lfs_control control_of(const struct lfs_bay_member *member)
{
    if (!member->device || member->bay->barred)
        return LFS_CONTROL_NONE;
    return member->bay->modelled ? LFS_CONTROL_MODEL : lfs_motor_control(&member->bay->motor);
}

static void describe(const struct lfs_bay_member *member, lfs_ns_t now_ns,
                     struct lfs_disk_power *power)
{
    const struct lfs_bay *bay = member->bay;

    lfs_policy_status(bay->shelf->policy, bay->id, now_ns, power);
    power->control = control_of(member);
    power->health = health_of(member);
    if (bay->doubted)
        power->state = bay->phase == LFS_PHASE_STARTING ? LFS_POWER_WAKING : LFS_POWER_UNKNOWN;
    /* Members of one drive split its energy, so that the pool's sum is right. */
    power->watts /= bay->member_count;
    power->joules /= bay->member_count;
    power->always_on_joules /= bay->member_count;
}

void lfs_shelf_status(struct lfs_shelf *shelf, struct lfs_disk_power *disks, uint32_t count)
{
    static const struct lfs_disk_power absent = {
        .state = LFS_POWER_UNKNOWN, .control = LFS_CONTROL_NONE, .health = LFS_DISK_MISSING};
    const lfs_ns_t now_ns = lfs_shelf_lock(shelf);

    for (uint32_t i = 0; i < count; i++) {
        if (i < shelf->member_count)
            describe(shelf->members[i], now_ns, &disks[i]);
        else
            disks[i] = absent;
    }
    pthread_mutex_unlock(&shelf->lock);
}

size_t lfs_shelf_wakes(struct lfs_shelf *shelf, struct lfs_wake *wakes, size_t capacity)
{
    pthread_mutex_lock(&shelf->lock);

    const size_t count = lfs_min(lfs_min(shelf->wake_count, LFS_WAKES_KEPT), capacity);
    for (size_t i = 0; i < count; i++)
        wakes[i] = shelf->wakes[(shelf->wake_count - count + i) % LFS_WAKES_KEPT];
    pthread_mutex_unlock(&shelf->lock);
    return count;
}
