/* Replacing a disk: another takes its number and its seat, under a new UUID. */
#ifndef LFS_CLEANER_REPLACE_H
#define LFS_CLEANER_REPLACE_H

#include "cleaner/duty.h"

/* Says why not, or fills in the order. Unless it is a dry run, it labels the new disk. */
int lfs_replace_plan(struct lfs_pool *pool, const struct lfs_replace_request *request,
                     struct lfs_order *order, bool *ours, struct lfs_error *error);

/* Sets the first phase. Touches no disk. */
int lfs_replace_begin(struct lfs_duty *duty);

#endif
