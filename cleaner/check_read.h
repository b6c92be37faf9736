/* Reading chunks to see whether they are intact. Call with the log's lock, which these drop. */
#ifndef LFS_CLEANER_CHECK_READ_H
#define LFS_CLEANER_CHECK_READ_H

#include "cleaner/checker.h"

/* 0 if it is intact, -LFS_ECORRUPT if its bytes are wrong, or why it cannot be read. */
int lfs_verify_chunk(struct lfs_checker *checker, const struct lfs_chunk *chunk);

/* `reason` is what lfs_verify_chunk() gives. Returns 0 to go on. */
typedef int (*lfs_bad_chunk_fn)(struct lfs_checker *checker, lfs_chunk_id_t id, int reason,
                                void *context);

/* Reads the chunks of each disk that is there, one disk at a time, from front to back. */
int lfs_verify_all_chunks(struct lfs_checker *checker, lfs_bad_chunk_fn bad, void *context);

/* Whether the chunk lies within a segment of one of the pool's disks. */
bool lfs_chunk_is_in_pool(const struct lfs_checker *checker, const struct lfs_chunk *chunk);

#endif
