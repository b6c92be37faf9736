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

struct lfs_cache_stats {
    uint64_t hits, misses;
    uint64_t used_bytes, limit_bytes;
};

/* Since the pool was opened. */
struct lfs_traffic {
    uint64_t user_bytes;    /* file data accepted */
    uint64_t written_bytes; /* everything sent to the disks */
    uint64_t moved_bytes;   /* file data that the cleaner copied */
    uint64_t snapshots;
    uint64_t checksum_errors;
};

struct lfs_disk_stats {
    lfs_disk_id_t id;
    const char *path; /* valid while the pool is open; empty if unknown */
    enum lfs_role role;
    enum lfs_class disk_class;
    bool head;
    bool grouped; /* in a reliability group */
    uint32_t group;
    bool writes;      /* it is the head, or a parity disk that is written with it */
    bool writes_next; /* the same, for the disk that the head will move to */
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
    struct lfs_space space;
    struct lfs_cache_stats cache;
    struct lfs_traffic traffic;
    uint32_t disk_count;
    struct lfs_disk_stats disks[];
};

void lfs_pool_space(struct lfs_pool *pool, struct lfs_space *space);

/* The caller frees *stats with free(). */
int lfs_pool_stats(struct lfs_pool *pool, struct lfs_stats **stats);

/* Copies the most recent spin-ups, oldest first, and returns how many. */
size_t lfs_pool_wakes(struct lfs_pool *pool, struct lfs_wake *wakes, size_t capacity);

#endif
