/* The state of an open pool. Reading it touches no disk and resets no timer. */
#ifndef COLDLFS_STATS_H
#define COLDLFS_STATS_H

#include <coldlfs/format.h>
#include <coldlfs/pool.h>
#include <coldlfs/power.h>

enum lfs_pool_health {
    LFS_POOL_OK,
    LFS_POOL_DEGRADED, /* a disk is missing or has failed */
    LFS_POOL_DAMAGED,  /* stored bytes were found wrong, or the pool turned read-only */
};

struct lfs_space {
    uint64_t capacity_bytes;
    uint64_t used_bytes; /* live data, and what its metadata costs in the log */
    uint64_t available_bytes;
    uint64_t inodes;
};

/* The read cache on the cache drives. */
struct lfs_stash_stats {
    uint64_t hits, misses; /* of reads that the page cache could not serve */
    uint64_t errors;       /* copies that were found wrong, and dropped */
    uint64_t used_bytes, limit_bytes;
};

struct lfs_cache_stats {
    uint64_t hits, misses;
    uint64_t used_bytes, limit_bytes;
    struct lfs_stash_stats stash;
};

struct lfs_stage_stats {
    uint32_t drives; /* cache drives, present or not */
    bool active;     /* the head is on one */
    uint64_t staged_bytes, limit_bytes;
    uint64_t drains;
};

/* Since the pool was opened. */
struct lfs_traffic {
    uint64_t user_bytes;    /* file data accepted */
    uint64_t written_bytes; /* everything sent to the disks */
    uint64_t moved_bytes;   /* file data that the cleaner copied */
    uint64_t snapshots;
    uint64_t checksum_errors;
};

/* A disk's last complete scrub. */
struct lfs_scrub_record {
    lfs_ns_t wall_ns; /* when it ended; 0 if there was none */
    uint64_t flaws;   /* in its labels or parity, that could not be repaired */
};

struct lfs_disk_stats {
    lfs_disk_id_t id;
    const char *path; /* valid while the pool is open; empty if unknown */
    enum lfs_role role;
    enum lfs_class disk_class;
    bool head;
    bool grouped; /* in a reliability group */
    bool spare;   /* waiting for a seat in one */
    uint32_t group;
    bool writes;      /* it is the head, or a parity disk that is written with it */
    bool writes_next; /* the same, for the disk that the head will move to */
    bool stale;       /* a parity disk that missed writes; it counts as failed */
    bool covered;     /* the code survives the loss of all that its group has lost */
    struct lfs_scrub_record scrubbed;
    uint64_t size_bytes;
    uint64_t live_bytes;
    uint64_t segments[LFS_CLASS_COUNT];
    struct lfs_disk_power power;
};

struct lfs_stats {
    struct lfs_uuid uuid;
    char label[LFS_LABEL_MAX_BYTES + 1];
    enum lfs_pool_health health;
    bool read_only;
    char failure[256]; /* why the pool turned read-only; else empty */
    uint64_t segment_bytes;
    struct lfs_code code;
    uint64_t wakes_avoided;     /* by rebuilding reads from disks that were spinning */
    uint64_t healed;            /* repairs from parity */
    uint64_t unprotected_bytes; /* live data that the loss of one disk can destroy */
    uint64_t lost_files;        /* that are known not to read in full */
    bool lost_files_complete;   /* else they are still being looked for */
    struct lfs_space space;
    struct lfs_cache_stats cache;
    struct lfs_stage_stats stage;
    struct lfs_traffic traffic;
    uint32_t disk_count;
    struct lfs_disk_stats disks[]; /* by number, without the retired */
};

void lfs_pool_space(struct lfs_pool *pool, struct lfs_space *space);

/* The caller frees *stats with free(). */
int lfs_pool_stats(struct lfs_pool *pool, struct lfs_stats **stats);

/* Lost files beyond this many are counted, but not named. */
#define LFS_LOST_FILES_MAX 1000u

enum lfs_loss_kind {
    LFS_LOSS_DAMAGED,
    LFS_LOSS_UNAVAILABLE, /* for as long as a disk is missing */
};

struct lfs_lost_files {
    size_t count;
    struct lfs_lost_file {
        char *path; /* from the root of the mount */
        enum lfs_loss_kind kind;
    } files[];
};

/* Names the files that lfs_pool_stats() counts. */
int lfs_pool_lost_files(struct lfs_pool *pool, struct lfs_lost_files **lost);
void lfs_lost_files_free(struct lfs_lost_files *lost);

/* Copies the most recent spin-ups, oldest first, and returns how many. */
size_t lfs_pool_wakes(struct lfs_pool *pool, struct lfs_wake *wakes, size_t capacity);

#endif
