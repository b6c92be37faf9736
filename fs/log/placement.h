/* Which disk takes the head next, and which the cleaner's stable data. Pure. */
#ifndef LFS_LOG_PLACEMENT_H
#define LFS_LOG_PLACEMENT_H

#include <coldlfs/format.h>
#include <coldlfs/profile.h>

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

/* The best disk for the stream's next segment, the lowest id among equals; or LFS_NO_DISK. */
lfs_disk_id_t lfs_place_stream(enum lfs_stream stream, const struct lfs_candidate *candidates,
                               size_t count);

#endif
