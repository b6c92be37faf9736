#include "tests/support/lone_drive.h"

#include "fs/base/units.h"
#include "tests/support/scratch.h"

#include <stdio.h>
#include <string.h>

void options_from(const char *text, struct lfs_options *options)
{
    char copy[1024];
    struct lfs_error error;

    lfs_options_default(options);
    snprintf(copy, sizeof copy, "%s", text);
    for (char *rest = copy; rest && *rest;)
        if (lfs_options_set(options, strsep(&rest, ","), false, &error))
            fail_msg("%s", error.cause);
}

void lone_open(struct lone_drive *drive, const char *profile, const char *options)
{
    struct lfs_options all;
    char text[1024];

    *drive = (struct lone_drive){.wake_ns = LFS_NEVER, .ready_ns = LFS_NEVER};
    snprintf(text, sizeof text, "on_percent=0,max_spinups=off,check_interval=1ms,%s", options);
    options_from(text, &all);
    assert_int_equal(lfs_profile_load(profile, &drive->profile, NULL), 0);
    assert_int_equal(lfs_policy_create(&all, &drive->policy), 0);
    assert_int_equal(
        lfs_policy_add(drive->policy, &(struct lfs_policy_drive){.profile = drive->profile}, 0), 0);
}

void lone_close(struct lone_drive *drive)
{
    lfs_policy_destroy(drive->policy);
}

static lfs_ns_t service_ends_ns(const struct lone_drive *drive)
{
    if (drive->served == drive->arrived || lfs_policy_state(drive->policy, 0) != LFS_POWER_ON)
        return LFS_NEVER;
    return drive->serving_since_ns +
           lfs_ns_of(drive->queue[drive->served % LONE_QUEUE_MAX].seconds);
}

static lfs_ns_t next_event_ns(const struct lone_drive *drive)
{
    return lfs_earlier(lfs_earlier(drive->wake_ns, drive->ready_ns),
                       lfs_earlier(service_ends_ns(drive), lfs_policy_next_ns(drive->policy)));
}

static void end_service(struct lone_drive *drive)
{
    const uint64_t first = drive->served++ % LONE_QUEUE_MAX;
    const struct lfs_use use = {LFS_USE_REQUEST, false, drive->queue[first].seconds};

    lfs_policy_end(drive->policy, 0, &use, drive->now_ns);
    drive->response_seconds += lfs_seconds(drive->now_ns - drive->queue[first].arrived_ns);
    drive->serving_since_ns = drive->now_ns;
}

static void run_event(struct lone_drive *drive)
{
    const lfs_ns_t now_ns = drive->now_ns = next_event_ns(drive);

    assert_true(now_ns != LFS_NEVER);
    if (now_ns == drive->wake_ns) {
        lfs_policy_enter(drive->policy, 0, LFS_POWER_WAKING, now_ns);
        drive->wake_ns = LFS_NEVER;
    } else if (now_ns == drive->ready_ns) {
        lfs_policy_enter(drive->policy, 0, LFS_POWER_ON, now_ns);
        drive->ready_ns = LFS_NEVER;
        drive->serving_since_ns = now_ns;
    } else if (now_ns == service_ends_ns(drive)) {
        end_service(drive);
    } else {
        assert_int_equal(lfs_policy_due(drive->policy, now_ns), 0);
        lfs_policy_enter(drive->policy, 0, LFS_POWER_STANDBY, now_ns);
        drive->stopped_ns = now_ns + lfs_ns_of(drive->profile.spin_down_seconds);
    }
}

void lone_request(struct lone_drive *drive, double service_seconds)
{
    const uint64_t last = drive->arrived % LONE_QUEUE_MAX;

    assert_true(drive->arrived - drive->served < LONE_QUEUE_MAX);
    if (drive->arrived++ == drive->served)
        drive->serving_since_ns = drive->now_ns;
    drive->queue[last].arrived_ns = drive->now_ns;
    drive->queue[last].seconds = service_seconds;
    lfs_policy_begin(drive->policy, 0, &(struct lfs_use){.kind = LFS_USE_REQUEST}, drive->now_ns);
    if (lfs_policy_state(drive->policy, 0) == LFS_POWER_STANDBY && drive->ready_ns == LFS_NEVER) {
        drive->wake_ns = lfs_later(drive->now_ns, drive->stopped_ns);
        drive->ready_ns = drive->wake_ns + lfs_ns_of(drive->profile.spin_up_seconds);
    }
}

void lone_pass(struct lone_drive *drive, double seconds)
{
    const lfs_ns_t until_ns = drive->now_ns + lfs_ns_of(seconds);

    while (next_event_ns(drive) <= until_ns)
        run_event(drive);
    drive->now_ns = until_ns;
}

void lone_drain(struct lone_drive *drive)
{
    while (drive->served < drive->arrived)
        run_event(drive);
}

void lone_await_stop(struct lone_drive *drive)
{
    lone_drain(drive);
    while (lfs_policy_state(drive->policy, 0) != LFS_POWER_STANDBY)
        run_event(drive);
}

struct lfs_disk_power lone_power(const struct lone_drive *drive)
{
    struct lfs_disk_power power;

    lfs_policy_status(drive->policy, 0, drive->now_ns, &power);
    return power;
}

double random_unit(struct random *random)
{
    return (double)(random_below(random, UINT64_C(1) << 53) + 1) / 0x1p53;
}
