/*
 * Which disk takes the head next, and which the cleaner's stable data. Pure.
 *
 * Sparing wakes comes first. Among disks that are equal in that, one of the five policies of Adams,
 * Miller and Storer decides; they also order the disks for growth and migration.
 */
#ifndef LFS_LOG_PLACEMENT_H
#define LFS_LOG_PLACEMENT_H

#include <coldlfs/format.h>
#include <coldlfs/options.h>
#include <coldlfs/profile.h>

struct lfs_placer {
    enum lfs_placement policy;
    uint64_t seed; /* of the random policy: one seed is one order of the disks */
};

struct lfs_candidate {
    lfs_disk_id_t id;
    const struct lfs_profile *profile;
    uint64_t size_bytes;
    uint64_t free_bytes; /* not 0 */
    enum lfs_class disk_class;
    bool awake;
    bool head;
    bool draining;
};

/* More is better. */
double lfs_placement_score(const struct lfs_placer *placer, const struct lfs_candidate *disk);

/* The best disk for the stream's next segment, the lowest id among equals; or LFS_NO_DISK. */
lfs_disk_id_t lfs_place_stream(const struct lfs_placer *placer, enum lfs_stream stream,
                               const struct lfs_candidate *candidates, size_t count);

#endif
