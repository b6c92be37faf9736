/*
 * Where the bytes of a chunk come from. The cache reads the log, and parity, only through these
 * calls. No lock may be held.
 */
#ifndef LFS_CACHE_FETCH_H
#define LFS_CACHE_FETCH_H

#include "fs/log/log.h"

/* Chunks of one segment, in ascending order. */
struct lfs_span {
    const struct lfs_placed_chunk *chunks;
    size_t count;
};

/* The size of the buffer for a span, and where one of its chunks lands in it. */
size_t lfs_span_bytes(struct lfs_span span);
size_t lfs_span_offset(struct lfs_span span, size_t number);

/* Whether fetching the chunk would need no spin-up. */
bool lfs_fetch_is_ready(struct lfs_log *log, const struct lfs_chunk *chunk);

/* Starts what must spin to fetch the chunk: 0, -LFS_EWAIT or -EIO. */
int lfs_fetch_prepare(struct lfs_log *log, const struct lfs_chunk *chunk,
                      const struct lfs_cause *cause);

/* Reads the span in one piece into an aligned buffer, and says which of its chunks are right. */
int lfs_fetch(struct lfs_log *log, struct lfs_span span, const struct lfs_cause *cause,
              uint8_t *buffer, bool *verified);

#endif
