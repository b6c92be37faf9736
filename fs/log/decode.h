/* Rebuilding part of a data segment from the rest of its stripe. Without any lock. */
#ifndef LFS_LOG_DECODE_H
#define LFS_LOG_DECODE_H

#include "fs/code/solver.h"
#include "fs/log/group.h"

struct lfs_decoding {
    const struct lfs_cause *cause;
    uint64_t avoid;  /* positions not to read, beside the segment's own */
    bool only_awake; /* -LFS_EWAIT, and no wake, if those that spin do not suffice */
    bool zeros;      /* what no parity covers reads as zeros, and not as -ENODATA */
    uint64_t used;   /* out: the positions that were read */
};

/*
 * Unchecked. Goes round disks that fail a read, and wakes the fewest that it can. -EIO if too many
 * are lost.
 */
int lfs_decode(struct lfs_log *log, const struct lfs_place *from, size_t size_bytes,
               struct lfs_decoding *decoding, uint8_t *buffer);

/*
 * Does no I/O. Whether the range can be rebuilt from these positions, and from how many. A map that
 * is not loaded is taken to cover it.
 */
bool lfs_decode_is_possible(struct lfs_log *log, const struct lfs_place *from, size_t size_bytes,
                            uint64_t positions, uint32_t *sources);

/* Tries one way of rebuilding: -LFS_ECORRUPT if the result is wrong. Sets decoding->used. */
typedef int (*lfs_attempt_fn)(void *context, struct lfs_decoding *decoding);

/*
 * A wrong result means that one of its sources is bad, so this tries again without each, and so on.
 * On success decoding->avoid is the set that worked.
 */
int lfs_decode_search(struct lfs_decoding *decoding, lfs_attempt_fn attempt, void *context);

#endif
