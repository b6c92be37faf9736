/*
 * From an inode back to a path. An inode remembers where its newest name is; only when that one of
 * several hard links has been removed does it take a search through all the names.
 */
#include "fs/tree/names.h"
#include "fs/tree/node.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>

#define ROWS_PER_LOCK 1024u

/* Built from the end, as a string that may move. */
static int prepend(char **path, struct lfs_bytes name)
{
    const size_t old_bytes = *path ? strlen(*path) : 0;
    char *longer = realloc(*path, name.size + old_bytes + 2);

    if (!longer)
        return -ENOMEM;
    memmove(longer + 1 + name.size, longer, old_bytes);
    longer[0] = '/';
    memcpy(longer + 1, name.data, name.size);
    longer[1 + name.size + old_bytes] = '\0';
    *path = longer;
    return 0;
}

/* -ENOENT if the node's parent and cookie do not lead back to it. */
static int own_name(const struct lfs_tree *tree, const struct lfs_node *node,
                    struct lfs_bytes *name)
{
    struct lfs_key key;
    struct lfs_bytes value;
    struct lfs_entry entry;

    lfs_key_pair(&key, node->inode.parent, node->inode.cookie);

    int err = lfs_index_get(tree->index, LFS_TABLE_ORDER, &key, &value);
    if (!err)
        err = lfs_listing_unpack(value, &entry, name);
    return err || entry.ino == node->ino ? err : -ENOENT;
}

static int climb(const struct lfs_tree *tree, struct lfs_node node, char **path)
{
    struct lfs_ascent ascent = {0};
    int err = 0;

    if (node.ino == LFS_ROOT_INO)
        return prepend(path, (struct lfs_bytes){(const uint8_t *)"", 0});
    while (!err && node.ino != LFS_ROOT_INO) {
        struct lfs_bytes name;

        err = own_name(tree, &node, &name);
        if (!err)
            err = prepend(path, name);
        if (!err)
            err = lfs_ascend(tree, &ascent, &node);
    }
    /* fsck asks about trees that are cut off from the root. */
    return err == -LFS_ECORRUPT ? -ENOENT : err;
}

struct search {
    struct lfs_node node;
    struct lfs_key next;
    uint32_t rows_left;
    bool found;
};

static int match_row(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    struct search *search = context;
    struct lfs_key_parts parts;
    struct lfs_entry entry;

    if (lfs_entry_unpack(value, &entry))
        return -LFS_ECORRUPT;
    if (entry.ino != search->node.ino && --search->rows_left)
        return 0;
    if (lfs_key_unpack(LFS_TABLE_NAME, key, &parts))
        return -LFS_ECORRUPT;
    lfs_key_after(&search->next, key);
    search->found = entry.ino == search->node.ino;
    search->node.inode.parent = parts.number[0];
    search->node.inode.cookie = entry.cookie;
    return LFS_SCAN_STOP;
}

/* Sets search->found once the node's parent and cookie are those of one of its names. */
static int search_step(const struct lfs_tree *tree, struct search *search)
{
    struct lfs_node *node = &search->node;
    struct lfs_bytes name;
    int err = lfs_index_inode(tree->index, node->ino, &node->inode);

    if (err)
        return err == -ENOENT ? -ESTALE : err;
    if (!node->inode.links)
        return -ENOENT;
    err = node->ino == LFS_ROOT_INO ? 0 : own_name(tree, node, &name);
    search->found = !err;
    if (err != -ENOENT)
        return err;

    const struct lfs_key from = search->next;

    search->rows_left = ROWS_PER_LOCK;
    err = lfs_index_scan(tree->index, LFS_TABLE_NAME, &from, NULL, match_row, search);
    if (!err)
        return -ENOENT;
    return err == LFS_SCAN_STOP ? 0 : err;
}

int lfs_tree_path(struct lfs_tree *tree, lfs_ino_t ino, char **path)
{
    struct search search = {.node = {.ino = ino}};
    int err = 0;

    *path = NULL;
    lfs_key_id(&search.next, 0);
    while (!err && !search.found) {
        lfs_log_lock(tree->log);
        err = search_step(tree, &search);
        if (!err && search.found)
            err = climb(tree, search.node, path);
        lfs_log_unlock(tree->log);
        if (!err && !search.found)
            sched_yield();
    }
    if (err) {
        free(*path);
        *path = NULL;
    }
    return err;
}
