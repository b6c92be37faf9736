#include "fs/log/protect.h"

#include "fs/base/arith.h"
#include "fs/log/encode.h"
#include "fs/log/io.h"
#include "fs/log/pending.h"

#include <sched.h>

int lfs_protect_cover(struct lfs_log *log, const struct lfs_pending *pending,
                      struct lfs_bytes known)
{
    struct lfs_group *group = lfs_group_of(log, pending->end.disk);
    struct lfs_revision revision;
    int err = group ? lfs_group_ready(log, group, LFS_CAUSE_WRITE) : -EIO;

    if (err)
        return err;
    lfs_revision_load(&revision, log, group, pending->end.slot, LFS_CAUSE_WRITE);
    err = lfs_encode_grow(&revision, lfs_position_of(log, pending->end.disk),
                          pending->end.offset_bytes, known);
    return err || !pending->closed ? err : lfs_revision_finish(&revision);
}

int lfs_protect_commit(struct lfs_log *log)
{
    int err = 0;

    for (size_t i = 0; i < log->disk_count && !err; i++)
        if (log->parity->groups[i] && log->parity->groups[i]->unflushed)
            err = lfs_group_commit(log, log->parity->groups[i]);
    return err;
}

/* Data that cannot be read cannot be covered, and waiting would not help: a scrub reports it. */
static int give_up_on(struct lfs_log *log, const struct lfs_pending *pending, int err)
{
    pthread_mutex_lock(&log->parity->lock);
    if (err && err != -ENOMEM)
        log->parity->forsaken_bytes += pending->end.offset_bytes - pending->protected_bytes;
    pthread_mutex_unlock(&log->parity->lock);
    return err == -ENOMEM ? err : 0;
}

int lfs_protect_stamp(struct lfs_log *log, const struct lfs_group *group, uint64_t guards,
                      const struct lfs_link *base, enum lfs_wake_reason reason)
{
    int err = 0;

    LFS_EACH_BIT(guard, guards)
    if (lfs_io_stamp(log, group->disks[guard], base, UINT64_MAX, reason) == -ENOMEM)
        err = -ENOMEM;
    return err;
}

int lfs_protect_stamp_owed(struct lfs_log *log)
{
    for (size_t i = 0; i < log->disk_count; i++) {
        struct lfs_group *group = log->parity->groups[i];

        if (!group || !group->owed_base.seq)
            continue;
        if (lfs_protect_stamp(log, group, lfs_usable_parity(log, group), &group->owed_base,
                              LFS_WAKE_WRITE))
            return -ENOMEM;
        group->owed_base.seq = 0;
    }
    return 0;
}

/* The oldest few, so that writers get `work` in between. */
static int protect_some(struct lfs_log *log, size_t most)
{
    struct lfs_parity *parity = log->parity;
    struct lfs_pending *pending = TAILQ_FIRST(&parity->pending);
    size_t count = 0;
    int err = 0;

    for (; pending && count < most && !err; pending = TAILQ_NEXT(pending, link), count++) {
        const struct lfs_group *group = lfs_group_of(log, pending->end.disk);
        const uint32_t position = group ? lfs_position_of(log, pending->end.disk) : 0;

        if (group)
            lfs_group_demand(log, group, lfs_bit(position) | lfs_group_guards(log, group, position),
                             LFS_CAUSE_WRITE);
        err = give_up_on(log, pending, lfs_protect_cover(log, pending, (struct lfs_bytes){0}));
    }
    if (!err)
        err = lfs_protect_commit(log);
    if (!err && !pending)
        err = lfs_protect_stamp_owed(log);
    for (pending = TAILQ_FIRST(&parity->pending); !err && count; count--) {
        struct lfs_pending *next = TAILQ_NEXT(pending, link);

        lfs_pending_forget(log, pending);
        pending = next;
    }
    return err;
}

int lfs_protect_locked(struct lfs_log *log)
{
    return protect_some(log, SIZE_MAX);
}

int lfs_protect_all(struct lfs_log *log)
{
    struct lfs_parity *parity = log->parity;
    const struct lfs_pending *pending;
    size_t left = 0;
    int err = 0;

    if (!parity || log->mode != LFS_LOG_WRITE)
        return 0;
    pthread_mutex_lock(&parity->work);
    TAILQ_FOREACH(pending, &parity->pending, link)
        left++;
    for (; left && !err; left -= lfs_min(left, 4)) {
        err = protect_some(log, 4);
        pthread_mutex_unlock(&parity->work);
        sched_yield();
        pthread_mutex_lock(&parity->work);
    }
    pthread_mutex_unlock(&parity->work);
    return err;
}

int lfs_protect_urgent(struct lfs_log *log)
{
    if (!log->parity)
        return 0;
    pthread_mutex_lock(&log->parity->lock);
    const bool due = log->parity->urgent || !log->parity->deferred;
    pthread_mutex_unlock(&log->parity->lock);
    return due ? lfs_protect_all(log) : 0;
}

void lfs_protect_wrote(struct lfs_log *log, const struct lfs_place *place, struct lfs_bytes bytes,
                       bool closes, bool urgent)
{
    struct lfs_parity *parity = log->parity;

    if (!lfs_group_of(log, place->disk))
        return;
    pthread_mutex_lock(&parity->work);

    struct lfs_pending *pending =
        lfs_pending_note(log, place, place->offset_bytes + (uint32_t)bytes.size, false);
    pthread_mutex_lock(&parity->lock);
    parity->urgent |= urgent;
    pthread_mutex_unlock(&parity->lock);
    if (pending)
        pending->closed = closes;
    /* A segment with moves is committed as it closes: a later snapshot would name their places. */
    if (pending && (urgent || pending->held || !lfs_parity_is_deferred(parity))) {
        if (!pending->held)
            lfs_shelf_hold(log->shelf, place->disk);
        pending->held = true;
        if (!lfs_protect_cover(log, pending, bytes) && closes && !lfs_protect_commit(log))
            lfs_pending_forget(log, pending);
    }
    pthread_mutex_unlock(&parity->work);
}
