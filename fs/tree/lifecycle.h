/* What the pool and the cleaner need of the tree, beside <coldlfs/tree.h>. */
#ifndef LFS_TREE_LIFECYCLE_H
#define LFS_TREE_LIFECYCLE_H

#include "fs/log/log.h"

#include <coldlfs/tree.h>

/* A transaction body for a new pool: puts the root directory. context: struct lfs_new_root. */
struct lfs_new_root {
    uint32_t uid, gid;
    struct lfs_time now;
};
int lfs_tree_make_root(struct lfs_txn *txn, void *context);

/* Makes the tree and its page cache. Starts no thread and changes nothing. */
int lfs_tree_open(struct lfs_log *log, const struct lfs_options *options, struct lfs_tree **tree);

/* Starts reading ahead and, if writable, deleting orphans; by threads unless env->manual. */
int lfs_tree_start(struct lfs_tree *tree, bool writable);

/* With env->manual: a bounded piece of that work. */
void lfs_tree_step(struct lfs_tree *tree);

/* Takes up a cache drive that has joined the pool. One thread at a time. */
int lfs_tree_attach_drives(struct lfs_tree *tree);

/* Before a clean close: as lfs_cache_save(). */
void lfs_tree_save(struct lfs_tree *tree);

/* Ends the threads and frees it. Orphans stay for the next mount. Takes NULL. */
void lfs_tree_close(struct lfs_tree *tree);

void lfs_tree_configure(struct lfs_tree *tree, const struct lfs_options *options);
void lfs_tree_cache_stats(struct lfs_tree *tree, struct lfs_cache_stats *stats);

/*
 * In a transaction: stores the first bytes of data, which the file already holds at this offset,
 * in a new place, and says how many. Its size and times stay. This is how the cleaner sheds the
 * dead parts of a chunk; the inode may be an orphan or damaged.
 */
int lfs_tree_rewrite(struct lfs_txn *txn, lfs_ino_t ino, uint64_t offset_bytes,
                     struct lfs_bytes data, uint32_t *done_bytes);

#endif
