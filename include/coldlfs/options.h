/* The options of an open pool; mount.coldlfs(8) says what each means. Plain data: copy freely. */
#ifndef COLDLFS_OPTIONS_H
#define COLDLFS_OPTIONS_H

#include <coldlfs/error.h>
#include <coldlfs/format.h>
#include <coldlfs/types.h>

enum lfs_idle_rule {
    LFS_IDLE_FIXED,
    LFS_IDLE_AUTO,
    LFS_IDLE_ADAPTIVE,
    LFS_IDLE_SMART,
    LFS_IDLE_NEVER,
};

/* How a drive is told to stop. */
enum lfs_method {
    LFS_METHOD_AUTO,
    LFS_METHOD_ATA, /* 16 bytes, or else 12 */
    LFS_METHOD_ATA16,
    LFS_METHOD_ATA12,
    LFS_METHOD_SCSI, /* standby, or else stop */
    LFS_METHOD_SCSI_STOP,
    LFS_METHOD_COMMAND,
    LFS_METHOD_NONE,
};

/* Which disks are filled first. */
enum lfs_placement {
    LFS_PLACEMENT_SPACE_PER_WATT,
    LFS_PLACEMENT_BANDWIDTH,
    LFS_PLACEMENT_COMBO, /* the product of those two */
    LFS_PLACEMENT_POWER, /* the highest draw: a baseline */
    LFS_PLACEMENT_RANDOM,
};

enum lfs_parity_mode {
    LFS_PARITY_LIVE,
    LFS_PARITY_DEFERRED,
};

#define LFS_COMMAND_BYTES 256u
#define LFS_TRACE_MIN_BYTES (64 * LFS_KIB)
#define LFS_OPTIONS_MAX 64u

struct lfs_options {
    double on_percent;
    double min_access;
    lfs_ns_t half_life_ns;
    lfs_ns_t check_interval_ns;
    lfs_ns_t head_idle_ns; /* or LFS_NEVER */
    enum lfs_idle_rule idle_rule;
    lfs_ns_t idle_ns;     /* with LFS_IDLE_FIXED */
    lfs_ns_t response_ns; /* 0 if not given */
    uint32_t max_spinups; /* 0 for off */
    uint32_t max_waking;
    lfs_ns_t model_spinup_ns;
    uint64_t cache_bytes;
    lfs_ns_t commit_ns;
    enum lfs_placement placement;
    double grow_percent; /* of the capacity in use, at which spares are put to work */
    enum lfs_parity_mode parity;
    uint64_t parity_lag_bytes; /* deferred parity catches up at this much, */
    lfs_ns_t parity_lag_ns;    /* or after this long */
    uint64_t trace_bytes;      /* 0 records none */
    lfs_ns_t scrub_ns;         /* the longest that a disk goes unscrubbed; 0 for off */
    bool stage_writes;
    lfs_ns_t stage_age_ns; /* staged writes are drained after this long */
    bool degraded;
    uint8_t control[LFS_DISKS_MAX]; /* an enum lfs_method for each disk */
    uint8_t poll[LFS_DISKS_MAX];    /* 1 if the disk may be asked for its power state */
    lfs_ns_t poll_interval_ns;
    char control_command[LFS_COMMAND_BYTES]; /* an absolute path, or empty */
    lfs_ns_t disk_wait_ns;
    char hook[LFS_COMMAND_BYTES]; /* an absolute path, or empty */
    lfs_ns_t hook_interval_ns;
};

void lfs_options_default(struct lfs_options *options);

/*
 * Applies one "name" or "name=value". -ENOENT for an unknown name, -EINVAL for a bad value; with
 * mounted, -EPERM for an option that cannot change any more.
 */
int lfs_options_set(struct lfs_options *options, const char *assignment, bool mounted,
                    struct lfs_error *error);

/* Checks the options against each other, once all are set. */
int lfs_options_check(const struct lfs_options *options, struct lfs_error *error);

/* The name of option number index, or NULL past the last. */
const char *lfs_options_name(size_t index);

/* The value of option number index, as lfs_options_set() would take it. */
void lfs_options_value(const struct lfs_options *options, size_t index, char *text, size_t size);

/* The name of an enum lfs_placement, or NULL past the last. */
const char *lfs_placement_name(size_t index);
int lfs_parse_placement(const char *text, enum lfs_placement *placement, struct lfs_error *error);

/* "64M", "1.5T" and the like, in powers of 1024. */
int lfs_parse_size(const char *text, uint64_t *size_bytes, struct lfs_error *error);

/* Seconds, or a number with ms, s, m, h or d. */
int lfs_parse_duration(const char *text, lfs_ns_t *duration_ns, struct lfs_error *error);

#endif
