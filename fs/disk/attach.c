/* Puts a member on the shelf: finds the drive under it, and the bay that has or gets that drive. */
#include "fs/disk/errand.h"

#include "fs/base/text.h"
#include "fs/disk/port.h"

#include <stdlib.h>
#include <string.h>

static int open_port(const struct lfs_env *env, const struct lfs_shelf_disk *disk,
                     struct lfs_port **port)
{
    *port = NULL;
    if (!disk->device)
        return 0;
    if (env->open_port)
        return env->open_port(env->context, disk->path, port);
    return env->open_device ? 0 : lfs_port_open(disk->path, port);
}

static struct lfs_bay *find_bay(const struct lfs_shelf *shelf, const struct lfs_port *port)
{
    for (uint32_t i = 0; port && i < shelf->bay_count; i++) {
        const struct lfs_port *other = shelf->bays[i]->motor.port;

        if (other && !strcmp(other->drive, port->drive))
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
    struct lfs_bay *bay = calloc(1, sizeof *bay);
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

/* Takes *port if the drive is new. */
static int shelve(struct lfs_shelf *shelf, const struct lfs_shelf_disk *disk,
                  struct lfs_bay_member *member, struct lfs_port **port, lfs_ns_t now_ns)
{
    const struct lfs_ledger_entry *entry = find_entry(shelf, &disk->uuid);
    struct lfs_bay *shared = find_bay(shelf, *port);

    if (shelf->member_count == LFS_DISKS_MAX)
        return -E2BIG;
    member->id = shelf->member_count;
    if (shared)
        join_bay(shared, member);
    else if (add_bay(shelf, disk, member, *port, now_ns))
        return -ENOMEM;
    else
        *port = NULL;
    member->bay->member_count++;
    shelf->members[shelf->member_count++] = member;
    review_control(member, disk->role, now_ns);
    if (entry)
        lfs_policy_restore(shelf->policy, member->bay->id, &entry->tally, now_ns);
    /* Without its thread the drive goes unpolled until its first stop, which tries again. */
    if (shelf->started && !member->bay->modelled)
        lfs_bay_kick(member->bay);
    return 0;
}

int lfs_shelf_attach(struct lfs_shelf *shelf, const struct lfs_shelf_disk *disk)
{
    struct lfs_bay_member *member = malloc(sizeof *member);
    char *path = strdup(disk->path ? disk->path : "");
    struct lfs_port *port = NULL;
    int err = member && path ? open_port(shelf->config.env, disk, &port) : -ENOMEM;

    if (!err) {
        *member = (struct lfs_bay_member){.uuid = disk->uuid,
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
