/* The steps of a rebuild that a check also takes. */
#ifndef LFS_CLEANER_REBUILD_H
#define LFS_CLEANER_REBUILD_H

#include "cleaner/checker.h"

/* A new index that has not taken the old one's place yet. */
struct lfs_draft {
    struct lfs_pool *pool;
    bool exact;
};

int lfs_draft_open(const struct lfs_env *env, const struct lfs_rebuild_request *request,
                   struct lfs_draft *draft, struct lfs_error *error);

/* If a part of the log was lost, says so and makes the rows consistent. */
int lfs_draft_repair(const struct lfs_draft *draft, struct lfs_verdict *verdict);

/* Closes the pool if err is 0; else abandons it, and describes err. */
int lfs_check_finish(struct lfs_pool *pool, int err, struct lfs_error *error);

#endif
