/* Writing back what parity has rebuilt. Without any lock; these wait for disks. */
#ifndef LFS_LOG_HEAL_H
#define LFS_LOG_HEAL_H

#include "fs/log/state.h"

/* Whether the chunk is still at that place, and has reached its disk. */
bool lfs_chunk_is_stored(struct lfs_log *log, const struct lfs_placed_chunk *placed);

/*
 * Repairs a chunk in place. -EALREADY: it is sound, or no longer there. -LFS_ECORRUPT or -EIO:
 * parity cannot give it.
 */
int lfs_heal_chunk(struct lfs_log *log, const struct lfs_placed_chunk *placed,
                   const struct lfs_cause *cause);

#endif
