#include "fs/log/classify.h"

#include "fs/base/arith.h"

#include <math.h>

struct lfs_ages lfs_ages_at(lfs_seq_t now, uint64_t slots, uint32_t disks)
{
    const lfs_seq_t settle = lfs_max(slots / lfs_max(disks, 5), 4);

    return (struct lfs_ages){now, settle, lfs_max(slots / 2, settle)};
}

bool lfs_is_old(const struct lfs_ages *ages, lfs_seq_t born)
{
    return lfs_excess(ages->now, born) >= ages->old;
}

bool lfs_is_settled(const struct lfs_ages *ages, const struct lfs_segment *segment)
{
    return !segment->live_bytes ||
           lfs_excess(ages->now, lfs_max(segment->youngest, segment->last_death)) >=
               ages->settle / 4;
}

double lfs_aged_gain(const struct lfs_ages *ages, const struct lfs_segment *segment,
                     uint32_t gain_bytes)
{
    const double periods = (double)lfs_excess(ages->now, segment->youngest) / (double)ages->settle;

    return gain_bytes * sqrt(fmin(periods, 64));
}

enum lfs_class lfs_segment_class(const struct lfs_ages *ages, const struct lfs_segment *segment)
{
    if (!segment->live_bytes || lfs_excess(ages->now, segment->youngest) < ages->settle)
        return LFS_CLASS_VOLATILE;
    if (lfs_is_old(ages, segment->youngest) || lfs_is_old(ages, segment->last_death))
        return LFS_CLASS_STABLE;

    /* In between, it is stable if under an eighth of it died for each settling time. */
    const double dead = (double)lfs_excess(segment->filled_bytes, segment->live_bytes) /
                        (double)lfs_max(segment->filled_bytes, 1);
    const double periods = (double)(ages->now - segment->youngest) / (double)ages->settle;
    return dead < periods / 8 ? LFS_CLASS_STABLE : LFS_CLASS_VOLATILE;
}

enum lfs_class lfs_disk_class(const uint64_t segments[LFS_CLASS_COUNT], bool head)
{
    if (head || segments[LFS_CLASS_VOLATILE] > segments[LFS_CLASS_STABLE])
        return LFS_CLASS_VOLATILE;
    return segments[LFS_CLASS_STABLE] ? LFS_CLASS_STABLE : LFS_CLASS_FREE;
}
