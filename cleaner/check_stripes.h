/* fsck's reading of a pool with a code: chunks and parity together. With the log's lock. */
#ifndef LFS_CLEANER_CHECK_STRIPES_H
#define LFS_CLEANER_CHECK_STRIPES_H

#include "cleaner/check_read.h"

/* As lfs_verify_all_chunks(), but `bad` gets only the chunks that parity cannot give. */
int lfs_verify_all_stripes(struct lfs_checker *checker, lfs_bad_chunk_fn bad, void *context);

#endif
