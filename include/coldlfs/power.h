/* What a pool reports about its drives. Energy is an estimate from the drive's profile. */
#ifndef COLDLFS_POWER_H
#define COLDLFS_POWER_H

#include <coldlfs/types.h>

enum lfs_power_state {
    LFS_POWER_ON,
    LFS_POWER_WAKING,
    LFS_POWER_STANDBY,
    LFS_POWER_UNKNOWN,
};

enum lfs_control {
    LFS_CONTROL_ATA,
    LFS_CONTROL_SCSI,
    LFS_CONTROL_COMMAND,
    LFS_CONTROL_MODEL,
    LFS_CONTROL_NONE,
};

enum lfs_disk_health {
    LFS_DISK_OK,
    LFS_DISK_MISSING,
    LFS_DISK_FAILED,
};

/* What was asked of a drive since the mount. Service times come from its profile. */
struct lfs_demand {
    double seconds;
    uint64_t requests;
    double service_seconds, service_squares; /* sums over the requests */
};

struct lfs_disk_power {
    enum lfs_power_state state;
    enum lfs_control control;
    enum lfs_disk_health health;
    bool kept; /* the disk check keeps it on */
    lfs_ns_t in_state_ns;
    double access_count;
    uint64_t spin_ups;
    uint32_t spin_ups_today; /* in the last 24 hours */
    double watts;
    double joules;
    double always_on_joules;
    struct lfs_demand demand;
};

enum lfs_wake_reason {
    LFS_WAKE_READ,
    LFS_WAKE_READ_AHEAD,
    LFS_WAKE_WRITE,
    LFS_WAKE_NEXT_HEAD,
    LFS_WAKE_CLEANER,
    LFS_WAKE_CHECK, /* mounting, fsck */
    LFS_WAKE_SCRUB,
    LFS_WAKE_OUTSIDE,
};

#define LFS_WAKES_KEPT 256u

struct lfs_wake {
    lfs_ns_t wall_ns;
    lfs_disk_id_t disk;
    enum lfs_wake_reason reason;
    lfs_ino_t ino;    /* 0 if no file caused it */
    uint32_t pid;     /* 0 if no process did */
    char process[16]; /* its name at the time */
};

/* The words that users see: "standby", "model", "missing", "read-ahead". */
const char *lfs_power_state_name(enum lfs_power_state state);
const char *lfs_control_name(enum lfs_control control);
const char *lfs_disk_health_name(enum lfs_disk_health health);
const char *lfs_wake_reason_name(enum lfs_wake_reason reason);

#endif
