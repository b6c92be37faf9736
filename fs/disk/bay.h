/*
 * The inside of the shelf. A member is a disk of the pool; a bay holds the drive under one or more
 * members, and has its number in the policy.
 *
 * A bay is settled, or on its way:  settled -> queued -> starting -> settled -> stopping -> ...
 * I/O begins only while it is settled and on, and the policy stops only a drive without I/O; both
 * are decided under the shelf's lock, so they cannot race. Whatever may block is an errand, run
 * without the lock by the bay's own thread, so that one slow drive delays no other.
 */
#ifndef LFS_DISK_BAY_H
#define LFS_DISK_BAY_H

#include "fs/base/worker.h"
#include "fs/disk/ledger.h"
#include "fs/disk/motor.h"
#include "fs/disk/shelf.h"

#include <bsd/sys/queue.h>

/* A drive that has left keeps its bay until the shelf is destroyed. */
#define LFS_BAYS_MAX (4 * LFS_DISKS_MAX)

enum lfs_phase {
    LFS_PHASE_SETTLED,
    LFS_PHASE_QUEUED, /* for its turn among max_waking */
    LFS_PHASE_STARTING,
    LFS_PHASE_STOPPING,
};

struct lfs_bay_member {
    lfs_disk_id_t id;
    struct lfs_uuid uuid;
    char *path;
    struct lfs_device *device;
    struct lfs_bay *bay;
    struct lfs_bay_member *sibling; /* the next on the same drive */
    enum lfs_disk_health health;
    bool verified, verify_wanted;    /* the drive is held while a check is wanted */
    uint64_t writes, flushed_writes; /* the drive is held while they differ */
    uint32_t transfers, holds;
    struct lfs_bay_member *next_former;
    uint64_t next_offset_bytes; /* where a transfer needs no seek */
};

/* A start, from the demand to its end. */
struct lfs_start {
    struct lfs_wake wake;  /* who wants it */
    lfs_ns_t attempt_ns;   /* the next attempt */
    lfs_ns_t turn_ends_ns; /* when it stops counting for max_waking; INT64_MIN once that is past */
    uint32_t waits, failures;
};

struct lfs_bay {
    struct lfs_shelf *shelf;
    struct lfs_bay_member *members;
    uint32_t member_count;
    lfs_disk_id_t id;
    struct lfs_worker *worker; /* made by the first errand */

    TAILQ_ENTRY(lfs_bay) link; /* while queued or starting */
    struct lfs_start start;
    enum lfs_phase phase;
    bool on_errand;
    bool wanted; /* while stopping: start it again */
    bool stuck;  /* its last start failed; demands fail too, until the next attempt is due */

    uint32_t transfers; /* in progress */
    uint32_t revivals;  /* starts after failed reads, since a read last worked */
    uint64_t changes;   /* an answer is stale if this moved while it was awaited */
    lfs_ns_t used_ns, requested_ns;

    struct lfs_motor motor; /* unless it is modelled */
    lfs_ns_t poll_ns;       /* INT64_MIN for at once */
    uint32_t vain_stops;
    bool modelled;
    bool vacated;      /* its last member has left, and it runs no more errands */
    bool barred;       /* it must not be stopped, or cannot be */
    bool surveyed;     /* that has been looked into */
    bool truthful;     /* it has said "on", and not "standby" just after a read */
    bool doubted;      /* on as far as the policy knows, but it would not confirm that */
    bool seen_stopped; /* since it was last on */
};

TAILQ_HEAD(lfs_bays, lfs_bay);

struct lfs_shelf {
    struct lfs_shelf_config config;
    char *directory;
    char program[LFS_COMMAND_BYTES];
    struct lfs_worker *checker;

    pthread_mutex_t lock; /* guards all below, the bays and the members */
    pthread_cond_t changed;
    struct lfs_options options;
    struct lfs_policy *policy;
    bool started, closing;
    lfs_ns_t check_ns; /* when the checker will look next */
    lfs_ns_t save_ns;  /* LFS_NEVER if the ledger lacks no spin-up */
    bool save_failed;
    struct lfs_ledger_entry *ledger; /* as it was found */
    size_t ledger_count;

    struct lfs_bays queued, starting;
    uint32_t member_count, bay_count;
    struct lfs_bay_member *members[LFS_DISKS_MAX];
    struct lfs_bay_member *formers; /* a waiter may still point to one, so they stay */
    struct lfs_bay *bays[LFS_BAYS_MAX];
    uint64_t wake_count;
    struct lfs_wake wakes[LFS_WAKES_KEPT];
};

/* Returns the time, read under the lock so that the policy never sees it go back. */
lfs_ns_t lfs_shelf_lock(struct lfs_shelf *shelf);

/* The rest are called with the lock. */

/* Wakes the checker if it is now needed sooner than it planned. Unlocking does so too. */
void lfs_shelf_rouse(struct lfs_shelf *shelf);
void lfs_shelf_unlock(struct lfs_shelf *shelf);

/* The next moment at which the checker has anything to do. */
lfs_ns_t lfs_shelf_next_ns(const struct lfs_shelf *shelf);

/* Tells all who wait for a disk to look again. */
void lfs_shelf_announce(struct lfs_shelf *shelf);

enum lfs_power_state lfs_bay_state(const struct lfs_bay *bay);
bool lfs_bay_is_ready(const struct lfs_bay *bay);
bool lfs_bay_may_poll(const struct lfs_bay *bay);

/* The policy holds a bay that is not settled. */
void lfs_bay_set_phase(struct lfs_bay *bay, enum lfs_phase phase, lfs_ns_t now_ns);
void lfs_bay_enter(struct lfs_bay *bay, enum lfs_power_state state, lfs_ns_t now_ns);

/* Counts a spin-up, and records bay->start.wake as its cause. */
void lfs_bay_spin_up(struct lfs_bay *bay, lfs_ns_t now_ns);

void lfs_bay_say(const struct lfs_bay *bay, enum lfs_level level, const char *what,
                 const char *why);

#endif
