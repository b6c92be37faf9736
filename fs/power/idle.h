/* The idle rules: how long a drive that is not kept waits before it stops. */
#ifndef LFS_POWER_IDLE_H
#define LFS_POWER_IDLE_H

#include <coldlfs/options.h>
#include <coldlfs/profile.h>

#define LFS_IDLE_CANDIDATES 8u

/* Moving averages of what a drive has seen. Start it zeroed. */
struct lfs_habits {
    /* For `adaptive`: what each candidate threshold would have cost, less what `auto` would. */
    double regret[LFS_IDLE_CANDIDATES];
    /* For `smart`. */
    uint32_t gaps, services; /* samples so far, up to the averages' length */
    double gap_seconds;
    double service_seconds, service_m2;
};

/* A request came after the drive had nothing to do for this long. */
void lfs_habits_idled(struct lfs_habits *habits, const struct lfs_profile *profile, double seconds);

/* A request came this long after the one before. */
void lfs_habits_arrived(struct lfs_habits *habits, double gap_seconds);

void lfs_habits_served(struct lfs_habits *habits, double seconds);

/* May be LFS_NEVER. */
lfs_ns_t lfs_idle_ns(const struct lfs_options *options, const struct lfs_profile *profile,
                     const struct lfs_habits *habits);

#endif
