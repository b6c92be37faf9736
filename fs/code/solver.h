/* Which stored symbols give back which data, and which disks to wake for that. Pure. */
#ifndef LFS_CODE_SOLVER_H
#define LFS_CODE_SOLVER_H

#include <coldlfs/code.h>
#include <coldlfs/profile.h>

/* A parity disk may hold two versions of a stripe while it is being changed. */
#define LFS_SYMBOLS_MAX (LFS_CODE_DATA_MAX + 2 * LFS_CODE_PARITY_MAX)

/* Something that can be read, as a sum of the data. Absent members have factor 0 everywhere. */
struct lfs_symbol {
    uint32_t position; /* of the disk that holds it */
    uint8_t factors[LFS_CODE_DATA_MAX];
};

struct lfs_symbols {
    size_t count;
    struct lfs_symbol list[LFS_SYMBOLS_MAX];
};

/* One symbol for each position of a stripe that has these data positions as members. */
void lfs_symbols_of_code(const struct lfs_code *code, uint64_t members,
                         struct lfs_symbols *symbols);

/*
 * Finds weights such that the target data position is the weighted sum of the symbols, using only
 * those on the `usable` positions, and few of them. False if there are none.
 */
bool lfs_code_solve(const struct lfs_symbols *symbols, uint64_t usable, uint32_t target,
                    uint8_t weights[LFS_SYMBOLS_MAX]);

/*
 * The fewest of the `asleep` positions that, with the `awake` ones, give all the `wanted` data
 * positions; among equals, the wanted ones themselves. Exact with up to 10 asleep, and bounded in
 * time with more. False if even all of them would not do.
 */
bool lfs_code_activate(const struct lfs_symbols *symbols, uint64_t awake, uint64_t asleep,
                       uint64_t wanted, uint64_t *wake);

/* Whether reading this much from each of `sources` awake disks takes less energy than a wake. */
bool lfs_code_beats_wake(const struct lfs_profile *profile, uint32_t sources, uint64_t size_bytes);

#endif
