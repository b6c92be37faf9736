/*
 * A pool: making, opening and closing it, and waiting for it.
 *
 * No call on an open pool or its tree waits for a disk to spin up or for the cleaner, unless it
 * says so. It returns -LFS_EWAIT, and is repeated with the same arguments:
 *
 *     do
 *         ticket = lfs_pool_ticket(pool);
 *     while ((err = call(...)) == -LFS_EWAIT && (lfs_pool_wait(pool, ticket), true));
 *
 * With env->manual, call lfs_pool_step() and lfs_cleaner_step() in place of lfs_pool_wait().
 */
#ifndef COLDLFS_POOL_H
#define COLDLFS_POOL_H

#include <coldlfs/code.h>
#include <coldlfs/env.h>
#include <coldlfs/format.h>
#include <coldlfs/options.h>
#include <coldlfs/profile.h>

struct lfs_pool;
struct lfs_tree;

struct lfs_format_request {
    const char *directory;    /* POOL: missing or empty */
    const char *const *paths; /* absolute */
    uint32_t disk_count;
    const char *label;      /* may be NULL */
    uint64_t segment_bytes; /* 0 chooses by the smallest disk */
    const struct lfs_profile *profile;
    struct lfs_code code;                    /* the last disks of each group hold its parity */
    uint32_t cache_count;                    /* the last so many of the disks are cache drives */
    const struct lfs_profile *cache_profile; /* NULL: as the others */
    uint32_t uid, gid;                       /* of the root directory */
};

struct lfs_geometry {
    uint64_t segment_bytes;
    uint64_t raw_bytes;
    uint64_t capacity_bytes;
    uint64_t idle_bytes;          /* of data disks that are larger than their parity can cover */
    uint8_t roles[LFS_DISKS_MAX]; /* an enum lfs_role for each disk */
};

/* Checks a request against disks of these sizes, and touches nothing. */
int lfs_pool_plan(const struct lfs_format_request *request, const uint64_t *sizes_bytes,
                  struct lfs_geometry *geometry, struct lfs_error *error);

/* Opens every disk and repeats the checks, then writes. Looks for no foreign signature. */
int lfs_pool_format(const struct lfs_env *env, const struct lfs_format_request *request,
                    struct lfs_uuid *uuid, struct lfs_error *error);

enum lfs_open_mode {
    LFS_OPEN_WRITE,
    LFS_OPEN_READ,    /* writes no disk, but brings the index up to date */
    LFS_OPEN_INSPECT, /* writes nothing at all */
};

struct lfs_open_request {
    const char *directory;
    enum lfs_open_mode mode;
    struct lfs_options options;
    bool verify_index; /* read every row, even of an index that was closed cleanly */
};

/*
 * Takes the pool's lock, finds the disks and replays the log; env must outlive the pool.
 * -EBUSY: another process has it. -ENODEV: a disk is missing and options.degraded is off.
 * -LFS_EINDEX: see lfs_pool_recover(). -LFS_ECORRUPT: the log is damaged where it must be replayed.
 */
int lfs_pool_open(const struct lfs_env *env, const struct lfs_open_request *request,
                  struct lfs_pool **pool, struct lfs_error *error);

/* Commits, waiting as needed, and frees the pool even if that fails. */
int lfs_pool_close(struct lfs_pool *pool, struct lfs_error *error);

/* Frees the pool and commits nothing more, as if the process had been killed. */
void lfs_pool_abandon(struct lfs_pool *pool);

struct lfs_tree *lfs_pool_tree(struct lfs_pool *pool);

bool lfs_pool_has_cache_drive(struct lfs_pool *pool);

/* Makes durable all that was done before the first call. Start with *target at 0, and keep it. */
int lfs_pool_sync(struct lfs_pool *pool, lfs_seq_t *target);

uint64_t lfs_pool_ticket(struct lfs_pool *pool);

/* Returns once anything that a call may be waiting for has changed since the ticket was taken. */
void lfs_pool_wait(struct lfs_pool *pool, uint64_t ticket);

/* Ends every lfs_pool_wait() in progress. */
void lfs_pool_interrupt(struct lfs_pool *pool);

/* With env->manual: does, once, whatever the background threads would do now. */
void lfs_pool_step(struct lfs_pool *pool);

void lfs_pool_options(struct lfs_pool *pool, struct lfs_options *options);

/* Takes the power, cache and commit options; the rest are fixed while the pool is open. */
int lfs_pool_configure(struct lfs_pool *pool, const struct lfs_options *options,
                       struct lfs_error *error);

#endif
