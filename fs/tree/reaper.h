/*
 * The reaper finishes the orphans. It makes one pass over their table for each kick, a step at a
 * time, and sleeps in between. Any thread that holds the log's lock may take the next step.
 */
#ifndef LFS_TREE_REAPER_H
#define LFS_TREE_REAPER_H

#include "fs/tree/state.h"

/* Without the lock. Allows reaping and asks for a pass; starts a thread unless env->manual. */
int lfs_reaper_start(struct lfs_tree *tree);

/* These need the lock. */
void lfs_reaper_kick(struct lfs_tree *tree);
bool lfs_reaper_has_work(const struct lfs_tree *tree);

/* 0 or -LFS_EWAIT: an orphan that cannot be deleted is left for the next pass. */
int lfs_reaper_step(struct lfs_tree *tree);

#endif
