#include "fs/tree/names.h"

#include "fs/base/arith.h"
#include "fs/base/codec.h"
#include "fs/tree/node.h"
#include "fs/tree/orphan.h"

#include <string.h>

bool lfs_name_is_dots(const char *name)
{
    return !strcmp(name, ".") || !strcmp(name, "..");
}

int lfs_spot_find(const struct lfs_tree *tree, struct lfs_node *directory, const char *name,
                  struct lfs_spot *spot)
{
    *spot = (struct lfs_spot){.directory = directory, .name = lfs_bytes_of_text(name)};
    if (spot->name.size > LFS_NAME_MAX_BYTES)
        return -ENAMETOOLONG;
    if (!spot->name.size || !directory->inode.links)
        return -ENOENT;
    if (strchr(name, '/') || lfs_name_is_dots(name))
        return -EINVAL;

    const int err = lfs_index_entry(tree->index, directory->ino, spot->name, &spot->entry);
    spot->taken = !err;
    return err == -ENOENT ? 0 : err;
}

int lfs_spot_fill(struct lfs_op *op, const struct lfs_spot *spot, struct lfs_node *child,
                  uint64_t cookie)
{
    struct lfs_inode *directory = &spot->directory->inode;
    const struct lfs_entry entry = {
        .ino = child->ino,
        .cookie = cookie ? cookie : directory->next_cookie++,
        .type = child->inode.mode & S_IFMT,
    };

    if (S_ISDIR(entry.type) && directory->links++ >= LFS_LINKS_MAX)
        return -EMLINK;
    directory->size_bytes++;
    /* The newest name: of a chain of backups, it is the last to go. */
    child->inode.parent = spot->directory->ino;
    child->inode.cookie = entry.cookie;
    return lfs_txn_put_entry(op->txn, spot->directory->ino, spot->name, &entry);
}

int lfs_spot_vacate(struct lfs_op *op, const struct lfs_spot *spot)
{
    struct lfs_inode *directory = &spot->directory->inode;
    struct lfs_key key;

    if (S_ISDIR(spot->entry.type) && directory->links > 2)
        directory->links--;
    directory->size_bytes = lfs_excess(directory->size_bytes, 1);
    lfs_key_name(&key, spot->directory->ino, spot->name);
    return lfs_txn_delete(op->txn, LFS_TABLE_NAME, &key);
}

int lfs_name_check_removal(const struct lfs_node *child, bool as_directory)
{
    if (!S_ISDIR(child->inode.mode))
        return as_directory ? -ENOTDIR : 0;
    if (!as_directory)
        return -EISDIR;
    return child->inode.size_bytes ? -ENOTEMPTY : 0;
}

int lfs_name_dropped(struct lfs_op *op, struct lfs_node *child)
{
    child->inode.links = S_ISDIR(child->inode.mode) ? 0 : child->inode.links - 1;
    if (child->inode.links)
        return lfs_node_save_changed(op, child);
    child->inode.ctime = op->now;
    return lfs_orphan_settle(op, child);
}

int lfs_ascend(const struct lfs_tree *tree, struct lfs_ascent *ascent, struct lfs_node *node)
{
    /* Brent's method: the landmark moves at powers of two, so a loop must come round to it. */
    if (!(ascent->steps & (ascent->steps - 1)))
        ascent->landmark = node->ino;
    ascent->steps++;
    if (node->inode.parent == ascent->landmark)
        return -LFS_ECORRUPT;
    return lfs_node_load_named(tree, node->inode.parent, node);
}
