#include "fs/log/lifecycle.h"

#include "fs/log/checkpoint.h"
#include "fs/log/commit.h"
#include "fs/log/group.h"
#include "fs/log/head.h"
#include "fs/log/keeper.h"
#include "fs/log/pending.h"
#include "fs/log/protect.h"
#include "fs/log/recover.h"
#include "fs/log/restart.h"
#include "fs/log/stage.h"
#include "fs/log/warden.h"
#include "fs/log/write_group.h"

#include <stdlib.h>
#include <string.h>

/* How many pieces of the keeper's work one manual step does. */
#define MANUAL_PIECES 4u

int lfs_log_create(const struct lfs_log_config *config, struct lfs_log **log)
{
    struct lfs_log *made = calloc(1, sizeof *made);
    pthread_mutexattr_t attributes;

    if (made)
        made->tail.hasher = lfs_hasher_create();
    if (!made || !made->tail.hasher) {
        free(made);
        return -ENOMEM;
    }
    /* It is held for microseconds, which is less than sleeping on it would cost. */
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ADAPTIVE_NP);
    pthread_mutex_init(&made->lock, &attributes);
    pthread_mutexattr_destroy(&attributes);
    made->env = config->env;
    made->progress = config->progress;
    made->shelf = config->shelf;
    made->index = config->index;
    made->pool = *config->pool;
    made->options = *config->options;
    made->mode = config->mode;
    made->head_state = LFS_HEAD_ADRIFT;
    made->woken_next = LFS_NO_DISK;
    made->unsynced_since_ns = made->dirty_since_ns = LFS_NEVER;
    made->mark.next_ino = LFS_ROOT_INO + 1;
    made->mark.next_chunk = 1;
    TAILQ_INIT(&made->queue);
    TAILQ_INIT(&made->stranded);
    TAILQ_INIT(&made->spare);
    made->note_stale = config->note_stale;
    made->note_context = config->context;
    *log = made;
    return made->pool.code.kind == LFS_CODE_NONE ? 0 : lfs_parity_create(made);
}

void lfs_member_profile(const struct lfs_member *member, struct lfs_profile *profile)
{
    if (lfs_profile_parse(lfs_bytes_of_text(member->profile), profile, NULL))
        lfs_profile_load(LFS_DEFAULT_PROFILE, profile, NULL);
}

static bool is_same_seat(const struct lfs_member *a, const struct lfs_member *b)
{
    return a->grouped == b->grouped && a->group == b->group && a->position == b->position;
}

/* Readers take the seat without a lock, so one that stays is not even stored again. */
static void describe_disk(struct lfs_log_disk *disk, const struct lfs_member *member)
{
    if (!*disk->profile.name || strcmp(disk->member.profile, member->profile) != 0)
        lfs_member_profile(member, &disk->profile);
    if (!is_same_seat(&disk->member, member))
        disk->member = *member;
    disk->member.uuid = member->uuid;
    disk->member.size_bytes = member->size_bytes;
    disk->member.role = member->role;
    disk->member.flags = member->flags & ~(LFS_MEMBER_RELABEL | LFS_MEMBER_FILLING);
    disk->member.edition = member->edition;
    disk->slots = disk->member.slots = member->slots;
    disk->stale = member->flags & LFS_MEMBER_STALE;
    disk->filling = member->flags & LFS_MEMBER_FILLING;
    disk->census.now = 0;
    memcpy(disk->member.profile, member->profile, sizeof member->profile);
}

int lfs_log_set_disk(struct lfs_log *log, lfs_disk_id_t id, const struct lfs_member *member)
{
    struct lfs_log_disk *disk = log->disks[id];

    if (!disk) {
        disk = calloc(1, sizeof *disk);
        if (!disk)
            return -ENOMEM;
        pthread_mutex_init(&disk->flush_lock, NULL);
    }
    pthread_mutex_lock(&disk->flush_lock);
    lfs_log_lock(log);
    if (!is_same_seat(&disk->member, member))
        lfs_group_unseat(log, id, &disk->member);
    describe_disk(disk, member);
    if (id == log->disk_count) {
        log->disks[id] = disk;
        log->disk_count++;
    }

    const int err = lfs_group_seat(log, id, member);
    lfs_log_unlock(log);
    pthread_mutex_unlock(&disk->flush_lock);
    return err;
}

int lfs_log_begin(struct lfs_log *log)
{
    lfs_log_lock(log);
    int err = lfs_log_settle(log, true);
    if (!err)
        err = lfs_restart(log);
    lfs_log_unlock(log);
    return err;
}

static lfs_ns_t run_writer(void *context)
{
    lfs_log_lock(context);
    const lfs_ns_t delay_ns = lfs_commit_step(context);
    lfs_log_unlock(context);
    return delay_ns;
}

static lfs_ns_t run_keeper(void *context)
{
    lfs_log_lock(context);
    const lfs_ns_t delay_ns = lfs_keeper_step(context);
    lfs_log_unlock(context);
    return delay_ns;
}

/* At once, so that the mount's first write wakes nothing. A failure shows at that write. */
static void start_staging(struct lfs_log *log)
{
    lfs_log_lock(log);
    if (!log->staged_slots && lfs_stage_enter(log))
        (void)lfs_commit_flush(log);
    lfs_log_unlock(log);
}

int lfs_log_start(struct lfs_log *log)
{
    start_staging(log);
    if (log->env->manual)
        return 0;
    lfs_log_lock(log);
    int err = lfs_worker_start("lfs-writer", run_writer, log, &log->writer);
    if (!err)
        err = lfs_worker_start("lfs-keeper", run_keeper, log, &log->keeper);
    lfs_log_unlock(log);
    return err ? err : lfs_warden_start(log);
}

void lfs_log_step(struct lfs_log *log)
{
    run_writer(log);
    lfs_warden_step(log);
    for (uint32_t piece = 0; piece < MANUAL_PIECES && !run_keeper(log); piece++)
        ;
}

/* With the lock. */
static int commit_all(struct lfs_log *log)
{
    int err = log->mode == LFS_LOG_WRITE ? lfs_commit_flush(log) : 0;

    if (!log->failure && log->head_state == LFS_HEAD_ADRIFT && log->restart_wanted)
        err = lfs_restart(log);
    return err;
}

int lfs_log_make_way(struct lfs_log *log)
{
    lfs_log_lock(log);
    int err = commit_all(log);
    if (!err)
        err = lfs_checkpoint(log);
    lfs_log_unlock(log);
    return err == -LFS_EWAIT ? 0 : err;
}

static void stop_workers(struct lfs_log *log)
{
    lfs_warden_stop(log);
    lfs_log_stop_worker(log, &log->keeper);
    lfs_log_stop_worker(log, &log->writer);
}

/* With the lock. A pool that is known to be protected can be mounted without waking its parity. */
static int finish_parity(struct lfs_log *log)
{
    if (!log->parity)
        return 0;
    lfs_log_unlock(log);
    const int err = lfs_protect_all(log);
    lfs_log_lock(log);
    if (!err && !log->mark.protected && log->mode != LFS_LOG_DRAFT && lfs_parity_is_complete(log)) {
        log->mark.protected = true;
        lfs_log_touch(log);
    }
    return err;
}

int lfs_log_finish(struct lfs_log *log, struct lfs_error *error)
{
    stop_workers(log);
    lfs_log_lock(log);
    log->restart_wanted = !TAILQ_EMPTY(&log->stranded);

    int err = commit_all(log);
    if (!err && log->mode == LFS_LOG_WRITE && lfs_commit_vouch(log) == -LFS_EWAIT)
        err = commit_all(log);
    if (!err)
        err = finish_parity(log);
    if (!err)
        err = log->failure ? log->failure : lfs_checkpoint(log);
    if (err) {
        const bool lost = log->durable_seq < lfs_head_latest(log) && log->mode == LFS_LOG_WRITE;

        lfs_fail(error, err, "%s%s", lost ? "the last changes were not saved: " : "",
                 log->failure ? log->failure_text : lfs_strerror(err));
        lfs_advise(error, "All that fsync acknowledged is on the disks. Remove the cause, then run "
                          "fsck.coldlfs.");
    }
    lfs_log_unlock(log);
    return err;
}

void lfs_log_destroy(struct lfs_log *log)
{
    if (!log)
        return;
    stop_workers(log);
    lfs_batches_destroy(&log->queue);
    lfs_batches_destroy(&log->stranded);
    lfs_batches_destroy(&log->spare);
    lfs_parity_destroy(log);
    lfs_losses_free(&log->losses);
    lfs_batch_destroy(log->open);
    lfs_draft_destroy(log->draft);
    lfs_hasher_destroy(log->tail.hasher);
    for (lfs_disk_id_t id = 0; id < log->disk_count; id++) {
        pthread_mutex_destroy(&log->disks[id]->flush_lock);
        free(log->disks[id]);
    }
    pthread_mutex_destroy(&log->lock);
    free(log);
}

void lfs_log_configure(struct lfs_log *log, const struct lfs_options *options)
{
    lfs_log_lock(log);
    log->options = *options;
    lfs_warden_configure(log);
    lfs_write_group_keep(log);
    lfs_worker_kick(log->writer);
    lfs_worker_kick(log->keeper);
    lfs_worker_kick(log->losses.scrubber);
    lfs_worker_kick(log->cleaner);
    lfs_worker_kick(log->steward);
    lfs_log_unlock(log);
}
