/* The three changes that a stripe goes through. With parity->work, on a ready group. */
#ifndef LFS_LOG_ENCODE_H
#define LFS_LOG_ENCODE_H

#include "fs/log/revise.h"

/*
 * Has the parity cover a member as far as end_bytes; it is durable after the group's next commit.
 * `known` are the member's last bytes before that end, if the caller has them, aligned for direct
 * I/O: the rest is read.
 */
int lfs_encode_grow(struct lfs_revision *revision, uint32_t position, uint32_t end_bytes,
                    struct lfs_bytes known);

/* Takes a member out, durably: only then may its slot be written again. */
int lfs_encode_detach(struct lfs_revision *revision, uint32_t position);

/*
 * Computes these positions' parity afresh, over so much of each member, and commits it. A member
 * that is damaged is rebuilt for this; one that is beyond that is taken as it is, or if it cannot
 * be read at all, left out. *damaged gets the positions of those that were beyond it.
 */
int lfs_encode_afresh(struct lfs_revision *revision, uint64_t positions,
                      const uint32_t *sizes_bytes, uint64_t *damaged);

/* The longest cover of a member in any version; size 0 if it is in none. */
struct lfs_cover lfs_encode_cover(struct lfs_revision *revision, uint32_t position);

/* Gets each piece in order. It may be called for the same bytes again: the last time counts. */
typedef int (*lfs_piece_fn)(void *context, uint32_t offset_bytes, struct lfs_bytes piece);

/*
 * Reads the covered part of a member until it has its sum: from its disk, or else from the rest of
 * the stripe. *avoid gets the positions that had to be left out, 0 if its disk has it right. The
 * sink may be NULL. -LFS_ECORRUPT or -EIO if there is no way.
 */
int lfs_encode_recover(struct lfs_revision *revision, uint32_t position, lfs_piece_fn sink,
                       void *context, uint64_t *avoid);

/* Reads a piece of a member in the way that lfs_encode_recover() has found. */
int lfs_encode_read(const struct lfs_revision *revision, uint32_t position, uint64_t avoid,
                    uint32_t offset_bytes, size_t size_bytes, uint8_t *buffer);

#endif
