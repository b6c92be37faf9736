/* Numbers as people type them, the same in every locale. Sizes and times: <coldlfs/options.h>. */
#ifndef LFS_BASE_UNITS_H
#define LFS_BASE_UNITS_H

#include <coldlfs/options.h>

#include <math.h>

#define LFS_NUMBER_TEXT_BYTES 32u

/* A decimal that is not negative, such as "7.5" or "1e-3", and then `unit` or nothing. */
int lfs_parse_number(const char *text, const char *unit, double *value, struct lfs_error *error);

/* These give text that the parsers read back, and return it. */
const char *lfs_number_text(double value, char text[LFS_NUMBER_TEXT_BYTES]);
const char *lfs_duration_text(lfs_ns_t duration_ns, char text[LFS_NUMBER_TEXT_BYTES]);
const char *lfs_exact_size_text(uint64_t size_bytes, char text[LFS_NUMBER_TEXT_BYTES]);

static inline double lfs_seconds(lfs_ns_t duration_ns)
{
    return (double)duration_ns / 1e9;
}

/* Of a time that is not negative. Gives LFS_NEVER for one too long to count. */
static inline lfs_ns_t lfs_ns_of(double seconds)
{
    return seconds < 9e9 ? llround(seconds * 1e9) : LFS_NEVER;
}

/* An instant plus a duration; either may be LFS_NEVER. */
static inline lfs_ns_t lfs_after(lfs_ns_t instant_ns, lfs_ns_t duration_ns)
{
    const bool never = duration_ns == LFS_NEVER || instant_ns > LFS_NEVER - duration_ns;

    return never ? LFS_NEVER : instant_ns + duration_ns;
}

static inline lfs_ns_t lfs_earlier(lfs_ns_t a, lfs_ns_t b)
{
    return a < b ? a : b;
}

static inline lfs_ns_t lfs_later(lfs_ns_t a, lfs_ns_t b)
{
    return a > b ? a : b;
}

#endif
