/* Puts a member on the shelf: finds the drive under it, and the bay that has or gets that drive. */
#include "fs/disk/errand.h"

#include "fs/base/env.h"
#include "fs/base/text.h"
#include "fs/disk/port.h"

#include <stdlib.h>
#include <string.h>

static struct lfs_bay *find_bay(const struct lfs_shelf *shelf, const struct lfs_port *port)
{
    for (uint32_t i = 0; port && i < shelf->bay_count; i++) {
        const struct lfs_port *other = shelf->bays[i]->motor.port;

        if (other && !shelf->bays[i]->vacated && !strcmp(other->drive, port->drive))
            return shelf->bays[i];
    }
    return NULL;
}

static const struct lfs_ledger_entry *find_entry(const struct lfs_shelf *shelf,
                                                 const struct lfs_uuid *uuid)
{
    for (size_t i = 0; i < shelf->ledger_count; i++)
        if (lfs_uuid_equal(&shelf->ledger[i].uuid, uuid))
            return &shelf->ledger[i];
    return NULL;
}

static void fit_motor(struct lfs_bay *bay, const struct lfs_bay_member *member,
                      struct lfs_port *port)
{
    const enum lfs_method method = bay->shelf->options.control[member->id];

    bay->modelled = !port && (method != LFS_METHOD_COMMAND || !member->device);
    bay->surveyed = bay->modelled;
    bay->motor.port = port;
    bay->motor.method = port && port->solid_state ? LFS_METHOD_NONE : method;
    bay->motor.program = bay->shelf->program;
    bay->motor.path = member->path;
    bay->motor.disk = member->id;
}

static enum lfs_power_state first_state(struct lfs_bay *bay, const struct lfs_bay_member *member)
{
    if (!member->device)
        return LFS_POWER_UNKNOWN;
    if (!member->device->asleep)
        return LFS_POWER_ON;
    bay->seen_stopped = bay->modelled || (bay->truthful && lfs_bay_may_poll(bay));
    bay->doubted = !bay->seen_stopped;
    return bay->seen_stopped ? LFS_POWER_STANDBY : LFS_POWER_ON;
}

static int add_bay(struct lfs_shelf *shelf, const struct lfs_shelf_disk *disk,
                   struct lfs_bay_member *member, struct lfs_port *port, lfs_ns_t now_ns)
{
    const struct lfs_ledger_entry *entry = find_entry(shelf, &disk->uuid);
    struct lfs_bay *bay = shelf->bay_count < LFS_BAYS_MAX ? calloc(1, sizeof *bay) : NULL;
    struct lfs_policy_drive drive = {.role = disk->role};

    if (!bay)
        return -ENOMEM;
    bay->shelf = shelf;
    bay->id = shelf->bay_count;
    bay->members = member;
    bay->truthful = entry && entry->truthful;
    bay->used_ns = bay->requested_ns = bay->poll_ns = INT64_MIN;
    fit_motor(bay, member, port);
    drive.state = first_state(bay, member);
    /* A missing disk keeps a profile of zeros: it draws nothing, and saves nothing. */
    if (member->device)
        drive.profile = disk->profile;
    if (lfs_policy_add(shelf->policy, &drive, now_ns)) {
        free(bay);
        return -ENOMEM;
    }
    if (disk->retired)
        lfs_policy_remove(shelf->policy, bay->id, now_ns);
    member->bay = shelf->bays[shelf->bay_count++] = bay;
    return 0;
}

static void join_bay(struct lfs_bay *bay, struct lfs_bay_member *member)
{
    struct lfs_bay_member *last = bay->members;

    while (last->sibling)
        last = last->sibling;
    last->sibling = member;
    member->bay = bay;
}

/* Bars for good the drives that no survey could clear. */
static void review_control(const struct lfs_bay_member *member, enum lfs_role role, lfs_ns_t now_ns)
{
    struct lfs_bay *bay = member->bay;
    const enum lfs_method method = bay->shelf->options.control[member->id];
    const bool mute = !bay->modelled && lfs_motor_control(&bay->motor) == LFS_CONTROL_NONE;

    if (bay->modelled && member->device && method > LFS_METHOD_AUTO && method < LFS_METHOD_COMMAND)
        lfs_bay_say(bay, LFS_LEVEL_WARNING, "is only modelled", "no drive is under it to control");
    if (mute && bay->motor.method != LFS_METHOD_NONE && bay->member_count == 1)
        lfs_bay_say(bay, LFS_LEVEL_WARNING, "is left spinning",
                    "it is not one SATA, SAS or USB drive; see control=command");
    if (mute || method == LFS_METHOD_NONE || role == LFS_ROLE_CACHE) {
        bay->barred = bay->surveyed = true;
        lfs_policy_defer(bay->shelf->policy, bay->id, LFS_NEVER, now_ns);
    }
}

/* A vacated bay goes on naming its last member, for an errand that is still under way. */
static void leave_bay(struct lfs_bay_member *member, lfs_ns_t now_ns)
{
    struct lfs_bay *bay = member->bay;
    struct lfs_bay_member **link = &bay->members;

    if (bay->member_count == 1) {
        bay->motor.cancelled = true;
        bay->vacated = true;
        lfs_policy_remove(bay->shelf->policy, bay->id, now_ns);
        return;
    }
    while (*link != member)
        link = &(*link)->sibling;
    *link = member->sibling;
    bay->member_count--;
}

static void succeed(struct lfs_bay_member *old, struct lfs_bay_member *member, lfs_ns_t now_ns)
{
    struct lfs_shelf *shelf = old->bay->shelf;

    member->holds = old->holds;
    if (old->holds) {
        lfs_policy_hold(shelf->policy, member->bay->id, now_ns);
        lfs_policy_release(shelf->policy, old->bay->id, now_ns);
    }
    if (old->writes != old->flushed_writes)
        lfs_policy_release(shelf->policy, old->bay->id, now_ns);
    old->flushed_writes = old->writes;
    old->health = LFS_DISK_MISSING;
    old->next_former = shelf->formers;
    shelf->formers = old;
    leave_bay(old, now_ns);
    lfs_shelf_announce(shelf);
}

/* Takes *port if the drive is new. The member's id is LFS_NO_DISK for the next free one. */
static int shelve(struct lfs_shelf *shelf, const struct lfs_shelf_disk *disk,
                  struct lfs_bay_member *member, struct lfs_port **port, lfs_ns_t now_ns)
{
    const struct lfs_ledger_entry *entry = find_entry(shelf, &disk->uuid);
    struct lfs_bay *shared = find_bay(shelf, *port);

    if (member->id == LFS_NO_DISK)
        member->id = shelf->member_count;
    if (member->id == LFS_DISKS_MAX || member->id > shelf->member_count)
        return -E2BIG;
    if (shared)
        join_bay(shared, member);
    else if (add_bay(shelf, disk, member, *port, now_ns))
        return -ENOMEM;
    else
        *port = NULL;
    member->bay->member_count++;
    if (member->id < shelf->member_count)
        succeed(shelf->members[member->id], member, now_ns);
    else
        shelf->member_count++;
    shelf->members[member->id] = member;
    review_control(member, disk->role, now_ns);
    if (entry)
        lfs_policy_restore(shelf->policy, member->bay->id, &entry->tally, now_ns);
    /* Without its thread the drive goes unpolled until its first stop, which tries again. */
    if (shelf->started && !member->bay->modelled)
        lfs_bay_kick(member->bay);
    return 0;
}

int lfs_shelf_exchange(struct lfs_shelf *shelf, lfs_disk_id_t id, const struct lfs_shelf_disk *disk)
{
    struct lfs_bay_member *member = malloc(sizeof *member);
    char *path = strdup(disk->path ? disk->path : "");
    struct lfs_port *port = NULL;
    int err = !member || !path ? -ENOMEM
              : disk->device   ? lfs_port_find(shelf->config.env, path, &port)
                               : 0;

    if (!err) {
        *member = (struct lfs_bay_member){.id = id,
                                          .uuid = disk->uuid,
                                          .path = path,
                                          .device = disk->device,
                                          .health = disk->device ? LFS_DISK_OK : LFS_DISK_MISSING,
                                          .verified = disk->verified || !shelf->config.verify};
        err = shelve(shelf, disk, member, &port, lfs_shelf_lock(shelf));
        lfs_shelf_unlock(shelf);
    }
    if (port)
        port->ops->close(port);
    if (!err)
        return 0;
    if (disk->device)
        disk->device->ops->close(disk->device);
    free(path);
    free(member);
    return err;
}

int lfs_shelf_attach(struct lfs_shelf *shelf, const struct lfs_shelf_disk *disk)
{
    return lfs_shelf_exchange(shelf, LFS_NO_DISK, disk);
}

/* With the lock, which it drops meanwhile. */
static void close_member(struct lfs_shelf *shelf, struct lfs_bay_member *member)
{
    struct lfs_bay *bay = member->bay;

    while (member->transfers || bay->on_errand)
        pthread_cond_wait(&shelf->changed, &shelf->lock);

    const lfs_ns_t now_ns = lfs_monotonic_ns(shelf->config.env);
    struct lfs_device *device = member->device;
    struct lfs_port *port = bay->vacated ? bay->motor.port : NULL;
    struct lfs_worker *worker = bay->vacated ? bay->worker : NULL;

    member->device = NULL;
    if (member->verify_wanted)
        lfs_policy_release(shelf->policy, bay->id, now_ns);
    if (bay->vacated) {
        bay->motor.port = NULL;
        bay->worker = NULL;
        bay->modelled = true;
        if (bay->phase != LFS_PHASE_SETTLED)
            lfs_bay_set_phase(bay, LFS_PHASE_SETTLED, now_ns);
        lfs_shelf_admit(shelf, now_ns);
    }
    lfs_shelf_unlock(shelf);
    lfs_worker_stop(worker);
    if (port)
        port->ops->close(port);
    device->ops->close(device);
    lfs_shelf_lock(shelf);
}

void lfs_shelf_close_former(struct lfs_shelf *shelf)
{
    lfs_shelf_lock(shelf);
    for (struct lfs_bay_member *member = shelf->formers; member; member = member->next_former)
        if (member->device)
            close_member(shelf, member);
    lfs_shelf_unlock(shelf);
}
