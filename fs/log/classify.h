/*
 * Volatile or stable. Pure.
 *
 * Time is counted in segments written, not seconds: data is stable when it has stayed while much
 * else was written, however long that took.
 */
#ifndef LFS_LOG_CLASSIFY_H
#define LFS_LOG_CLASSIFY_H

#include "fs/index/rows.h"

struct lfs_ages {
    lfs_seq_t now;    /* the head's segment */
    lfs_seq_t settle; /* after this long, a segment shows how fast its data dies */
    lfs_seq_t old; /* data that has lived this long is stable, whatever became of its neighbours */
};

/* For a pool with this many slots in all, on this many disks. */
struct lfs_ages lfs_ages_at(lfs_seq_t now, uint64_t slots, uint32_t disks);

bool lfs_is_old(const struct lfs_ages *ages, lfs_seq_t born);

/* Whether nothing has been written to the segment, or has died in it, for a while. */
bool lfs_is_settled(const struct lfs_ages *ages, const struct lfs_segment *segment);

/* Space won from old data stays free for longer, and young data may yet die by itself. */
double lfs_aged_gain(const struct lfs_ages *ages, const struct lfs_segment *segment,
                     uint32_t gain_bytes);

/* Of a segment in use: stable if it is old and its data dies slowly. */
enum lfs_class lfs_segment_class(const struct lfs_ages *ages, const struct lfs_segment *segment);

/* Of a disk, from its segments by class. The head's disk is volatile. */
enum lfs_class lfs_disk_class(const uint64_t segments[LFS_CLASS_COUNT], bool head);

#endif
