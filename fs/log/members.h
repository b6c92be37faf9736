/* The member table, which is the log's own copy of what it knows about its disks. */
#ifndef LFS_LOG_MEMBERS_H
#define LFS_LOG_MEMBERS_H

#include "fs/log/state.h"

/* With the lock, which it may drop. Puts the row of each disk that is not as the table has it. */
int lfs_members_record(struct lfs_log *log, enum lfs_tier tier);

/* Whether the disk belongs to a pool with a code, and waits for a seat in a group. */
bool lfs_member_is_spare(const struct lfs_identity *pool, const struct lfs_member *member);

#endif
