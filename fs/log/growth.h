/*
 * When a pool grows, onto which disks, and what moving off the worst ones costs. Pure.
 *
 * The flow is that of Adams, Miller and Storer: a trigger starts a task, a filter keeps the disks
 * that may take part, and a placement policy makes a proposal of them. Carrying it out is the
 * caller's job. Every function that takes an array of prospects reorders it.
 */
#ifndef LFS_LOG_GROWTH_H
#define LFS_LOG_GROWTH_H

#include "fs/log/placement.h"

#define LFS_GROWTH_TRIGGER_PERCENT 90.0

struct lfs_prospect {
    struct lfs_candidate disk; /* its free_bytes may be 0 here */
    uint32_t drive;            /* the same for members that would fail together */
    lfs_ns_t age_ns;
    uint64_t live_bytes;
    double awake_share; /* of the time, that its data keeps it spinning */
};

/* A limit of 0 is none. */
struct lfs_growth_filter {
    lfs_ns_t most_age_ns;
    double most_active_watts;
    uint64_t least_free_bytes;
};

/* All modelled from the profiles. */
struct lfs_move {
    uint64_t bytes;
    double seconds;
    double joules;          /* beyond leaving the disks asleep */
    double saved_watts;     /* from then on; negative for a loss */
    double payback_seconds; /* or INFINITY */
};

bool lfs_growth_is_due(uint64_t used_bytes, uint64_t capacity_bytes, double trigger_percent);

/* Brings those that pass to the front, and counts them. Full or draining disks never pass. */
size_t lfs_growth_filter(const struct lfs_growth_filter *filter, struct lfs_prospect *prospects,
                         size_t count);

/* Best first, and the lowest id among equals. */
void lfs_growth_rank(const struct lfs_placer *placer, struct lfs_prospect *prospects, size_t count);

/*
 * Brings the next reliability group to the front: the best `width` on different drives, in order of
 * free space, so that the last ones suit parity and the first gives the stripe's thickness. False
 * if there are too few.
 */
bool lfs_growth_propose(const struct lfs_placer *placer, struct lfs_prospect *prospects,
                        size_t count, size_t width);

/*
 * Brings the disks to migrate from to the front, worst first, and counts them: the `percent`,
 * rounded up, of those that hold data, by least space for each watt.
 */
size_t lfs_growth_cull(struct lfs_prospect *prospects, size_t count, double percent);

/*
 * Pours the sources' data into the best targets, whose free_bytes shrink by what they take. With
 * `unplugged` the sources stop drawing even standby power. -ENOSPC if it does not fit.
 */
int lfs_growth_estimate(const struct lfs_placer *placer, const struct lfs_prospect *sources,
                        size_t source_count, struct lfs_prospect *targets, size_t target_count,
                        bool unplugged, struct lfs_move *move);

#endif
