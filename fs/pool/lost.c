/* The names of the files that are known to be lost. */
#include "fs/base/arith.h"
#include "fs/log/state.h"
#include "fs/pool/parts.h"

#include <coldlfs/tree.h>

#include <stdlib.h>

void lfs_lost_files_free(struct lfs_lost_files *lost)
{
    for (size_t i = 0; lost && i < lost->count; i++)
        free(lost->files[i].path);
    free(lost);
}

static int name_all(struct lfs_tree *tree, const struct lfs_loss_list *list,
                    struct lfs_lost_files **named)
{
    const size_t count = lfs_min(list->count, LFS_LOST_FILES_MAX);
    struct lfs_lost_files *lost = calloc(1, sizeof *lost + count * sizeof lost->files[0]);
    int err = lost ? 0 : -ENOMEM;

    for (size_t i = 0; i < count && err != -ENOMEM; i++) {
        struct lfs_lost_file *file = &lost->files[lost->count];

        file->kind = list->files[i].kind;
        err = lfs_tree_path(tree, list->files[i].ino, &file->path);
        lost->count += !err; /* else it has just been deleted */
    }
    if (err == -ENOMEM) {
        lfs_lost_files_free(lost);
        return err;
    }
    *named = lost;
    return 0;
}

int lfs_pool_lost_files(struct lfs_pool *pool, struct lfs_lost_files **lost)
{
    struct lfs_log *log = lfs_pool_log(pool);
    struct lfs_loss_list *list = calloc(1, sizeof *list);

    if (!list)
        return -ENOMEM;
    lfs_log_lock(log);
    lfs_losses_review(log);
    if (log->losses.list)
        *list = *log->losses.list;
    lfs_log_unlock(log);

    const int err = name_all(lfs_pool_tree(pool), list, lost);
    free(list);
    return err;
}
