/* New names: for a new inode of any type, or as a hard link. */
#include "fs/base/codec.h"
#include "fs/tree/names.h"
#include "fs/tree/node.h"
#include "fs/tree/op.h"
#include "fs/tree/xattr.h"

#include <string.h>

struct creation {
    const struct lfs_caller *caller;
    const struct lfs_new_inode *what;
    lfs_ino_t existing; /* for a hard link */
    lfs_ino_t directory;
    const char *name;
    struct lfs_attr *entry;
};

static int find_free_spot(const struct lfs_op *op, const struct creation *creation,
                          struct lfs_node *directory, struct lfs_spot *spot)
{
    int err = lfs_node_load_directory(op->tree, creation->directory, directory);

    if (err)
        return err;
    if (lfs_name_is_dots(creation->name))
        return -EEXIST;
    err = lfs_spot_find(op->tree, directory, creation->name, spot);
    return !err && spot->taken ? -EEXIST : err;
}

static int give_name(struct lfs_op *op, const struct lfs_spot *spot, struct lfs_node *node,
                     struct lfs_attr *entry)
{
    int err = lfs_spot_fill(op, spot, node, 0);

    if (!err)
        err = lfs_node_save_changed(op, node);
    if (!err)
        err = lfs_node_save_modified(op, spot->directory);
    return err ? err : lfs_node_hand_out(op, node, entry);
}

static struct lfs_inode new_inode(const struct lfs_op *op, const struct creation *creation,
                                  const struct lfs_inode *directory)
{
    const uint32_t mode = creation->what->mode & (S_IFMT | LFS_PERMISSION_BITS);
    const bool inherits_group = directory->mode & S_ISGID;
    struct lfs_inode inode = {
        .mode = mode,
        .uid = creation->caller->uid,
        .gid = inherits_group ? directory->gid : creation->caller->gid,
        .links = 1,
        .rdev = S_ISCHR(mode) || S_ISBLK(mode) ? creation->what->rdev : 0,
        .generation = lfs_log_generation(op->tree->log),
        .atime = op->now,
        .mtime = op->now,
    };

    if (S_ISDIR(mode)) {
        inode.links = 2;
        inode.next_cookie = LFS_FIRST_COOKIE;
        if (inherits_group)
            inode.mode |= S_ISGID;
    }
    return inode;
}

static int put_target(struct lfs_op *op, struct lfs_node *node, const char *text)
{
    const struct lfs_bytes target = lfs_bytes_of_text(text);
    struct lfs_key key;

    node->inode.mode = S_IFLNK | ACCESSPERMS;
    node->inode.size_bytes = target.size;
    lfs_key_id(&key, node->ino);
    return lfs_txn_put(op->txn, LFS_TABLE_TARGET, &key, target);
}

static int create_body(struct lfs_op *op, void *arguments)
{
    const struct creation *creation = arguments;
    struct lfs_node directory;
    struct lfs_spot spot;
    int err = find_free_spot(op, creation, &directory, &spot);

    if (err)
        return err;

    struct lfs_node node = {lfs_txn_new_ino(op->txn), new_inode(op, creation, &directory.inode)};

    if (S_ISLNK(node.inode.mode))
        err = put_target(op, &node, creation->what->target);
    else
        err = lfs_xattr_inherit(op, directory.ino, creation->caller->umask, &node);
    return err ? err : give_name(op, &spot, &node, creation->entry);
}

static int check_new_inode(const struct lfs_new_inode *what)
{
    switch (what->mode & S_IFMT) {
    case S_IFLNK:
        if (!what->target || !what->target[0])
            return -ENOENT;
        return strlen(what->target) > LFS_TARGET_MAX_BYTES ? -ENAMETOOLONG : 0;
    case S_IFREG:
    case S_IFDIR:
    case S_IFCHR:
    case S_IFBLK:
    case S_IFIFO:
    case S_IFSOCK:
        return 0;
    default:
        return -EINVAL;
    }
}

int lfs_tree_create(struct lfs_tree *tree, const struct lfs_caller *caller, lfs_ino_t directory,
                    const char *name, const struct lfs_new_inode *what, struct lfs_attr *entry)
{
    struct creation creation = {
        .caller = caller, .what = what, .directory = directory, .name = name, .entry = entry};
    const int err = check_new_inode(what);

    return err ? err : lfs_op_run(tree, LFS_TIER_WRITE, create_body, &creation);
}

static int link_body(struct lfs_op *op, void *arguments)
{
    const struct creation *creation = arguments;
    struct lfs_node directory, node;
    struct lfs_spot spot;
    int err = lfs_node_load(op->tree, creation->existing, &node);

    if (!err)
        err = find_free_spot(op, creation, &directory, &spot);
    if (err)
        return err;
    if (S_ISDIR(node.inode.mode))
        return -EPERM;
    if (!node.inode.links)
        return -ENOENT;
    if (node.inode.links++ >= LFS_LINKS_MAX)
        return -EMLINK;
    return give_name(op, &spot, &node, creation->entry);
}

int lfs_tree_link(struct lfs_tree *tree, lfs_ino_t ino, lfs_ino_t directory, const char *name,
                  struct lfs_attr *entry)
{
    struct creation creation = {
        .existing = ino, .directory = directory, .name = name, .entry = entry};

    return lfs_op_run(tree, LFS_TIER_WRITE, link_body, &creation);
}
