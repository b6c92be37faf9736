/* One drive under the power policy, in virtual time: a queue served in order of arrival. */
#ifndef TESTS_LONE_DRIVE_H
#define TESTS_LONE_DRIVE_H

#include "fs/power/policy.h"
#include "tests/support/random.h"

#define LONE_QUEUE_MAX 256u

struct lone_drive {
    struct lfs_policy *policy;
    struct lfs_profile profile;
    lfs_ns_t now_ns;
    lfs_ns_t stopped_ns, wake_ns, ready_ns; /* the last two are LFS_NEVER unless it is wanted */
    struct {
        lfs_ns_t arrived_ns;
        double seconds;
    } queue[LONE_QUEUE_MAX];
    uint64_t arrived, served;
    lfs_ns_t serving_since_ns;
    double response_seconds; /* the sum */
};

/* Applies "name=value,name=value" to the defaults. */
void options_from(const char *text, struct lfs_options *options);

/* With on_percent=0 and no budget, unless the options say otherwise. */
void lone_open(struct lone_drive *drive, const char *profile, const char *options);
void lone_close(struct lone_drive *drive);

void lone_request(struct lone_drive *drive, double service_seconds);
void lone_pass(struct lone_drive *drive, double seconds);
/* Runs until the queue is empty, or until the drive has then stopped too. */
void lone_drain(struct lone_drive *drive);
void lone_await_stop(struct lone_drive *drive);

struct lfs_disk_power lone_power(const struct lone_drive *drive);

/* In (0, 1]. */
double random_unit(struct random *random);

#endif
