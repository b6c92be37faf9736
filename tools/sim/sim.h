/*
 * The simulator: plays a tape against a pool in virtual time.
 *
 * Every decision is made by the daemon's own pure code: when a drive stops, what the cache keeps,
 * where the head goes, what is cleaned, which disks serve a read. Only the mechanisms around them
 * are models, and they keep sizes where the daemon keeps bytes. A model changes its state at once
 * and queues the transfers that the change costs, so only the drives have events.
 *
 *     read:   pages -> stash -> log -> parity -> drives
 *     write:  cleaner, groups -> log -> space, parity -> drives
 *
 * Under another layout, places stands in for the log and all that follows it but the drives.
 */
#ifndef TOOLS_SIM_SIM_H
#define TOOLS_SIM_SIM_H

#include "tools/sim/latency.h"
#include "tools/sim/tape.h"

#include <coldlfs/code.h>
#include <coldlfs/options.h>
#include <coldlfs/profile.h>

#define SIM_DISKS_MAX 10000u
#define SIM_DISK_MIN_BYTES LFS_MIB
#define SIM_DISK_MAX_BYTES SIM_FILE_MAX_BYTES
#define SIM_TIME_STEPS 240u

/* All but the first are other file systems, for comparison. They overwrite in place. */
enum sim_layout {
    SIM_LAYOUT_LOG,
    SIM_LAYOUT_LINEAR,  /* fills one disk after the other */
    SIM_LAYOUT_STRIPED, /* likewise, ten disks at a time, in stripes of 1 MiB */
    SIM_LAYOUT_SCATTER, /* each file on a disk drawn at random */
};

struct sim_config {
    uint32_t disk_count;                /* data and parity */
    const struct lfs_profile *profiles; /* one for each, whose capacity is its size */
    uint32_t cache_drives;
    struct lfs_profile cache_profile;
    struct lfs_options options;
    struct lfs_code code;
    enum sim_layout layout;
    bool oracle;         /* the page cache knows the future */
    bool shuffle;        /* the files that exist beforehand are stored in a random order */
    double grow_percent; /* disks are spares until use reaches this; 0 if all start as members */
    double migrate_percent;
    lfs_ns_t migrate_ns;
    enum lfs_placement migrate_policy;
    uint64_t seed;
};

struct sim_disk_result {
    enum lfs_role role;
    bool member; /* not a spare */
    double joules;
    double spinning_seconds; /* starting included */
    uint64_t spin_ups;
    float spinning[SIM_TIME_STEPS]; /* the share of each part of the tape */
};

struct sim_counts {
    uint64_t reads, writes, deletes;
    uint64_t cache_hits;       /* reads that the page cache served in full */
    uint64_t cache_drive_hits; /* reads that needed a cache drive and no other */
    uint64_t rebuilt_reads;    /* from parity, each in place of a wake */
    uint64_t empty_reads;      /* of bytes that were deleted or never written */
    uint64_t fetched_bytes;    /* from the disks, for reads that missed */
    uint64_t written_bytes, cleaned_bytes, migrated_bytes;
};

struct sim_result {
    double seconds;
    double joules;
    double always_on_joules; /* the same transfers on drives that never stop */
    double optimal_joules;   /* and on drives that know when the next one comes */
    double floor_joules;     /* every drive in standby throughout */
    double spinning_joules;  /* the part of `joules` not spent in standby */
    uint64_t spin_ups;
    uint32_t most_spin_ups_a_day; /* of one drive, in any 24 hours */
    struct sim_counts counts;
    struct sim_latency read_latency;
    struct sim_latency write_latency; /* 0 for a write that joins a batch in memory */
    uint32_t disk_count;              /* cache drives come last */
    struct sim_disk_result disks[];
};

/* The name of an enum sim_layout, or NULL past the last. */
const char *sim_layout_name(size_t index);

int sim_config_check(const struct sim_config *config, struct lfs_error *error);

/* About how much data the pool holds once all its disks are in use. */
uint64_t sim_config_capacity_bytes(const struct sim_config *config);

/* The caller frees *result with free(). -ENOSPC if the pool fills up. */
int sim_run(const struct sim_config *config, const struct sim_tape *tape,
            struct sim_result **result, struct lfs_error *error);

#endif
