/* Small arithmetic on sizes. */
#ifndef LFS_BASE_ARITH_H
#define LFS_BASE_ARITH_H

#include <coldlfs/types.h>

#define LFS_COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

static inline uint64_t lfs_min(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t lfs_max(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* a - b, or 0 if that would be negative. */
static inline uint64_t lfs_excess(uint64_t a, uint64_t b)
{
    return a > b ? a - b : 0;
}

static inline uint64_t lfs_round_down(uint64_t value, uint64_t unit)
{
    return value - value % unit;
}

static inline uint64_t lfs_round_up(uint64_t value, uint64_t unit)
{
    return lfs_round_down(value + unit - 1, unit);
}

#endif
