/*
 * Rename. An entry that stays in its directory keeps its cookie, and one that replaces another
 * takes that one's, so a program that renames what it lists comes to the end of the listing.
 */
#include "fs/tree/names.h"
#include "fs/tree/node.h"
#include "fs/tree/op.h"

#include <stdio.h>

struct request {
    lfs_ino_t from_directory, to_directory;
    const char *from_name, *to_name;
    uint32_t flags;
};

struct move {
    struct lfs_node directories[2]; /* within one directory, both spots share the first */
    struct lfs_spot from, to;
    struct lfs_node source;
    struct lfs_node target; /* if `to` is taken */
};

static int find_both(const struct lfs_tree *tree, const struct request *request, struct move *move)
{
    const bool across = request->from_directory != request->to_directory;
    int err = lfs_node_load_directory(tree, request->from_directory, &move->directories[0]);

    if (!err && across)
        err = lfs_node_load_directory(tree, request->to_directory, &move->directories[1]);
    if (!err)
        err = lfs_spot_find(tree, &move->directories[0], request->from_name, &move->from);
    if (!err)
        err = lfs_spot_find(tree, &move->directories[across], request->to_name, &move->to);
    if (err)
        return err;
    if (!move->from.taken || (!move->to.taken && (request->flags & RENAME_EXCHANGE)))
        return -ENOENT;
    if (move->to.taken && (request->flags & RENAME_NOREPLACE))
        return -EEXIST;
    err = lfs_node_load_named(tree, move->from.entry.ino, &move->source);
    if (!err && move->to.taken)
        err = lfs_node_load_named(tree, move->to.entry.ino, &move->target);
    return err;
}

/* -EINVAL if the destination is the moved directory or lies below it. */
static int check_not_inside(const struct lfs_tree *tree, const struct lfs_node *moved,
                            const struct lfs_node *destination)
{
    struct lfs_ascent ascent = {0};
    struct lfs_node at = *destination;
    int err = 0;

    if (!S_ISDIR(moved->inode.mode))
        return 0;
    while (!err && at.ino != LFS_ROOT_INO && at.ino != moved->inode.parent)
        err = at.ino == moved->ino ? -EINVAL : lfs_ascend(tree, &ascent, &at);
    return err;
}

static int exchange(struct lfs_op *op, struct move *move)
{
    int err = check_not_inside(op->tree, &move->target, move->from.directory);

    if (!err)
        err = lfs_spot_vacate(op, &move->from);
    if (!err)
        err = lfs_spot_vacate(op, &move->to);
    if (!err)
        err = lfs_spot_fill(op, &move->to, &move->source, move->to.entry.cookie);
    if (!err)
        err = lfs_spot_fill(op, &move->from, &move->target, move->from.entry.cookie);
    return err ? err : lfs_node_save_changed(op, &move->target);
}

static int replace(struct lfs_op *op, struct move *move)
{
    int err = lfs_name_check_removal(&move->target, S_ISDIR(move->source.inode.mode));

    if (!err)
        err = lfs_spot_vacate(op, &move->from);
    if (!err)
        err = lfs_spot_vacate(op, &move->to);
    if (!err)
        err = lfs_spot_fill(op, &move->to, &move->source, move->to.entry.cookie);
    return err ? err : lfs_name_dropped(op, &move->target);
}

static int move_to_free_spot(struct lfs_op *op, struct move *move)
{
    const uint64_t cookie =
        move->from.directory == move->to.directory ? move->from.entry.cookie : 0;
    const int err = lfs_spot_vacate(op, &move->from);

    return err ? err : lfs_spot_fill(op, &move->to, &move->source, cookie);
}

static int rename_body(struct lfs_op *op, void *arguments)
{
    const struct request *request = arguments;
    struct move move;
    int err = find_both(op->tree, request, &move);

    if (err || (move.to.taken && move.source.ino == move.target.ino))
        return err;
    err = check_not_inside(op->tree, &move.source, move.to.directory);
    if (err)
        return err;
    if (!move.to.taken)
        err = move_to_free_spot(op, &move);
    else
        err = request->flags & RENAME_EXCHANGE ? exchange(op, &move) : replace(op, &move);
    if (!err)
        err = lfs_node_save_changed(op, &move.source);
    if (!err && move.to.directory != move.from.directory)
        err = lfs_node_save_modified(op, move.to.directory);
    return err ? err : lfs_node_save_modified(op, move.from.directory);
}

int lfs_tree_rename(struct lfs_tree *tree, lfs_ino_t from_directory, const char *from_name,
                    lfs_ino_t to_directory, const char *to_name, uint32_t flags)
{
    struct request request = {from_directory, to_directory, from_name, to_name, flags};

    if (flags && flags != RENAME_NOREPLACE && flags != RENAME_EXCHANGE)
        return -EINVAL;
    return lfs_op_run(tree, LFS_TIER_WRITE, rename_body, &request);
}
