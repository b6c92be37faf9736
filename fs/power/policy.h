/*
 * The disk check, as a pure state machine: which drives are kept, when each of the rest stops, and
 * what it all costs. The daemon drives it with the clock; a simulator can do so in virtual time.
 *
 * Tell it what happens, with times that never go back. Nothing changes between events until
 * lfs_policy_next_ns(); then lfs_policy_due() names the drives to stop. An event costs O(log
 * drives). It is not thread-safe.
 */
#ifndef LFS_POWER_POLICY_H
#define LFS_POWER_POLICY_H

#include "fs/power/meter.h"
#include "fs/power/wear.h"

#include <coldlfs/options.h>

/* Transfers closer than this are one request to the idle rules. */
#define LFS_REQUEST_GAP_NS LFS_SECOND

struct lfs_policy;

struct lfs_policy_drive {
    struct lfs_profile profile;
    enum lfs_role role; /* a cache drive is never stopped, and is no part of the m% */
    enum lfs_power_state state;
};

enum lfs_use_kind {
    LFS_USE_REQUEST, /* counted, and an arrival for the idle rules */
    LFS_USE_MORE,    /* counted, but part of the request before */
    LFS_USE_UPKEEP,  /* only restarts the idle time */
};

struct lfs_use {
    enum lfs_use_kind kind;
    bool write;
    double seconds;          /* that the drive works for it */
    double further_accesses; /* counted at its end, if it stands for several transfers */
    bool in_passing;         /* upkeep that does not even restart the idle time */
};

/* What outlives a mount. */
struct lfs_tally {
    struct lfs_energy energy;
    struct lfs_wear wear;
};

int lfs_policy_create(const struct lfs_options *options, struct lfs_policy **policy);
void lfs_policy_destroy(struct lfs_policy *policy);
void lfs_policy_configure(struct lfs_policy *policy, const struct lfs_options *options,
                          lfs_ns_t now_ns);

/* At any time. Drives are numbered in this order. */
int lfs_policy_add(struct lfs_policy *policy, const struct lfs_policy_drive *drive,
                   lfs_ns_t now_ns);

/* The drive has gone: it keeps its number, but is never due and no part of the m%. */
void lfs_policy_remove(struct lfs_policy *policy, lfs_disk_id_t drive, lfs_ns_t now_ns);

/* Entering LFS_POWER_WAKING counts a spin-up. Only a drive that is on is ranked or stopped. */
void lfs_policy_enter(struct lfs_policy *policy, lfs_disk_id_t drive, enum lfs_power_state state,
                      lfs_ns_t now_ns);

/* A use begins when it arrives, and ends when it has been served. Uses may overlap. */
void lfs_policy_begin(struct lfs_policy *policy, lfs_disk_id_t drive, const struct lfs_use *use,
                      lfs_ns_t now_ns);
void lfs_policy_end(struct lfs_policy *policy, lfs_disk_id_t drive, const struct lfs_use *use,
                    lfs_ns_t now_ns);

/* The drives of the head are kept until head_idle after the last write to one, or one joining. */
void lfs_policy_set_head(struct lfs_policy *policy, lfs_disk_id_t drive, bool head,
                         lfs_ns_t now_ns);

/* Calls nest. A held drive is not stopped. */
void lfs_policy_hold(struct lfs_policy *policy, lfs_disk_id_t drive, lfs_ns_t now_ns);
void lfs_policy_release(struct lfs_policy *policy, lfs_disk_id_t drive, lfs_ns_t now_ns);

/* The drive cannot be stopped before this moment, which may be LFS_NEVER. The latest one holds. */
void lfs_policy_defer(struct lfs_policy *policy, lfs_disk_id_t drive, lfs_ns_t until_ns,
                      lfs_ns_t now_ns);

/* The next check that can decide anything, or LFS_NEVER. */
lfs_ns_t lfs_policy_next_ns(const struct lfs_policy *policy);

/* A drive to stop now, or LFS_NO_DISK. Hold it or change its state, then ask again. */
lfs_disk_id_t lfs_policy_due(struct lfs_policy *policy, lfs_ns_t now_ns);

enum lfs_power_state lfs_policy_state(const struct lfs_policy *policy, lfs_disk_id_t drive);
const struct lfs_profile *lfs_policy_profile(const struct lfs_policy *policy, lfs_disk_id_t drive);

/* On, and not merely waiting for its idle time to pass. */
bool lfs_policy_is_kept(const struct lfs_policy *policy, lfs_disk_id_t drive, lfs_ns_t now_ns);

/* Fills in all but control and health. */
void lfs_policy_status(const struct lfs_policy *policy, lfs_disk_id_t drive, lfs_ns_t now_ns,
                       struct lfs_disk_power *status);

void lfs_policy_tally(const struct lfs_policy *policy, lfs_disk_id_t drive, lfs_ns_t now_ns,
                      struct lfs_tally *tally);

/* Adds the energy, and takes the wear if it is more than the drive has. */
void lfs_policy_restore(struct lfs_policy *policy, lfs_disk_id_t drive,
                        const struct lfs_tally *tally, lfs_ns_t now_ns);

#endif
