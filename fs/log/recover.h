/* Bringing the index up to the end of the log. For a log that nobody else uses yet. */
#ifndef LFS_LOG_RECOVER_H
#define LFS_LOG_RECOVER_H

#include "fs/log/state.h"

/* Rolls forward from the index's mark. Errors as lfs_pool_open(). */
int lfs_log_recover(struct lfs_log *log, struct lfs_error *error);

/* With the lock. After any replay: loads the members, counts the space and readies the head. */
int lfs_log_settle(struct lfs_log *log, bool adrift);

#endif
