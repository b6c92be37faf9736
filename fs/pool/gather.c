#include "fs/pool/gather.h"

#include "fs/base/env.h"
#include "fs/base/hash.h"
#include "fs/base/text.h"
#include "fs/disk/device.h"
#include "fs/disk/search.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A disk of some other pool. */
#define FOREIGN (-EXDEV)
#define LET_GO_NS (2 * LFS_SECOND)
#define LET_GO_POLL_US 20000u

int lfs_open_device(const struct lfs_env *env, const char *path, enum lfs_access access,
                    struct lfs_device **device, struct lfs_error *error)
{
    return env->open_device ? env->open_device(env->context, path, access, device, error)
                            : lfs_device_open(path, access, device, error);
}

/* Sends the drive no command that the user has ruled out for this disk. */
static int open_member(const struct lfs_gathering *gathering, const char *path, lfs_disk_id_t disk,
                       struct lfs_device **device, struct lfs_error *error)
{
    const struct lfs_options *options = gathering->options;

    if (gathering->env->open_device || !options || disk == LFS_NO_DISK)
        return lfs_open_device(gathering->env, path, gathering->access, device, error);

    const struct lfs_manners manners = {options->control[disk], options->poll[disk]};
    return lfs_device_open_with(path, gathering->access, manners, device, error);
}

/* A killed daemon's rings hold its disks a moment longer than it held the pool's lock. */
static int await_member(const struct lfs_gathering *gathering, const char *path, lfs_disk_id_t disk,
                        struct lfs_device **device, struct lfs_error *error)
{
    const bool may_wait = disk != LFS_NO_DISK && !gathering->env->open_device;
    const lfs_ns_t end_ns = lfs_monotonic_ns(&(struct lfs_env){0}) + LET_GO_NS;

    for (;;) {
        const int err = open_member(gathering, path, disk, device, error);

        if (err != -EBUSY || !may_wait || lfs_monotonic_ns(&(struct lfs_env){0}) >= end_ns)
            return err;
        usleep(LET_GO_POLL_US);
    }
}

/* No other disk, nor a degraded mount, is a way round these. */
static bool is_fatal(int err)
{
    return err == -ENOMEM || err == -EBUSY || err == -EPROTONOSUPPORT || err == -EACCES ||
           err == -EPERM || err == -EMFILE || err == -EROFS;
}

static int refuse_format(const struct lfs_super *super, struct lfs_error *why)
{
    if (super->version != LFS_FORMAT_VERSION) {
        lfs_fail(why, 0,
                 "it has format version %" PRIu32 ", and this program knows only version %u",
                 super->version, LFS_FORMAT_VERSION);
    } else {
        const int bit = __builtin_ctzll(super->incompatible & ~LFS_KNOWN_INCOMPATIBLE);
        const char *name = super->feature_names;

        for (int i = 0; i < bit && *name; i++)
            name += strcspn(name, ",") + (strchr(name, ',') != NULL);
        lfs_fail(why, 0,
                 "its format uses the incompatible feature \"%.*s\" (bit %d), which this program "
                 "does not know",
                 (int)strcspn(name, ","), name, bit);
    }
    lfs_advise(why, "Use a newer coldlfs.");
    return -EPROTONOSUPPORT;
}

static int read_super(struct lfs_device *device, struct lfs_super *super, struct lfs_error *why)
{
    const int err = lfs_super_read(device, super);

    if (err == -EPROTONOSUPPORT)
        return refuse_format(super, why);
    if (err == -ENODATA)
        return lfs_fail(why, err, "it has no coldlfs superblock, so it is blank or foreign");
    if (err)
        return lfs_fail(why, err, "its superblocks cannot be read: %s", lfs_strerror(err));
    if (device->size_bytes < super->member.size_bytes)
        return lfs_fail(why, -ERANGE,
                        "it has been cut short, from %" PRIu64 " to %" PRIu64 " bytes",
                        super->member.size_bytes, device->size_bytes);
    return 0;
}

static int check_pool(const struct lfs_roster *roster, const struct lfs_super *super,
                      struct lfs_error *why)
{
    char uuid[LFS_UUID_TEXT_BYTES];

    if (!lfs_uuid_equal(&super->pool.uuid, &roster->pool.uuid))
        return lfs_fail(why, FOREIGN, "it is a foreign disk, which belongs to another pool (%s)",
                        lfs_uuid_text(&super->pool.uuid, uuid));
    return 0;
}

/* Which member the device is. */
static int identify(const struct lfs_roster *roster, struct lfs_device *device,
                    struct lfs_super *super, struct lfs_error *why)
{
    int err = read_super(device, super, why);

    if (!err)
        err = check_pool(roster, super, why);
    if (err)
        return err;

    const struct lfs_member *known =
        super->disk < roster->count ? &roster->disks[super->disk]->member : NULL;
    if (!known || known->flags & LFS_MEMBER_RETIRED ||
        (!lfs_uuid_equal(&known->uuid, &super->member.uuid) &&
         (lfs_member_is_named(known) || super->member.flags & LFS_MEMBER_UNFINISHED)))
        return lfs_fail(why, FOREIGN, "it was once a disk of this pool, but is no member now");
    return 0;
}

int lfs_verify_member(const struct lfs_roster *roster, lfs_disk_id_t disk,
                      struct lfs_device *device, struct lfs_error *error)
{
    struct lfs_super super;
    const int err = identify(roster, device, &super, error);

    if (!err && super.disk != disk)
        return lfs_fail(error, FOREIGN, "it is disk %" PRIu32 " of this pool", super.disk);
    return err;
}

uint64_t lfs_super_view(const struct lfs_super *super)
{
    uint64_t editions[LFS_GROUP_MAX + 2] = {super->member.edition, super->member.flags};

    for (size_t i = 0; i < LFS_GROUP_MAX; i++)
        editions[i + 2] = super->seats[i].disk == LFS_NO_DISK ? 0 : super->seats[i].edition + 1;
    return lfs_hash(editions, sizeof editions);
}

static void leave_out_former(const struct lfs_gathering *gathering, const char *path,
                             lfs_disk_id_t id, struct lfs_device *device)
{
    const bool retired = gathering->roster->disks[id]->member.flags & LFS_MEMBER_RETIRED;

    lfs_say(gathering->env, LFS_LEVEL_WARNING, "leaving out %s: it was disk %" PRIu32 ", and is %s",
            path, id, retired ? "retired" : "replaced");
    device->ops->close(device);
}

static bool is_member(const struct lfs_roster *roster, lfs_disk_id_t id,
                      const struct lfs_uuid *uuid)
{
    const struct lfs_member *member = &roster->disks[id]->member;

    return !(member->flags & LFS_MEMBER_RETIRED) && lfs_uuid_equal(&member->uuid, uuid);
}

/* Takes in what a superblock knows, which may be that a disk seated earlier has been replaced. */
static void learn(struct lfs_gathering *gathering, const struct lfs_super *super)
{
    struct lfs_roster *roster = gathering->roster;

    roster->pool = super->pool;
    gathering->changed |= lfs_roster_learn(roster, super->disk, &super->member);
    lfs_roster_learn_seats(roster, super);
    for (lfs_disk_id_t id = 0; id < roster->count; id++) {
        if (!gathering->devices[id] || is_member(roster, id, &gathering->uuids[id]))
            continue;
        leave_out_former(gathering, lfs_roster_path(roster, id), id, gathering->devices[id]);
        gathering->devices[id] = NULL;
        gathering->unverified[id] = false;
    }
}

/* Takes the device over, even on failure. */
static int seat(struct lfs_gathering *gathering, const char *path, struct lfs_device *device,
                const struct lfs_super *super)
{
    struct lfs_roster *roster = gathering->roster;
    struct lfs_roster_disk *disk = roster->disks[super->disk];

    learn(gathering, super);
    if (!is_member(roster, super->disk, &super->member.uuid)) {
        leave_out_former(gathering, path, super->disk, device);
        return 0;
    }
    gathering->devices[super->disk] = device;
    gathering->uuids[super->disk] = super->member.uuid;
    gathering->views[super->disk] = lfs_super_view(super);
    gathering->changed |= strcmp(disk->serial, device->serial) != 0 ||
                          strcmp(lfs_roster_path(roster, super->disk), path) != 0;
    memcpy(disk->serial, device->serial, sizeof disk->serial);
    return lfs_roster_set_path(roster, super->disk, path);
}

/* Seats whichever member is at the path. `expected` may be LFS_NO_DISK. */
static int try_path(struct lfs_gathering *gathering, const char *path, lfs_disk_id_t expected,
                    struct lfs_error *why)
{
    struct lfs_device *device;
    struct lfs_super super;
    int err = await_member(gathering, path, expected, &device, why);

    if (err)
        return err;
    if (expected != LFS_NO_DISK && device->asleep && *device->serial &&
        !gathering->devices[expected] &&
        !strcmp(device->serial, gathering->roster->disks[expected]->serial)) {
        gathering->devices[expected] = device;
        gathering->unverified[expected] = true;
        gathering->uuids[expected] = gathering->roster->disks[expected]->member.uuid;
        return 0;
    }
    err = identify(gathering->roster, device, &super, why);
    if (!err && gathering->devices[super.disk])
        err = lfs_fail(why, FOREIGN, "it is a second copy of disk %" PRIu32, super.disk);
    if (err) {
        device->ops->close(device);
        return err;
    }
    if (super.disk != expected) {
        lfs_say(gathering->env, LFS_LEVEL_NOTICE, "disk %" PRIu32 " has %s, and was found at %s",
                super.disk, expected == LFS_NO_DISK ? "moved" : "been swapped with another", path);
        lfs_fail(why, 0, "disk %" PRIu32 " is there now", super.disk);
    }
    return seat(gathering, path, device, &super);
}

struct search {
    struct lfs_gathering *gathering;
    lfs_disk_id_t wanted;
    int err;
};

/* A stranger is opened only to read, and not even read if it sleeps under another name. */
static bool is_wanted(const struct search *search, const char *path)
{
    const struct lfs_roster *roster = search->gathering->roster;
    const char *serial = roster->disks[search->wanted]->serial;
    struct lfs_device *device;

    if (lfs_open_device(search->gathering->env, path, LFS_ACCESS_READ, &device, NULL))
        return false;

    const bool other = device->asleep && *serial && strcmp(serial, device->serial) != 0;
    const bool wanted = !other && !lfs_verify_member(roster, search->wanted, device, NULL);
    device->ops->close(device);
    return wanted;
}

static bool try_candidate(void *context, const char *path)
{
    struct search *search = context;
    const struct lfs_gathering *gathering = search->gathering;

    for (lfs_disk_id_t id = 0; id < gathering->roster->count; id++)
        if (gathering->devices[id] && !strcmp(lfs_roster_path(gathering->roster, id), path))
            return false;
    if (!is_wanted(search, path))
        return false;
    search->err = try_path(search->gathering, path, LFS_NO_DISK, NULL);
    return true;
}

/* What was at a disk's path, kept until every other path has been tried. */
struct attempt {
    char *path;
    struct lfs_error why;
};

static int try_own_paths(struct lfs_gathering *gathering, struct attempt *attempts,
                         struct lfs_error *error)
{
    const uint32_t count = gathering->roster->count;

    for (lfs_disk_id_t id = 0; id < count; id++) {
        attempts[id].path = strdup(lfs_roster_path(gathering->roster, id));
        if (!attempts[id].path)
            return -ENOMEM;
    }
    for (lfs_disk_id_t id = 0; id < count; id++) {
        if (gathering->roster->disks[id]->member.flags & LFS_MEMBER_RETIRED)
            continue;

        struct attempt *attempt = &attempts[id];
        const int err =
            *attempt->path
                ? try_path(gathering, attempt->path, id, &attempt->why)
                : lfs_fail(&attempt->why, -ENOENT,
                           id < gathering->listed ? "the last rebuild did not have it"
                                                  : "the list of members is older than that disk");

        if (is_fatal(err)) {
            lfs_fail(error, err, "disk %" PRIu32 " (%s): %s", id, attempt->path,
                     attempt->why.cause);
            lfs_advise(error, "%s", attempt->why.advice);
            return err;
        }
    }
    return 0;
}

static int look_further(struct lfs_gathering *gathering, lfs_disk_id_t id,
                        const struct attempt *attempt, bool degraded, struct lfs_error *error)
{
    struct search search = {gathering, id, 0};
    struct lfs_error missing;
    /* One that only the member table has told of is sought beside the disk before it. */
    const char *near = !*attempt->path && id && id >= gathering->listed
                           ? lfs_roster_path(gathering->roster, id - 1)
                           : attempt->path;

    if (gathering->roster->disks[id]->member.flags & LFS_MEMBER_RETIRED)
        return 0;
    if (!gathering->devices[id] && *near)
        lfs_disk_search(near, gathering->roster->disks[id]->member.size_bytes, try_candidate,
                        &search);
    if (gathering->devices[id] || search.err == -ENOMEM)
        return search.err;
    lfs_fail(&missing, 0, "disk %" PRIu32 " (%s) is missing: %s", id, attempt->path,
             attempt->why.cause);
    /* Only the index can say whether a cache drive is needed. */
    if (degraded || gathering->roster->disks[id]->member.role == LFS_ROLE_CACHE) {
        lfs_say(gathering->env, LFS_LEVEL_WARNING, "%s", missing.cause);
        return 0;
    }
    return lfs_fail(error, -ENODEV, "%s", missing.cause);
}

/* Whether each missing disk's group survives all that it has lost. */
static bool parity_covers_losses(const struct lfs_gathering *gathering)
{
    const struct lfs_roster *roster = gathering->roster;
    uint64_t lost[LFS_DISKS_MAX] = {0};
    bool covered = true;

    for (lfs_disk_id_t id = 0; id < roster->count; id++) {
        const struct lfs_member *member = &roster->disks[id]->member;

        if (member->grouped && (!gathering->devices[id] || member->flags & LFS_MEMBER_STALE))
            lost[member->group] |= UINT64_C(1) << member->position;
    }
    for (lfs_disk_id_t id = 0; id < roster->count; id++) {
        const struct lfs_member *member = &roster->disks[id]->member;

        covered &= gathering->devices[id] ||
                   (member->grouped && lfs_code_survives(&roster->pool.code, lost[member->group]));
    }
    return covered;
}

static int refuse_missing(const struct lfs_gathering *gathering, lfs_disk_id_t first,
                          struct lfs_error *error)
{
    if (parity_covers_losses(gathering))
        lfs_advise(error,
                   "Parity covers the loss. Mount with -o degraded, then run: "
                   "lfsctl replace MOUNTPOINT %" PRIu32 " NEW-DISK",
                   first);
    else
        lfs_advise(error,
                   "%sAttach it and try again, or mount with -o degraded to use the other disks.",
                   gathering->roster->pool.code.kind == LFS_CODE_NONE
                       ? ""
                       : "More is missing than parity covers. ");
    return -ENODEV;
}

int lfs_gather_roster(struct lfs_gathering *gathering, bool degraded, struct lfs_error *error)
{
    const uint32_t count = gathering->roster->count;
    struct attempt *attempts = calloc(count, sizeof *attempts);

    if (!gathering->listed)
        gathering->listed = count;

    int err = attempts ? try_own_paths(gathering, attempts, error) : -ENOMEM;
    lfs_disk_id_t missing = LFS_NO_DISK;

    for (lfs_disk_id_t id = 0; id < count && !err; id++) {
        err = look_further(gathering, id, &attempts[id], degraded, missing < id ? NULL : error);
        missing = err == -ENODEV && id < missing ? id : missing;
        err = err == -ENODEV ? 0 : err;
    }
    if (!err && missing != LFS_NO_DISK)
        err = refuse_missing(gathering, missing, error);
    for (lfs_disk_id_t id = 0; attempts && id < count; id++)
        free(attempts[id].path);
    free(attempts);
    return err;
}

static int admit(struct lfs_gathering *gathering, const struct lfs_super *super,
                 struct lfs_error *why)
{
    struct lfs_roster *roster = gathering->roster;
    const int err = roster->count ? check_pool(roster, super, why) : 0;

    if (!err && super->member.flags & LFS_MEMBER_UNFINISHED &&
        (super->disk >= roster->count || !is_member(roster, super->disk, &super->member.uuid)))
        return lfs_fail(why, -ENODATA, "it was about to become disk %" PRIu32 ", but never did",
                        super->disk);
    if (!err && super->disk < roster->count && gathering->devices[super->disk] &&
        lfs_uuid_equal(&gathering->uuids[super->disk], &super->member.uuid))
        return lfs_fail(why, FOREIGN, "it is disk %" PRIu32 ", which was given already as %s",
                        super->disk, lfs_roster_path(roster, super->disk));
    return err ? err : lfs_roster_extend(roster, super->disk_count);
}

static int take_path(struct lfs_gathering *gathering, const char *path, struct lfs_error *why)
{
    struct lfs_device *device;
    struct lfs_super super;
    int err = lfs_open_device(gathering->env, path, gathering->access, &device, why);

    if (err)
        return err;
    err = read_super(device, &super, why);
    if (!err)
        err = admit(gathering, &super, why);
    if (err)
        device->ops->close(device);
    return err ? err : seat(gathering, path, device, &super);
}

int lfs_gather_paths(struct lfs_gathering *gathering, const char *const *paths, uint32_t count,
                     struct lfs_error *error)
{
    uint32_t taken = 0;

    for (uint32_t i = 0; i < count; i++) {
        struct lfs_error why = {"out of memory", ""};
        const int err = take_path(gathering, paths[i], &why);

        if (is_fatal(err) || err == FOREIGN) {
            lfs_fail(error, err, "cannot use %s: %s", paths[i], why.cause);
            lfs_advise(error, "%s",
                       err == FOREIGN ? "Give each disk of one pool once, and a POOL that is that "
                                        "pool's or new."
                                      : why.advice);
            return err;
        }
        if (err)
            lfs_say(gathering->env, LFS_LEVEL_WARNING, "leaving out %s: %s", paths[i], why.cause);
        taken += !err;
    }
    gathering->changed = true;
    return taken ? 0 : lfs_fail(error, -ENODEV, "none of the disks given is a coldlfs disk");
}

void lfs_gather_end(struct lfs_gathering *gathering)
{
    for (lfs_disk_id_t id = 0; id < LFS_DISKS_MAX; id++) {
        if (gathering->devices[id])
            gathering->devices[id]->ops->close(gathering->devices[id]);
        gathering->devices[id] = NULL;
        gathering->unverified[id] = false;
    }
}
