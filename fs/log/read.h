/* Reading, beyond what log.h offers. Without the log's lock, but for replays. */
#ifndef LFS_LOG_READ_H
#define LFS_LOG_READ_H

#include "fs/log/state.h"

/* Whether the place is on a disk that is there, or has parity that is. */
bool lfs_log_can_read(struct lfs_log *log, const struct lfs_place *place);

/* As lfs_log_read(), but from parity alone. */
int lfs_log_read_rebuilt(struct lfs_log *log, const struct lfs_place *from, size_t size_bytes,
                         const struct lfs_cause *cause, void *buffer);

/* The whole blocks that hold a chunk, from parity, in whichever way gives the chunk's checksum. */
int lfs_log_rebuild_blocks(struct lfs_log *log, const struct lfs_chunk *chunk,
                           const struct lfs_cause *cause, uint8_t *blocks);

#endif
