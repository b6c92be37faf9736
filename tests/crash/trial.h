/*
 * A trial: one pool on the rig, random work on it, and the model of what it must hold.
 *
 * Everything follows from the shape and the seed. A broken promise is kept in `failure`, and makes
 * the calls below return false, so that a test can also show that a fault is noticed.
 */
#ifndef TESTS_CRASH_TRIAL_H
#define TESTS_CRASH_TRIAL_H

#include "fs/log/label.h"
#include "tests/crash/history.h"
#include "tests/crash/index_copies.h"

struct trial;

/* Something that a user or the background does. Returns false if it does not apply just now. */
struct action {
    unsigned weight;
    bool (*perform)(struct trial *trial);
};

/* Each table ends with a weight of 0. */
extern const struct action name_actions[], data_actions[], pool_actions[];

struct shape {
    const char *name;
    uint32_t disks;
    uint64_t segment_bytes;
    unsigned fill_percent; /* files grow until this much of the capacity is used */
    uint64_t write_bytes;  /* the largest write */
    /* Optional: more things to do, and harm to do while the power is off. */
    const struct action *more_actions;
    void (*while_dark)(struct trial *trial);
    uint32_t cache_drives; /* the last of the disks */
    const char *code;      /* NULL: none */
    enum lfs_parity_mode parity;
};

/* What the pool was doing when the power went. Several may hold at once. */
enum moment {
    MOMENT_WRITE,
    MOMENT_FLUSH,
    MOMENT_RECOVERY,
    MOMENT_CLEANING,
    MOMENT_SNAPSHOT,
    MOMENT_HEAD_MOVE,
    MOMENT_STAMP,
    MOMENT_RESTART, /* the log leaves a failed disk */
    MOMENT_UNMOUNT,
    MOMENTS,
};

struct coverage {
    uint64_t cuts, operations, refusals;
    uint64_t moments[MOMENTS];
    uint64_t survivals[SURVIVED_PART + 1];
    uint64_t old_indexes, lost_indexes, kills, rebuilds;
};

struct trial {
    const struct shape *shape;
    uint64_t seed;
    struct random random;
    struct fixture *fixture;
    struct history history;
    struct history *protected; /* kept by guarded.c; else NULL */
    struct index_copies index_copies;
    struct coverage *coverage;

    bool may_kill;        /* an outage may spare the power, and end only the process */
    bool faults_expected; /* calls may fail as they do when a disk or memory fails */
    int first_error;      /* of those */

    /* Kept by moments.c. */
    uint32_t doing;       /* a bit for each moment that the driver knows to hold */
    uint32_t aim;         /* cut at one of these moments... */
    uint64_t aim_skips;   /* ...after letting this many pass */
    uint32_t cut_moments; /* of the cut that has just come */
    uint32_t head_disk;
    uint32_t unflushed[RIG_DISKS_MAX]; /* the moments of each disk's unflushed writes */
    struct lfs_identity identity;

    char failure[2 * REASON_BYTES];
};

/* Repeats a call while it gives -LFS_EWAIT. Without power nothing runs, so it then gives -EIO. */
#define TRY(trial, call)                                                                           \
    __extension__({                                                                                \
        uint64_t tries_ = 0;                                                                       \
        int outcome_;                                                                              \
        while ((outcome_ = (call)) == -LFS_EWAIT && trial_wait((trial), tries_++))                 \
            continue;                                                                              \
        outcome_ == -LFS_EWAIT ? -EIO : outcome_;                                                  \
    })

struct trial *trial_create(const struct shape *shape, uint64_t seed, struct coverage *coverage);
void trial_destroy(struct trial *trial);

/* Keeps the first failure, and returns false. */
bool trial_fail(struct trial *trial, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Fails the cmocka test if the trial has failed. */
void trial_require_sound(const struct trial *trial);

/* Performs random actions, until the count is reached, the power goes or the pool is closed. */
bool trial_work(struct trial *trial, uint64_t actions);
bool trial_can_work(const struct trial *trial);

/* True if everything so far is now acknowledged. */
bool trial_sync(struct trial *trial);

/* For actions. */
bool trial_wait(struct trial *trial, uint64_t round);
bool trial_step_cleaner(struct trial *trial);
/* True if err is 0. -ENOSPC is fair only if fewer than needed_bytes are free; 0 means never. */
bool trial_judge(struct trial *trial, const char *call, int err, uint64_t needed_bytes);
void trial_record(struct trial *trial, const struct change *change);
/* A random node of this type (0: any) that has a name, or with `held` also one that is only held.
 */
struct node *trial_pick(struct trial *trial, uint32_t type, bool held);
bool trial_is_filled(struct trial *trial);

/* Any operation may be refused when less than this is free beside its data. */
#define METADATA_SLACK_BYTES (512 * LFS_KIB)

#endif
