/*
 * What the files of the tree share. The tree keeps nothing of its own but reference counts: every
 * call reads the index afresh under the log's lock, which also guards the state here.
 */
#ifndef LFS_TREE_STATE_H
#define LFS_TREE_STATE_H

#include "fs/log/log.h"
#include "fs/tree/refs.h"

#include <coldlfs/tree.h>

/* The extents or xattrs that one transaction, or one hold of the lock, deals with. */
#define LFS_STEP_ROWS 64u

struct lfs_tree {
    struct lfs_log *log;
    struct lfs_index *index;
    struct lfs_cache *cache;
    struct lfs_refs *refs;

    struct lfs_worker *reaper;
    bool reaping;          /* orphans may be deleted */
    bool reap_again;       /* another pass over the orphans is due */
    lfs_ino_t reap_cursor; /* where the present pass is; 0 if there is none */

    bool labels_sought, may_have_labels; /* of SELinux, on any file */

    /* Where the last step of trimming ended; only a hint. */
    lfs_ino_t trim_ino;
    uint64_t trim_bytes;
};

/* One attempt at a transaction. A body has no side effects, so it notes them here. */
struct lfs_op {
    struct lfs_tree *tree;
    struct lfs_txn *txn;
    struct lfs_time now;
    lfs_ino_t referenced; /* gets a reference, for which room is reserved */
    lfs_ino_t untrimmed;  /* cannot grow until its last truncation is finished */
    bool left_work;       /* for the reaper */
};

/* An inode's row, in hand. */
struct lfs_node {
    lfs_ino_t ino;
    struct lfs_inode inode;
};

#endif
