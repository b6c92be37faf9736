#include "fs/tree/lifecycle.h"

#include "fs/base/worker.h"
#include "fs/cache/cache.h"
#include "fs/tree/reaper.h"

#include <stdlib.h>
#include <sys/stat.h>

#define ROOT_MODE (S_IFDIR | 0755)

int lfs_tree_make_root(struct lfs_txn *txn, void *context)
{
    const struct lfs_new_root *root = context;
    const struct lfs_inode inode = {
        .mode = ROOT_MODE,
        .uid = root->uid,
        .gid = root->gid,
        .links = 2,
        .atime = root->now,
        .mtime = root->now,
        .ctime = root->now,
        .parent = LFS_ROOT_INO,
        .next_cookie = LFS_FIRST_COOKIE,
    };

    return lfs_txn_put_inode(txn, LFS_ROOT_INO, &inode);
}

int lfs_tree_open(struct lfs_log *log, const struct lfs_options *options, struct lfs_tree **tree)
{
    struct lfs_tree *made = calloc(1, sizeof *made);

    if (!made)
        return -ENOMEM;
    made->log = log;
    made->index = lfs_log_index(log);

    int err = lfs_refs_create(&made->refs);
    if (!err)
        err = lfs_cache_create(log, options->cache_bytes, &made->cache);
    if (err) {
        lfs_tree_close(made);
        return err;
    }
    *tree = made;
    return 0;
}

int lfs_tree_start(struct lfs_tree *tree, bool writable)
{
    int err = lfs_cache_attach_drives(tree->cache, writable);

    if (!err && !lfs_log_env(tree->log)->manual)
        err = lfs_cache_start(tree->cache);
    return err || !writable ? err : lfs_reaper_start(tree);
}

int lfs_tree_attach_drives(struct lfs_tree *tree)
{
    return lfs_cache_attach_drives(tree->cache, true);
}

void lfs_tree_save(struct lfs_tree *tree)
{
    lfs_cache_save(tree->cache);
}

void lfs_tree_step(struct lfs_tree *tree)
{
    lfs_log_lock(tree->log);
    (void)lfs_reaper_step(tree); /* if it must wait, the next step tries again */
    lfs_log_unlock(tree->log);
    lfs_cache_step(tree->cache);
}

void lfs_tree_close(struct lfs_tree *tree)
{
    if (!tree)
        return;
    lfs_worker_stop(tree->reaper);
    lfs_cache_destroy(tree->cache);
    lfs_refs_destroy(tree->refs);
    free(tree);
}

void lfs_tree_configure(struct lfs_tree *tree, const struct lfs_options *options)
{
    lfs_cache_resize(tree->cache, options->cache_bytes);
}

void lfs_tree_cache_stats(struct lfs_tree *tree, struct lfs_cache_stats *stats)
{
    lfs_cache_stats(tree->cache, stats);
}
