/*
 * Reliability groups, and the state that the parity code shares.
 *
 * Locks, outermost first: parity->work, the log's, parity->lock. `work` is held by whoever changes
 * parity, across I/O, and only by background threads. `lock` is brief and guards the maps and all
 * else here that changes. Readers never take `work`: they check what they rebuild.
 */
#ifndef LFS_LOG_GROUP_H
#define LFS_LOG_GROUP_H

#include "fs/code/matrix.h"
#include "fs/log/state.h"
#include "fs/log/stripe_map.h"

#define LFS_HEALS_MAX 64u

/* Goes through the positions in a mask, lowest first. */
#define LFS_EACH_BIT(position, mask)                                                               \
    for (uint64_t rest_##position = (mask), (position) = 0;                                        \
         rest_##position && ((position) = (uint64_t)__builtin_ctzll(rest_##position), true);       \
         rest_##position &= rest_##position - 1)

struct lfs_group {
    _Atomic lfs_disk_id_t disks[LFS_GROUP_MAX];       /* by position; LFS_NO_DISK if vacant */
    struct lfs_stripe_map *maps[LFS_CODE_PARITY_MAX]; /* NULL until loaded */
    /* Under `work`. */
    bool reconciled;    /* the maps agree on what a crash left half done */
    uint64_t unflushed; /* positions whose writes the maps in memory rely on */
    /* Parity may have passed over dead records before this base. seq 0: its disks know. */
    struct lfs_link owed_base;
};

/* A segment with bytes that durable parity does not cover yet. */
struct lfs_pending {
    TAILQ_ENTRY(lfs_pending) link;
    struct lfs_place end; /* of what is written */
    uint32_t protected_bytes;
    bool closed; /* nothing more will be written */
    bool held;   /* its disk is kept spinning for it */
};

/* What reads of a sleeping disk have cost in rebuilding since it was last left alone. */
struct lfs_detour {
    uint64_t bytes;
    lfs_ns_t last_ns;
};

struct lfs_parity {
    pthread_mutex_t work;
    pthread_mutex_t lock;
    struct lfs_group *_Atomic groups[LFS_DISKS_MAX];
    struct lfs_worker *worker;
    uint64_t next_id;
    uint8_t *buffers; /* under `work` */

    TAILQ_HEAD(lfs_pendings, lfs_pending) pending;
    uint64_t pending_bytes;
    uint64_t forsaken_bytes;                /* could not be read, and so not covered */
    lfs_ns_t first_write_ns, last_write_ns; /* of those pending */
    bool urgent;        /* the index must not be stored before they are protected */
    bool rescan_wanted; /* the list may be incomplete */
    bool disks_changed; /* one failed or went stale, and the log has not taken note */
    bool deferred;
    uint64_t lag_bytes;
    lfs_ns_t lag_ns;

    size_t heal_count;
    struct lfs_placed_chunk heals[LFS_HEALS_MAX];
    _Atomic uint64_t wakes_avoided, healed;
    struct lfs_detour detours[LFS_DISKS_MAX];
};

int lfs_parity_create(struct lfs_log *log);
void lfs_parity_destroy(struct lfs_log *log);

/* Puts a disk at its position, or takes it out. With `work` once the pool is open. */
int lfs_group_seat(struct lfs_log *log, lfs_disk_id_t disk, const struct lfs_member *member);
void lfs_group_unseat(struct lfs_log *log, lfs_disk_id_t disk, const struct lfs_member *member);

/* NULL if the disk is in none, as in a pool without a code. No lock is needed for these. */
struct lfs_group *lfs_group_of(const struct lfs_log *log, lfs_disk_id_t disk);
uint32_t lfs_position_of(const struct lfs_log *log, lfs_disk_id_t disk);

/* Positions whose disks can be trusted, and those of them that spin. */
uint64_t lfs_group_usable(struct lfs_log *log, const struct lfs_group *group);
uint64_t lfs_group_awake(struct lfs_log *log, const struct lfs_group *group, uint64_t among);

/* The parity positions whose new disks may still lack stripes. */
uint64_t lfs_group_filling(const struct lfs_log *log, const struct lfs_group *group);

/* Takes the parity's lock. */
bool lfs_parity_is_deferred(struct lfs_parity *parity);

uint64_t lfs_parity_positions(const struct lfs_log *log);
uint64_t lfs_usable_parity(struct lfs_log *log, const struct lfs_group *group);

/* The usable parity positions that a data position is connected to. */
uint64_t lfs_group_guards(struct lfs_log *log, const struct lfs_group *group, uint32_t position);

/* Whether the disk's group would survive the loss of these positions, on top of those it has lost.
 */
bool lfs_group_survives(struct lfs_log *log, lfs_disk_id_t disk, uint64_t positions);

/* Starts all the wakes, then waits for them if the cause may. */
int lfs_group_demand(struct lfs_log *log, const struct lfs_group *group, uint64_t positions,
                     const struct lfs_cause *cause);

/* Reads the maps of those parity positions that are not loaded yet. Without the parity's lock. */
int lfs_group_load(struct lfs_log *log, struct lfs_group *group, uint64_t positions,
                   const struct lfs_cause *cause);

/* These take the parity's lock. False, and an empty stripe, if the map is not loaded. */
bool lfs_group_get(struct lfs_log *log, const struct lfs_group *group, uint64_t position,
                   lfs_slot_t number, struct lfs_stripe *stripe);
int lfs_group_set(struct lfs_log *log, struct lfs_group *group, uint64_t position,
                  lfs_slot_t number, const struct lfs_stripe *stripe);

/* The least and the most of a data segment that any of these loaded parity positions covers. */
struct lfs_coverage {
    uint32_t least_bytes, most_bytes;
};
struct lfs_coverage lfs_group_coverage(struct lfs_log *log, const struct lfs_group *group,
                                       uint64_t guards, uint32_t position, lfs_slot_t number);

/* After a failed transfer: marks the disk failed if it cannot even give its superblock. */
void lfs_group_suspect(struct lfs_log *log, lfs_disk_id_t disk);

/* Takes the parity's lock. Has the parity worker take note of a change in some disk's health. */
void lfs_group_alert(struct lfs_log *log);

#endif
