#include "fs/tree/op.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/tree/extents.h"
#include "fs/tree/orphan.h"
#include "fs/tree/reaper.h"

#include <sched.h>

struct call {
    struct lfs_op op;
    lfs_op_fn body;
    void *arguments;
};

static int attempt(struct lfs_txn *txn, void *context)
{
    struct call *call = context;

    call->op = (struct lfs_op){.tree = call->op.tree, .txn = txn, .now = call->op.now};
    return call->body(&call->op, call->arguments);
}

/* Takes one step against the cause of a failure. Returns 0 if another attempt is worth making. */
static int clear_the_way(const struct lfs_op *op, int err)
{
    bool left_work;

    if (op->untrimmed)
        return lfs_orphan_step(op->tree, op->untrimmed, &left_work);
    if (err == -ENOSPC && lfs_reaper_has_work(op->tree))
        return lfs_reaper_step(op->tree);
    return err;
}

static void take_effect(const struct lfs_op *op)
{
    if (op->referenced)
        lfs_refs_take(op->tree->refs, op->referenced);
    if (op->left_work)
        lfs_reaper_kick(op->tree);
}

int lfs_op_run(struct lfs_tree *tree, enum lfs_tier tier, lfs_op_fn body, void *arguments)
{
    for (;;) {
        struct call call = {.op = {.tree = tree}, .body = body, .arguments = arguments};

        lfs_log_lock(tree->log);
        /* Under the lock, so that times never run against the order of the operations. */
        call.op.now = lfs_wall_time(lfs_log_env(tree->log));

        const int failure = lfs_log_run(tree->log, tier, attempt, &call);
        const int err = failure ? clear_the_way(&call.op, failure) : 0;

        if (!failure)
            take_effect(&call.op);
        lfs_log_unlock(tree->log);
        if (!failure || err)
            return err;
        sched_yield();
    }
}

int lfs_op_allow_growth(struct lfs_op *op, const struct lfs_node *node, uint64_t size_bytes)
{
    bool untrimmed;

    if (size_bytes <= node->inode.size_bytes)
        return 0;

    const int err = lfs_extents_lie_past_size(op->tree->index, node, &untrimmed);
    if (err || !untrimmed)
        return err;
    op->untrimmed = node->ino;
    return -EAGAIN;
}

int lfs_op_grow(struct lfs_op *op, struct lfs_node *node, uint64_t size_bytes)
{
    const int err = lfs_op_allow_growth(op, node, size_bytes);

    node->inode.size_bytes = lfs_max(node->inode.size_bytes, size_bytes);
    return err;
}
