/* Copying by sharing chunks: the target gets extents of its own that name the source's bytes. */
#include "fs/base/arith.h"
#include "fs/tree/extents.h"
#include "fs/tree/node.h"
#include "fs/tree/op.h"

struct step {
    struct lfs_clone rest;
    uint64_t wanted_bytes; /* rest.size_bytes, less what lies past the source's end */
    uint64_t done_bytes;
};

static int measure(struct step *step, const struct lfs_node *source)
{
    const uint64_t from_bytes = step->rest.from_offset_bytes, to_bytes = step->rest.to_offset_bytes;

    if (source->inode.flags & LFS_INODE_DAMAGED)
        return -EIO;
    step->wanted_bytes =
        lfs_min(step->rest.size_bytes, lfs_excess(source->inode.size_bytes, from_bytes));
    if (!step->wanted_bytes)
        return 0;
    if (to_bytes >= LFS_FILE_MAX_BYTES)
        return -EFBIG;

    const uint64_t apart_bytes = lfs_max(from_bytes, to_bytes) - lfs_min(from_bytes, to_bytes);

    return step->rest.from == step->rest.to && apart_bytes < step->wanted_bytes ? -EINVAL : 0;
}

static int share_run(struct lfs_txn *txn, struct lfs_node *target, const struct lfs_extent_run *run,
                     uint64_t offset_bytes)
{
    int err = 0;

    for (size_t i = 0; i < run->count && run->extents[i].offset_bytes < run->to_bytes && !err;
         i++) {
        struct lfs_extent copy = lfs_extent_clip(&run->extents[i], run->from_bytes, run->to_bytes);

        copy.offset_bytes = offset_bytes + (copy.offset_bytes - run->from_bytes);
        err = lfs_txn_share(txn, copy.chunk, copy.size_bytes);
        if (!err)
            err = lfs_extents_add(txn, target, &copy);
    }
    return err;
}

static int copy_some(struct lfs_op *op, struct step *step, const struct lfs_node *source,
                     struct lfs_node *target)
{
    const uint64_t from_bytes = step->rest.from_offset_bytes, to_bytes = step->rest.to_offset_bytes;
    const uint64_t size_bytes = lfs_min(step->wanted_bytes, LFS_FILE_MAX_BYTES - to_bytes);
    struct lfs_extent_run run;
    uint64_t reached_bytes;
    int err = lfs_op_allow_growth(op, target, to_bytes + size_bytes);

    if (!err)
        err = lfs_extents_find(op->tree->index, source, from_bytes, from_bytes + size_bytes, &run);
    if (!err)
        err = lfs_extents_cut(op->txn, target, to_bytes, to_bytes + (run.to_bytes - from_bytes),
                              &reached_bytes);
    if (err)
        return err;
    step->done_bytes = reached_bytes - to_bytes;
    run.to_bytes = from_bytes + step->done_bytes;
    target->inode.size_bytes = lfs_max(target->inode.size_bytes, reached_bytes);
    return share_run(op->txn, target, &run, to_bytes);
}

static int clone_body(struct lfs_op *op, void *arguments)
{
    struct step *step = arguments;
    struct lfs_node source, target;
    int err = lfs_node_load_file(op->tree, step->rest.from, &source);

    step->done_bytes = 0;
    if (!err)
        err = lfs_node_load_file(op->tree, step->rest.to, &target);
    if (!err)
        err = measure(step, &source);
    if (err || !step->wanted_bytes)
        return err;
    err = copy_some(op, step, &source, &target);
    return err ? err : lfs_node_save_modified(op, &target);
}

int lfs_tree_clone(struct lfs_tree *tree, const struct lfs_clone *clone, uint64_t *done)
{
    struct step step = {.rest = *clone};
    uint64_t size_bytes = clone->size_bytes;

    /* Within one file the steps may lengthen the source: never copy what they have written. */
    const bool forwards =
        clone->from == clone->to && clone->to_offset_bytes > clone->from_offset_bytes;

    do {
        if (*done && forwards)
            size_bytes = lfs_min(size_bytes, clone->to_offset_bytes - clone->from_offset_bytes);
        step.rest.from_offset_bytes = clone->from_offset_bytes + *done;
        step.rest.to_offset_bytes = clone->to_offset_bytes + *done;
        step.rest.size_bytes = lfs_excess(size_bytes, *done);

        const int err = lfs_op_run(tree, LFS_TIER_WRITE, clone_body, &step);
        if (err)
            return err;
        size_bytes = *done + step.wanted_bytes;
        *done += step.done_bytes;
    } while (*done < size_bytes);
    return 0;
}
