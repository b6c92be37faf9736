/*
 * Queues are first come, first served, so a transfer's end is known when it is submitted. Events
 * exist only to tell the policy of it at the right time.
 */
#include "tools/sim/drives.h"

#include "fs/base/arith.h"
#include "fs/base/units.h"
#include "fs/power/policy.h"
#include "fs/power/profile.h"

#include <bsd/sys/tree.h>
#include <stdlib.h>

enum event_kind {
    START_BEGINS,
    START_ENDS,
    TRANSFER_ENDS,
};

struct event {
    RB_ENTRY(event) link;
    lfs_ns_t at_ns;
    uint64_t serial;
    enum event_kind kind;
    lfs_disk_id_t disk;
    struct lfs_use use;
};

struct drive {
    const struct lfs_profile *profile;
    bool asleep;           /* stopped, and no start is planned */
    lfs_ns_t spun_ns;      /* when it last began to spin, or LFS_NEVER while it does not */
    lfs_ns_t woken_ns;     /* when a start was last asked for */
    lfs_ns_t free_ns;      /* the end of its queue, or of its stop */
    lfs_ns_t requested_ns; /* the end of the last transfer that was no upkeep */
    lfs_ns_t ideal_ns;     /* the end of its queue, had it never stopped */
    double ideal_saving_joules;
};

struct sim_drives {
    struct lfs_policy *policy;
    struct sim_result *result;
    RB_HEAD(agenda, event) agenda;
    uint64_t serial, batch_bytes;
    lfs_ns_t now_ns, span_ns;
    int failure;
    uint32_t turn_count;
    lfs_ns_t *turns_ns; /* when each of the max_waking turns is free */
    struct drive drives[];
};

static int compare_events(const struct event *a, const struct event *b)
{
    if (a->at_ns != b->at_ns)
        return a->at_ns < b->at_ns ? -1 : 1;
    return (a->serial > b->serial) - (a->serial < b->serial);
}

RB_GENERATE_INTERNAL(agenda, event, link, compare_events, __attribute__((unused)) static)

static int add_drives(struct sim_drives *drives, const struct sim_config *config)
{
    int err = 0;

    for (uint32_t id = 0; id < drives->result->disk_count && !err; id++) {
        const bool cache = id >= config->disk_count;
        const struct lfs_profile *profile = cache ? &config->cache_profile : &config->profiles[id];
        const struct lfs_policy_drive drive = {*profile, cache ? LFS_ROLE_CACHE : LFS_ROLE_DATA,
                                               LFS_POWER_ON};

        drives->drives[id] =
            (struct drive){.profile = profile, .requested_ns = -LFS_REQUEST_GAP_NS};
        drives->result->disks[id].role = drive.role;
        drives->result->disks[id].member = true;
        err = lfs_policy_add(drives->policy, &drive, 0);
    }
    return err;
}

int sim_drives_create(const struct sim_config *config, lfs_ns_t span_ns, uint64_t batch_bytes,
                      struct sim_result *result, struct sim_drives **drives)
{
    struct sim_drives *made = calloc(1, sizeof *made + result->disk_count * sizeof made->drives[0]);

    *drives = made;
    if (!made)
        return -ENOMEM;
    made->result = result;
    made->span_ns = lfs_later(span_ns, 1);
    made->batch_bytes = batch_bytes;
    made->turn_count = (uint32_t)lfs_min(config->options.max_waking, result->disk_count);
    made->turns_ns = calloc(made->turn_count, sizeof *made->turns_ns);
    if (!made->turns_ns || lfs_policy_create(&config->options, &made->policy))
        return -ENOMEM;
    return add_drives(made, config);
}

void sim_drives_destroy(struct sim_drives *drives)
{
    if (!drives)
        return;
    for (struct event *event; (event = RB_MIN(agenda, &drives->agenda));)
        free(RB_REMOVE(agenda, &drives->agenda, event));
    lfs_policy_destroy(drives->policy);
    free(drives->turns_ns);
    free(drives);
}

static void plan(struct sim_drives *drives, struct event event)
{
    struct event *kept = event.at_ns == LFS_NEVER ? NULL : malloc(sizeof *kept);

    if (!kept) {
        drives->failure = event.at_ns == LFS_NEVER ? -ERANGE : -ENOMEM;
        return;
    }
    *kept = event;
    kept->serial = drives->serial++;
    if (RB_INSERT(agenda, &drives->agenda, kept))
        free(kept);
}

static void plan_start(struct sim_drives *drives, lfs_disk_id_t disk)
{
    struct drive *drive = &drives->drives[disk];
    lfs_ns_t *turn_ns = drives->turns_ns;

    for (uint32_t i = 1; i<drives->turn_count && * turn_ns> drives->now_ns; i++)
        if (drives->turns_ns[i] < *turn_ns)
            turn_ns = &drives->turns_ns[i];

    const lfs_ns_t begin_ns = lfs_later(lfs_later(drives->now_ns, drive->free_ns), *turn_ns);
    drive->asleep = false;
    drive->woken_ns = drives->now_ns;
    drive->free_ns = *turn_ns = lfs_after(begin_ns, lfs_ns_of(drive->profile->spin_up_seconds));
    plan(drives, (struct event){.at_ns = begin_ns, .kind = START_BEGINS, .disk = disk});
    plan(drives, (struct event){.at_ns = drive->free_ns, .kind = START_ENDS, .disk = disk});
}

/* One who knows the future stops a drive at once if that pays, and has it back just in time. */
static void rest_ideally(struct drive *drive, lfs_ns_t until_ns, bool restarts)
{
    const struct lfs_profile *profile = drive->profile;
    const double seconds = lfs_seconds(until_ns - drive->ideal_ns);
    const double up_seconds = restarts ? profile->spin_up_seconds : 0;
    const double down_seconds =
        restarts ? profile->spin_down_seconds : fmin(profile->spin_down_seconds, seconds);
    const double standby_seconds = seconds - up_seconds - down_seconds;

    if (seconds > 0 && standby_seconds >= 0)
        drive->ideal_saving_joules += fmax(
            0, seconds * profile->idle_watts - standby_seconds * profile->standby_watts -
                   up_seconds * profile->spin_up_watts - down_seconds * profile->spin_down_watts);
}

static struct lfs_use use_of(const struct sim_drives *drives, const struct sim_transfer *transfer)
{
    const struct drive *drive = &drives->drives[transfer->disk];
    const bool goes_on = drives->now_ns - LFS_REQUEST_GAP_NS < drive->requested_ns;
    /* The daemon writes a batch at a time, and reads a full chunk or a span of smaller ones. */
    const uint64_t unit_bytes = transfer->write ? drives->batch_bytes : LFS_CHUNK_MAX_BYTES;
    const uint64_t units = lfs_excess(transfer->size_bytes, 1) / unit_bytes + 1;

    return (struct lfs_use){
        .kind = transfer->upkeep ? LFS_USE_UPKEEP
                : goes_on        ? LFS_USE_MORE
                                 : LFS_USE_REQUEST,
        .write = transfer->write,
        .seconds = lfs_profile_service_seconds(drive->profile, transfer->size_bytes, false) +
                   transfer->seeks * lfs_profile_service_seconds(drive->profile, 0, true),
        .further_accesses = (double)lfs_max(units, transfer->seeks) - 1,
    };
}

lfs_ns_t sim_drives_submit(struct sim_drives *drives, const struct sim_transfer *transfer)
{
    struct drive *drive = &drives->drives[transfer->disk];
    const struct lfs_use use = use_of(drives, transfer);
    const lfs_ns_t service_ns = lfs_ns_of(use.seconds);

    if (drive->asleep)
        plan_start(drives, transfer->disk);
    rest_ideally(drive, drives->now_ns, true);
    drive->ideal_ns = lfs_after(lfs_later(drive->ideal_ns, drives->now_ns), service_ns);
    drive->free_ns = lfs_after(lfs_later(drive->free_ns, drives->now_ns), service_ns);
    if (!transfer->upkeep)
        drive->requested_ns = drive->free_ns;
    lfs_policy_begin(drives->policy, transfer->disk, &use, drives->now_ns);
    plan(drives,
         (struct event){
             .at_ns = drive->free_ns, .kind = TRANSFER_ENDS, .disk = transfer->disk, .use = use});
    return drive->free_ns;
}

static void chart_spin(struct sim_drives *drives, lfs_disk_id_t disk)
{
    struct sim_disk_result *result = &drives->result->disks[disk];
    struct drive *drive = &drives->drives[disk];
    const double steps_a_ns = SIM_TIME_STEPS / (double)drives->span_ns;
    const double from = (double)drive->spun_ns * steps_a_ns;
    const double to = fmin((double)drives->now_ns * steps_a_ns, SIM_TIME_STEPS);

    for (size_t step = (size_t)fmin(from, SIM_TIME_STEPS); (double)step < to; step++)
        result->spinning[step] += (float)(fmin(to, (double)step + 1) - fmax(from, (double)step));
    result->spinning_seconds += lfs_seconds(drives->now_ns - drive->spun_ns);
    drive->spun_ns = LFS_NEVER;
}

static void begin_start(struct sim_drives *drives, lfs_disk_id_t disk)
{
    struct lfs_disk_power power;

    lfs_policy_enter(drives->policy, disk, LFS_POWER_WAKING, drives->now_ns);
    lfs_policy_status(drives->policy, disk, drives->now_ns, &power);
    drives->drives[disk].spun_ns = drives->now_ns;
    if (power.spin_ups_today > drives->result->most_spin_ups_a_day)
        drives->result->most_spin_ups_a_day = power.spin_ups_today;
}

static void happen(struct sim_drives *drives, struct event *event)
{
    if (event->kind == START_BEGINS)
        begin_start(drives, event->disk);
    else if (event->kind == START_ENDS)
        lfs_policy_enter(drives->policy, event->disk, LFS_POWER_ON, drives->now_ns);
    else
        lfs_policy_end(drives->policy, event->disk, &event->use, drives->now_ns);
    free(RB_REMOVE(agenda, &drives->agenda, event));
}

static void check_disks(struct sim_drives *drives)
{
    for (lfs_disk_id_t disk;
         (disk = lfs_policy_due(drives->policy, drives->now_ns)) != LFS_NO_DISK;) {
        struct drive *drive = &drives->drives[disk];

        lfs_policy_enter(drives->policy, disk, LFS_POWER_STANDBY, drives->now_ns);
        chart_spin(drives, disk);
        drive->asleep = true;
        drive->free_ns = lfs_after(drives->now_ns, lfs_ns_of(drive->profile->spin_down_seconds));
    }
}

void sim_drives_advance(struct sim_drives *drives, lfs_ns_t until_ns)
{
    for (;;) {
        struct event *event = RB_MIN(agenda, &drives->agenda);
        const lfs_ns_t event_ns = event ? event->at_ns : LFS_NEVER;
        const lfs_ns_t next_ns = lfs_earlier(event_ns, lfs_policy_next_ns(drives->policy));

        drives->now_ns = lfs_later(drives->now_ns, lfs_earlier(next_ns, until_ns));
        if (next_ns > until_ns || next_ns == LFS_NEVER)
            return;
        if (event && event_ns == next_ns)
            happen(drives, event);
        else
            check_disks(drives);
    }
}

lfs_ns_t sim_drives_now_ns(const struct sim_drives *drives)
{
    return drives->now_ns;
}

bool sim_drives_is_awake(const struct sim_drives *drives, lfs_disk_id_t disk)
{
    return !drives->drives[disk].asleep;
}

lfs_ns_t sim_drives_woken_ns(const struct sim_drives *drives, lfs_disk_id_t disk)
{
    return drives->drives[disk].woken_ns;
}

bool sim_drives_is_kept(const struct sim_drives *drives, lfs_disk_id_t disk)
{
    return lfs_policy_is_kept(drives->policy, disk, drives->now_ns);
}

void sim_drives_set_head(struct sim_drives *drives, lfs_disk_id_t disk, bool head)
{
    lfs_policy_set_head(drives->policy, disk, head, drives->now_ns);
}

static void account(struct sim_drives *drives, lfs_disk_id_t disk)
{
    struct sim_result *total = drives->result;
    struct sim_disk_result *result = &total->disks[disk];
    struct drive *drive = &drives->drives[disk];
    const double standby_watts = drive->profile->standby_watts;
    struct lfs_disk_power power;

    if (drive->spun_ns != LFS_NEVER)
        chart_spin(drives, disk);
    rest_ideally(drive, drives->now_ns, false);
    lfs_policy_status(drives->policy, disk, drives->now_ns, &power);
    result->joules = power.joules;
    result->spin_ups = power.spin_ups;
    total->joules += power.joules;
    total->always_on_joules += power.always_on_joules;
    total->optimal_joules += power.always_on_joules - drive->ideal_saving_joules;
    total->floor_joules += total->seconds * standby_watts;
    total->spinning_joules +=
        power.joules - (total->seconds - result->spinning_seconds) * standby_watts;
    total->spin_ups += power.spin_ups;
}

int sim_drives_finish(struct sim_drives *drives)
{
    const struct event *last = RB_MAX(agenda, &drives->agenda);

    if (drives->failure)
        return drives->failure;
    if (last)
        sim_drives_advance(drives, last->at_ns);
    drives->result->seconds = lfs_seconds(drives->now_ns);
    for (lfs_disk_id_t disk = 0; disk < drives->result->disk_count; disk++)
        account(drives, disk);
    return 0;
}
