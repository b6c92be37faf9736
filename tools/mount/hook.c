#include "tools/mount/hook.h"

#include "fs/base/env.h"
#include "fs/base/event.h"
#include "fs/base/text.h"
#include "fs/base/worker.h"
#include "fs/disk/program.h"

#include <coldlfs/stats.h>

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define TIMEOUT_SECONDS 60u
#define LOOK_NS (60 * LFS_SECOND)
#define FAREWELL_NS (5 * LFS_SECOND)
#define TEXT_BYTES 400u

enum {
    SUBJECT_END,
    SUBJECT_READ_ONLY,
    SUBJECT_DAMAGE,
    SUBJECT_REPAIRS,
    SUBJECT_FIRST_DISK,
    SUBJECT_COUNT = SUBJECT_FIRST_DISK + LFS_DISKS_MAX,
};

struct notice {
    const char *event; /* NULL: there is nothing to tell */
    char text[TEXT_BYTES];
};

struct subject {
    uint64_t state; /* 0 while all is well; any other new value is news */
    lfs_ns_t quiet_until_ns;
    struct notice notice;
};

struct hook {
    const struct lfs_env *env;
    const struct lfs_options *options;
    const char *mountpoint;
    struct lfs_worker *worker;
    _Atomic bool ending, cancelled;
    struct lfs_event drained;
    pthread_mutex_t lock;
    struct lfs_pool *pool;
    struct subject subjects[SUBJECT_COUNT];
};

__attribute__((format(printf, 4, 5))) static void
observe(struct subject *subject, uint64_t state, const char *event, const char *format, ...)
{
    va_list values;

    if (state && state != subject->state) {
        subject->notice.event = event;
        va_start(values, format);
        vsnprintf(subject->notice.text, TEXT_BYTES, format, values);
        va_end(values);
    }
    subject->state = state;
}

static void observe_disk(struct subject *subject, const struct lfs_disk_stats *disk)
{
    const bool missing = disk->power.health == LFS_DISK_MISSING;
    const bool failed = disk->power.health == LFS_DISK_FAILED;

    observe(subject, missing || failed ? disk->power.health : 0,
            missing ? "disk-missing" : "disk-failed", "disk %" PRIu32 " (%s) %s", disk->id,
            disk->path, missing ? "is missing" : "has failed");
}

static void look(struct hook *hook)
{
    struct subject *subjects = hook->subjects;
    struct lfs_stats *stats;

    if (!hook->pool || lfs_pool_stats(hook->pool, &stats))
        return;

    const bool stopped = stats->failure[0];
    const uint64_t errors = stats->traffic.checksum_errors;
    observe(&subjects[SUBJECT_READ_ONLY], stopped, "read-only", "the pool turned read-only: %s",
            stats->failure);
    observe(&subjects[SUBJECT_DAMAGE], errors + (stats->health == LFS_POOL_DAMAGED && !stopped),
            "damage", "damage was found; failed checksums since the mount: %" PRIu64, errors);
    observe(&subjects[SUBJECT_REPAIRS], stats->healed, "repaired",
            "damage was repaired from parity; repairs since the mount: %" PRIu64, stats->healed);
    for (uint32_t i = 0; i < stats->disk_count; i++)
        observe_disk(&subjects[SUBJECT_FIRST_DISK + stats->disks[i].id], &stats->disks[i]);
    free(stats);
}

/* The first subject that may be told now, or SUBJECT_COUNT. Lowers *wait_ns for those held back. */
static size_t take_due(struct hook *hook, bool ending, struct notice *notice, lfs_ns_t *wait_ns)
{
    const lfs_ns_t now_ns = lfs_monotonic_ns(hook->env);

    for (size_t i = 0; i < SUBJECT_COUNT; i++) {
        struct subject *subject = &hook->subjects[i];
        const lfs_ns_t left_ns = subject->quiet_until_ns - now_ns;

        if (!subject->notice.event)
            continue;
        if (left_ns <= 0 || ending) {
            *notice = subject->notice;
            subject->notice.event = NULL;
            subject->quiet_until_ns = now_ns + hook->options->hook_interval_ns;
            return i;
        }
        *wait_ns = left_ns < *wait_ns ? left_ns : *wait_ns;
    }
    return SUBJECT_COUNT;
}

static void tell(const struct hook *hook, size_t subject, const struct notice *notice)
{
    char disk[24] = "-", text[LFS_ESCAPED_BYTES(TEXT_BYTES)];
    char *const words[] = {(char *)hook->options->hook,
                           (char *)notice->event,
                           (char *)hook->mountpoint,
                           disk,
                           text,
                           NULL};
    struct lfs_program_call call = {words, TIMEOUT_SECONDS, &hook->cancelled, ""};
    struct lfs_error why;

    if (subject >= SUBJECT_FIRST_DISK)
        snprintf(disk, sizeof disk, "%zu", subject - SUBJECT_FIRST_DISK);
    lfs_escape(notice->text, text, sizeof text);
    if (lfs_program_run(&call, &why))
        lfs_say(hook->env, LFS_LEVEL_WARNING, "the hook failed on %s: %s", notice->event,
                why.cause);
}

static lfs_ns_t step(void *context)
{
    struct hook *hook = context;
    const bool ending = hook->ending;
    lfs_ns_t wait_ns = LOOK_NS;
    struct notice notice;

    pthread_mutex_lock(&hook->lock);
    look(hook);
    const size_t subject = take_due(hook, ending, &notice, &wait_ns);
    pthread_mutex_unlock(&hook->lock);
    if (subject < SUBJECT_COUNT && !hook->cancelled) {
        tell(hook, subject, &notice);
        return 0;
    }
    if (ending)
        lfs_event_signal(&hook->drained);
    return wait_ns;
}

static void release(struct hook *hook)
{
    lfs_event_destroy(&hook->drained);
    pthread_mutex_destroy(&hook->lock);
    free(hook);
}

int hook_create(const struct lfs_env *env, const struct lfs_options *options,
                const char *mountpoint, struct hook **hook, struct lfs_error *error)
{
    *hook = NULL;
    if (!options->hook[0])
        return 0;
    /* A typing mistake must not come to light only on the day that a disk dies. */
    if (access(options->hook, X_OK))
        lfs_say(env, LFS_LEVEL_WARNING, "the hook %s cannot be run: %s", options->hook,
                lfs_strerror(-errno));

    struct hook *made = calloc(1, sizeof *made);
    if (!made)
        return lfs_fail(error, -ENOMEM, "out of memory");
    made->env = env;
    made->options = options;
    made->mountpoint = mountpoint;
    lfs_event_init(&made->drained);
    pthread_mutex_init(&made->lock, NULL);

    const int err = lfs_worker_start("lfs-hook", step, made, &made->worker);
    if (err) {
        release(made);
        return lfs_fail(error, err, "cannot start the hook's thread: %s", lfs_strerror(err));
    }
    *hook = made;
    return 0;
}

void hook_attach(struct hook *hook, struct lfs_pool *pool)
{
    if (!hook)
        return;
    pthread_mutex_lock(&hook->lock);
    look(hook);
    hook->pool = pool;
    pthread_mutex_unlock(&hook->lock);
    hook_kick(hook);
}

void hook_kick(struct hook *hook)
{
    if (hook)
        lfs_worker_kick(hook->worker);
}

void hook_detach(struct hook *hook)
{
    hook_attach(hook, NULL);
}

void hook_last_words(struct hook *hook, const char *event, const char *cause)
{
    if (!hook)
        return;
    pthread_mutex_lock(&hook->lock);
    observe(&hook->subjects[SUBJECT_END], 1, event, "%s", cause);
    pthread_mutex_unlock(&hook->lock);
}

void hook_destroy(struct hook *hook)
{
    if (!hook)
        return;

    const uint64_t ticket = lfs_event_ticket(&hook->drained);
    hook->ending = true;
    hook_kick(hook);
    lfs_event_wait(&hook->drained, ticket, FAREWELL_NS);
    hook->cancelled = true;
    lfs_worker_stop(hook->worker);
    release(hook);
}
