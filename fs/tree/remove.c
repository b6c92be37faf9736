/* Unlink and rmdir. */
#include "fs/tree/names.h"
#include "fs/tree/node.h"
#include "fs/tree/op.h"

#include <string.h>

struct removal {
    lfs_ino_t directory;
    const char *name;
    bool of_directory;
};

static int remove_body(struct lfs_op *op, void *arguments)
{
    const struct removal *removal = arguments;
    struct lfs_node directory, child;
    struct lfs_spot spot;
    int err = lfs_node_load_directory(op->tree, removal->directory, &directory);

    if (!err)
        err = lfs_spot_find(op->tree, &directory, removal->name, &spot);
    if (!err)
        err = spot.taken ? lfs_node_load_named(op->tree, spot.entry.ino, &child) : -ENOENT;
    if (!err)
        err = lfs_name_check_removal(&child, removal->of_directory);
    if (!err)
        err = lfs_spot_vacate(op, &spot);
    if (!err)
        err = lfs_node_save_modified(op, &directory);
    return err ? err : lfs_name_dropped(op, &child);
}

int lfs_tree_unlink(struct lfs_tree *tree, lfs_ino_t directory, const char *name)
{
    struct removal removal = {directory, name, false};

    if (lfs_name_is_dots(name))
        return -EISDIR;
    return lfs_op_run(tree, LFS_TIER_DELETE, remove_body, &removal);
}

int lfs_tree_rmdir(struct lfs_tree *tree, lfs_ino_t directory, const char *name)
{
    struct removal removal = {directory, name, true};

    if (!strcmp(name, ".."))
        return -ENOTEMPTY;
    return lfs_op_run(tree, LFS_TIER_DELETE, remove_body, &removal);
}
