/* Lookup, listing and readlink. They read only the index. */
#include "fs/tree/names.h"
#include "fs/tree/node.h"

#include <string.h>

static int resolve(const struct lfs_tree *tree, lfs_ino_t ino, const char *name,
                   struct lfs_node *node)
{
    struct lfs_node directory;
    struct lfs_spot spot;

    if (!strcmp(name, "."))
        return lfs_node_load(tree, ino, node);

    int err = lfs_node_load_directory(tree, ino, &directory);
    if (err)
        return err;
    if (!strcmp(name, ".."))
        return directory.inode.links ? lfs_node_load_named(tree, directory.inode.parent, node)
                                     : -ENOENT;
    err = lfs_spot_find(tree, &directory, name, &spot);
    if (err)
        return err;
    return spot.taken ? lfs_node_load_named(tree, spot.entry.ino, node) : -ENOENT;
}

int lfs_tree_lookup(struct lfs_tree *tree, lfs_ino_t directory, const char *name,
                    struct lfs_attr *entry)
{
    struct lfs_node node;

    lfs_log_lock(tree->log);
    int err = resolve(tree, directory, name, &node);
    if (!err)
        err = lfs_refs_reserve(tree->refs, node.ino);
    if (!err) {
        lfs_refs_take(tree->refs, node.ino);
        lfs_node_describe(&node, entry);
    }
    lfs_log_unlock(tree->log);
    return err;
}

struct listing {
    struct lfs_tree *tree;
    bool full;
    lfs_entry_fn visit;
    void *context;
};

static int describe_fully(struct lfs_tree *tree, lfs_ino_t ino, struct lfs_attr *attr)
{
    struct lfs_node node;
    const int err = lfs_node_load_named(tree, ino, &node);

    if (err)
        return err;
    lfs_node_describe(&node, attr);
    return lfs_refs_reserve(tree->refs, ino);
}

static int list_row(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    const struct listing *listing = context;
    char text[LFS_NAME_MAX_BYTES + 1];
    struct lfs_key_parts parts;
    struct lfs_entry entry;
    struct lfs_bytes name;

    if (lfs_key_unpack(LFS_TABLE_ORDER, key, &parts) || lfs_listing_unpack(value, &entry, &name) ||
        name.size >= sizeof text)
        return -LFS_ECORRUPT;
    memcpy(text, name.data, name.size);
    text[name.size] = '\0';

    struct lfs_attr attr = {.ino = entry.ino, .mode = entry.type};
    const int err = listing->full ? describe_fully(listing->tree, entry.ino, &attr) : 0;

    if (err)
        return err;
    if (!listing->visit(listing->context, text, parts.number[1], &attr))
        return LFS_SCAN_STOP;
    if (listing->full)
        lfs_refs_take(listing->tree->refs, entry.ino);
    return 0;
}

static int list_after(struct listing *listing, const struct lfs_node *directory,
                      uint64_t after_cookie)
{
    const struct lfs_attr self = {.ino = directory->ino, .mode = S_IFDIR};
    const struct lfs_attr parent = {.ino = directory->inode.parent, .mode = S_IFDIR};
    struct lfs_key from, to;

    if (after_cookie < 1 && !listing->visit(listing->context, ".", 1, &self))
        return 0;
    if (after_cookie < 2 && !listing->visit(listing->context, "..", 2, &parent))
        return 0;
    if (after_cookie >= directory->inode.next_cookie || !directory->inode.size_bytes)
        return 0;
    lfs_key_pair(&from, directory->ino, after_cookie + 1);
    lfs_key_id(&to, directory->ino + 1);
    return lfs_index_scan(listing->tree->index, LFS_TABLE_ORDER, &from, &to, list_row, listing);
}

int lfs_tree_list(struct lfs_tree *tree, lfs_ino_t directory, uint64_t after_cookie, bool full,
                  lfs_entry_fn visit, void *context)
{
    struct listing listing = {tree, full, visit, context};
    struct lfs_node node;

    lfs_log_lock(tree->log);
    int err = lfs_node_load_directory(tree, directory, &node);
    if (!err)
        err = list_after(&listing, &node, after_cookie);
    lfs_log_unlock(tree->log);
    return err == LFS_SCAN_STOP ? 0 : err;
}

static int copy_target(const struct lfs_tree *tree, const struct lfs_node *node, char *target)
{
    struct lfs_key key;
    struct lfs_bytes value;

    if (!S_ISLNK(node->inode.mode))
        return -EINVAL;
    lfs_key_id(&key, node->ino);

    const int err = lfs_index_get(tree->index, LFS_TABLE_TARGET, &key, &value);
    if (err)
        return err == -ENOENT ? -EIO : err;
    if (value.size > LFS_TARGET_MAX_BYTES)
        return -LFS_ECORRUPT;
    memcpy(target, value.data, value.size);
    target[value.size] = '\0';
    return 0;
}

int lfs_tree_readlink(struct lfs_tree *tree, lfs_ino_t ino, char target[LFS_TARGET_MAX_BYTES + 1])
{
    struct lfs_node node;

    lfs_log_lock(tree->log);
    int err = lfs_node_load(tree, ino, &node);
    if (!err)
        err = copy_target(tree, &node, target);
    lfs_log_unlock(tree->log);
    return err;
}
