/* Writing over what a stripe still covers, without weakening what else it protects. */
#ifndef LFS_LOG_REUSE_H
#define LFS_LOG_REUSE_H

#include "fs/log/state.h"

/* Without the log's lock, before a write at this place: takes what was there out of its stripe. */
int lfs_reuse_prepare(struct lfs_log *log, const struct lfs_place *place,
                      const struct lfs_link *base);

#endif
