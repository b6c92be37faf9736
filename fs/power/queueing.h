/*
 * SmartIdle's model: one drive as an M/G/1 queue that stops after an idle threshold. Times are in
 * seconds, and INFINITY is the threshold of a drive that never stops.
 *
 * The request that ends an idle period meets a set-up time X: nothing if the drive still spins,
 * else what is left of the spin-down and the whole spin-up. The mean response time is then
 *
 *     E[S] + rate E[S^2] / 2(1 - rate E[S]) + (2 E[X] + rate E[X^2]) / 2(1 + rate E[X])
 */
#ifndef LFS_POWER_QUEUEING_H
#define LFS_POWER_QUEUEING_H

#include <coldlfs/profile.h>

struct lfs_load {
    double rate;            /* requests a second; above 0 */
    double service_seconds; /* E[S] */
    double service_m2;      /* E[S^2] */
};

/* INFINITY if requests come faster than they are served. */
double lfs_queueing_response(const struct lfs_profile *profile, const struct lfs_load *load,
                             double threshold);

double lfs_queueing_watts(const struct lfs_profile *profile, const struct lfs_load *load,
                          double threshold);

/* Spin-ups a second. */
double lfs_queueing_starts(const struct lfs_profile *profile, const struct lfs_load *load,
                           double threshold);

/* Whether stopping saves power. If one threshold does then all do, and the shortest saves most. */
bool lfs_queueing_pays(const struct lfs_profile *profile, const struct lfs_load *load);

/* The threshold that meets a mean response time with the least power; INFINITY if none can. */
double lfs_queueing_threshold(const struct lfs_profile *profile, const struct lfs_load *load,
                              double response_seconds);

#endif
