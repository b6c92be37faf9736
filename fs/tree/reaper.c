#include "fs/tree/reaper.h"

#include "fs/base/env.h"
#include "fs/base/worker.h"
#include "fs/tree/orphan.h"

#include <inttypes.h>

/* Mutexes are not fair: without a pause the reaper would keep the lock to itself. */
#define PAUSE_NS (LFS_MILLISECOND / 20)
/* Waiting for the log, it still looks up this often to see whether it is being stopped. */
#define PATIENCE_NS (100 * LFS_MILLISECOND)

void lfs_reaper_kick(struct lfs_tree *tree)
{
    tree->reap_again = true;
    lfs_worker_kick(tree->reaper);
}

bool lfs_reaper_has_work(const struct lfs_tree *tree)
{
    return tree->reaping && (tree->reap_again || tree->reap_cursor);
}

static int take_ino(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    struct lfs_key_parts parts;
    const int err = lfs_key_unpack(LFS_TABLE_ORPHAN, key, &parts);

    (void)value;
    if (err)
        return err;
    *(lfs_ino_t *)context = parts.number[0];
    return LFS_SCAN_STOP;
}

/* Moves the cursor to the next orphan, or to 0 at the end of the pass. */
static void find_orphan(struct lfs_tree *tree)
{
    struct lfs_key from;

    if (!tree->reap_cursor)
        tree->reap_again = false;
    lfs_key_id(&from, tree->reap_cursor);

    const int result =
        lfs_index_scan(tree->index, LFS_TABLE_ORPHAN, &from, NULL, take_ino, &tree->reap_cursor);
    if (result != LFS_SCAN_STOP)
        tree->reap_cursor = 0;
    if (result < 0)
        lfs_say(lfs_log_env(tree->log), LFS_LEVEL_WARNING, "cannot list the deleted files: %s",
                lfs_strerror(result));
}

int lfs_reaper_step(struct lfs_tree *tree)
{
    bool left_work;

    if (!lfs_reaper_has_work(tree))
        return 0;
    find_orphan(tree);
    if (!tree->reap_cursor)
        return 0;

    const int err = lfs_orphan_step(tree, tree->reap_cursor, &left_work);
    if (err == -LFS_EWAIT)
        return err;
    if (err && err != -EROFS)
        lfs_say(lfs_log_env(tree->log), LFS_LEVEL_WARNING,
                "cannot free the space of inode %" PRIu64 " yet: %s", tree->reap_cursor,
                lfs_strerror(err));
    if (err || !left_work)
        tree->reap_cursor++;
    return 0;
}

static lfs_ns_t work(void *context)
{
    struct lfs_tree *tree = context;
    struct lfs_event *progress = lfs_log_progress(tree->log);
    const uint64_t ticket = lfs_event_ticket(progress);

    lfs_log_lock(tree->log);
    const int err = lfs_reaper_step(tree);
    const bool more = lfs_reaper_has_work(tree);
    lfs_log_unlock(tree->log);

    if (err)
        lfs_event_wait(progress, ticket, PATIENCE_NS);
    return more ? PAUSE_NS : LFS_NEVER;
}

int lfs_reaper_start(struct lfs_tree *tree)
{
    int err = 0;

    lfs_log_lock(tree->log);
    tree->reaping = tree->reap_again = true;
    if (!lfs_log_env(tree->log)->manual)
        err = lfs_worker_start("lfs-reaper", work, tree, &tree->reaper);
    lfs_log_unlock(tree->log);
    return err;
}

void lfs_tree_forget(struct lfs_tree *tree, lfs_ino_t ino, uint64_t references)
{
    bool left_work = false;

    lfs_log_lock(tree->log);
    if (lfs_refs_drop(tree->refs, ino, references) && tree->reaping &&
        lfs_orphan_find(tree, ino) != -ENOENT &&
        (lfs_orphan_step(tree, ino, &left_work) || left_work))
        lfs_reaper_kick(tree);
    lfs_log_unlock(tree->log);
}
