#include "fs/log/warden.h"

#include "fs/log/group.h"
#include "fs/log/heal.h"
#include "fs/log/io.h"
#include "fs/log/members.h"
#include "fs/log/pending.h"
#include "fs/log/protect.h"
#include "fs/log/rescan.h"
#include "fs/log/revise.h"
#include "fs/log/space.h"
#include "fs/log/write_group.h"

#define RETRY_NS LFS_SECOND

void lfs_warden_configure(struct lfs_log *log)
{
    struct lfs_parity *parity = log->parity;

    if (!parity)
        return;
    pthread_mutex_lock(&parity->lock);
    parity->deferred = log->options.parity == LFS_PARITY_DEFERRED;
    parity->lag_bytes = log->options.parity_lag_bytes;
    parity->lag_ns = log->options.parity_lag_ns;
    lfs_worker_kick(parity->worker);
    pthread_mutex_unlock(&parity->lock);
}

/* Done now, it wakes nothing later. */
static int use_spinning_disks(struct lfs_log *log, struct lfs_group *group)
{
    const uint64_t usable = lfs_usable_parity(log, group);
    const uint64_t awake = lfs_group_awake(log, group, usable);

    if (log->mode != LFS_LOG_WRITE || awake != usable)
        return lfs_group_load(log, group, awake, LFS_CAUSE_CHECK);
    pthread_mutex_lock(&log->parity->work);
    const int err = lfs_group_ready(log, group, LFS_CAUSE_CHECK);
    pthread_mutex_unlock(&log->parity->work);
    return err;
}

int lfs_warden_open(struct lfs_log *log)
{
    if (!log->parity)
        return 0;
    for (size_t i = 0; i < log->disk_count; i++)
        if (log->parity->groups[i] && use_spinning_disks(log, log->parity->groups[i]) == -ENOMEM)
            return -ENOMEM;
    return log->mark.protected ? 0 : lfs_rescan_resume(log);
}

/* -LFS_EWAIT if the log takes no change now. */
static int note_disks(struct lfs_log *log)
{
    lfs_log_lock(log);
    for (lfs_disk_id_t disk = 0; disk < log->disk_count; disk++)
        log->disks[disk]->member.flags |= log->disks[disk]->stale ? LFS_MEMBER_STALE : 0;
    lfs_space_refresh(log);
    lfs_write_group_keep(log);

    const int err =
        log->head_state == LFS_HEAD_READY ? lfs_members_record(log, LFS_TIER_CLEANER) : 0;
    lfs_log_unlock(log);
    return err == -EROFS ? 0 : err;
}

lfs_ns_t lfs_warden_step(struct lfs_log *log)
{
    struct lfs_parity *parity = log->parity;

    if (!parity)
        return LFS_NEVER;
    pthread_mutex_lock(&parity->lock);
    const bool changed = parity->disks_changed;
    const bool rescan = parity->rescan_wanted;
    const bool heal = parity->heal_count;
    const struct lfs_placed_chunk placed = parity->heals[heal ? --parity->heal_count : 0];
    parity->disks_changed = false;
    pthread_mutex_unlock(&parity->lock);

    if (heal)
        lfs_heal_chunk(log, &placed, LFS_CAUSE_WRITE); /* if that fails, reads still go round it */
    if (changed && note_disks(log)) {
        pthread_mutex_lock(&parity->lock);
        parity->disks_changed = true;
        pthread_mutex_unlock(&parity->lock);
        return RETRY_NS;
    }
    if ((rescan && lfs_rescan(log)) || (!lfs_pending_due_ns(log) && lfs_protect_all(log)))
        return RETRY_NS;
    return heal ? 0 : lfs_pending_due_ns(log);
}

static lfs_ns_t run(void *context)
{
    return lfs_warden_step(context);
}

int lfs_warden_start(struct lfs_log *log)
{
    if (!log->parity || log->env->manual)
        return 0;
    pthread_mutex_lock(&log->parity->lock);
    const int err = lfs_worker_start("lfs-parity", run, log, &log->parity->worker);
    pthread_mutex_unlock(&log->parity->lock);
    return err;
}

void lfs_warden_stop(struct lfs_log *log)
{
    if (!log->parity)
        return;
    pthread_mutex_lock(&log->parity->lock);
    struct lfs_worker *worker = log->parity->worker;
    log->parity->worker = NULL;
    pthread_mutex_unlock(&log->parity->lock);
    lfs_worker_stop(worker);
}
