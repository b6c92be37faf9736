/* The shelf's life, and its checker: a thread that sleeps until the policy has something due. */
#include "fs/disk/errand.h"

#include "fs/base/env.h"
#include "fs/base/units.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static struct lfs_moment moment_of(const struct lfs_shelf *shelf, lfs_ns_t now_ns)
{
    return (struct lfs_moment){now_ns, lfs_wall_ns(shelf->config.env)};
}

static void load_ledger(struct lfs_shelf *shelf)
{
    const struct lfs_env *env = shelf->config.env;
    const int err = lfs_ledger_load(shelf->directory, moment_of(shelf, lfs_monotonic_ns(env)),
                                    &shelf->ledger, &shelf->ledger_count);

    if (err)
        lfs_say(env, LFS_LEVEL_WARNING, "cannot read %s/%s: %s; spin-ups and energy count from 0",
                shelf->directory, LFS_LEDGER_NAME, lfs_strerror(err));
    /* Counts that were only out of reach must not be replaced with zeros. */
    if (err == -ENOMEM || err == -EMFILE || err == -ENFILE)
        shelf->config.persist = false;
}

static void fill_entry(const struct lfs_bay_member *member, lfs_ns_t now_ns,
                       struct lfs_ledger_entry *entry)
{
    const struct lfs_bay *bay = member->bay;

    entry->uuid = member->uuid;
    entry->truthful = bay->truthful;
    lfs_policy_tally(bay->shelf->policy, bay->id, now_ns, &entry->tally);
    entry->tally.energy.joules /= bay->member_count;
    entry->tally.energy.always_on_joules /= bay->member_count;
}

/* With the lock, which it drops. */
static void save_ledger(struct lfs_shelf *shelf, lfs_ns_t now_ns)
{
    const uint32_t count = shelf->member_count;
    struct lfs_ledger_entry *entries = calloc(count + 1, sizeof *entries);

    shelf->save_ns = LFS_NEVER;
    for (uint32_t i = 0; entries && i < count; i++)
        fill_entry(shelf->members[i], now_ns, &entries[i]);
    pthread_mutex_unlock(&shelf->lock);

    const int err =
        entries ? lfs_ledger_save(shelf->directory, moment_of(shelf, now_ns), entries, count)
                : -ENOMEM;
    free(entries);
    pthread_mutex_lock(&shelf->lock);
    if (err && !shelf->save_failed)
        lfs_say(shelf->config.env, LFS_LEVEL_WARNING, "cannot save spin-ups and energy in %s: %s",
                shelf->directory, lfs_strerror(err));
    shelf->save_failed = err;
}

static void check_disks(struct lfs_shelf *shelf, lfs_ns_t now_ns)
{
    lfs_disk_id_t due;

    lfs_shelf_admit(shelf, now_ns);
    while (shelf->started && (due = lfs_policy_due(shelf->policy, now_ns)) != LFS_NO_DISK)
        lfs_bay_stop(shelf->bays[due], now_ns);
    if (shelf->save_ns <= now_ns)
        save_ledger(shelf, now_ns);
}

static lfs_ns_t run_checker(void *context)
{
    struct lfs_shelf *shelf = context;

    check_disks(shelf, lfs_shelf_lock(shelf));

    const lfs_ns_t next_ns = shelf->check_ns = lfs_shelf_next_ns(shelf);
    pthread_mutex_unlock(&shelf->lock);
    return next_ns == LFS_NEVER ? LFS_NEVER : next_ns - lfs_monotonic_ns(shelf->config.env);
}

static void run_errands(struct lfs_shelf *shelf)
{
    for (uint32_t i = 0; i < shelf->bay_count; i++)
        lfs_bay_run(shelf->bays[i], false);
}

void lfs_shelf_step(struct lfs_shelf *shelf)
{
    lfs_shelf_lock(shelf);
    run_errands(shelf);
    check_disks(shelf, lfs_monotonic_ns(shelf->config.env));
    run_errands(shelf);
    lfs_shelf_unlock(shelf);
}

int lfs_shelf_create(const struct lfs_shelf_config *config, struct lfs_shelf **shelf)
{
    struct lfs_shelf *made = calloc(1, sizeof *made);

    if (!made)
        return -ENOMEM;
    made->config = *config;
    made->options = *config->options;
    made->config.options = &made->options;
    made->config.directory = made->directory = config->directory ? strdup(config->directory) : NULL;
    made->config.persist = config->persist && made->directory;
    made->check_ns = made->save_ns = LFS_NEVER;
    memcpy(made->program, made->options.control_command, sizeof made->program);
    TAILQ_INIT(&made->queued);
    TAILQ_INIT(&made->starting);
    pthread_mutex_init(&made->lock, NULL);
    pthread_cond_init(&made->changed, NULL);
    if (made->config.persist)
        load_ledger(made);

    int err = config->directory && !made->directory
                  ? -ENOMEM
                  : lfs_policy_create(config->options, &made->policy);
    if (!err && !config->env->manual)
        err = lfs_worker_start("lfs-disk-check", run_checker, made, &made->checker);
    if (err)
        lfs_shelf_destroy(made);
    else
        *shelf = made;
    return err;
}

static int kick_real_bays(struct lfs_shelf *shelf, struct lfs_error *error)
{
    for (uint32_t i = 0; i < shelf->bay_count; i++) {
        struct lfs_bay *bay = shelf->bays[i];
        const int err = lfs_bay_may_poll(bay) || !bay->surveyed ? lfs_bay_kick(bay) : 0;

        if (err)
            return lfs_fail(error, err, "cannot start a thread for %s: %s", bay->members->path,
                            lfs_strerror(err));
    }
    return 0;
}

int lfs_shelf_start(struct lfs_shelf *shelf, struct lfs_error *error)
{
    if (*shelf->program && access(shelf->program, X_OK)) {
        const int err = lfs_fail(error, -errno, "cannot run control_command %s: %s", shelf->program,
                                 lfs_strerror(-errno));

        lfs_advise(error, "Give the path of an executable file; it is run without a shell.");
        return err;
    }
    lfs_shelf_lock(shelf);
    shelf->started = true;

    const int err = kick_real_bays(shelf, error);
    lfs_shelf_unlock(shelf);
    return err;
}

static void stop_threads(struct lfs_shelf *shelf)
{
    pthread_mutex_lock(&shelf->lock);
    shelf->closing = true;
    for (uint32_t i = 0; i < shelf->bay_count; i++)
        shelf->bays[i]->motor.cancelled = true;
    pthread_mutex_unlock(&shelf->lock);
    lfs_worker_stop(shelf->checker);
    for (uint32_t i = 0; i < shelf->bay_count; i++)
        lfs_worker_stop(shelf->bays[i]->worker);
}

static void free_member(struct lfs_bay_member *member)
{
    if (member->device)
        member->device->ops->close(member->device);
    free(member->path);
    free(member);
}

static void free_disks(struct lfs_shelf *shelf)
{
    for (uint32_t i = 0; i < shelf->bay_count; i++) {
        struct lfs_port *port = shelf->bays[i]->motor.port;

        if (port)
            port->ops->close(port);
        free(shelf->bays[i]);
    }
    for (uint32_t i = 0; i < shelf->member_count; i++)
        free_member(shelf->members[i]);
    for (struct lfs_bay_member *member = shelf->formers, *next; member; member = next) {
        next = member->next_former;
        free_member(member);
    }
}

void lfs_shelf_destroy(struct lfs_shelf *shelf)
{
    if (!shelf)
        return;
    stop_threads(shelf);
    /* A mount that failed half way has not attached every disk, and would forget the rest. */
    if (shelf->config.persist && shelf->member_count &&
        (shelf->started || shelf->member_count >= shelf->ledger_count)) {
        save_ledger(shelf, lfs_shelf_lock(shelf));
        pthread_mutex_unlock(&shelf->lock);
    }
    free_disks(shelf);
    lfs_policy_destroy(shelf->policy);
    pthread_cond_destroy(&shelf->changed);
    pthread_mutex_destroy(&shelf->lock);
    free(shelf->ledger);
    free(shelf->directory);
    free(shelf);
}

int lfs_shelf_configure(struct lfs_shelf *shelf, const struct lfs_options *options,
                        struct lfs_error *error)
{
    int err = lfs_options_check(options, error);

    if (err)
        return err;

    const lfs_ns_t now_ns = lfs_shelf_lock(shelf);
    const bool polls_differ = options->poll_interval_ns != shelf->options.poll_interval_ns;

    shelf->options = *options;
    for (uint32_t i = 0; polls_differ && i < shelf->bay_count; i++)
        shelf->bays[i]->poll_ns = INT64_MIN;
    lfs_policy_configure(shelf->policy, options, now_ns);
    lfs_shelf_admit(shelf, now_ns);
    if (shelf->started)
        err = kick_real_bays(shelf, error);
    lfs_shelf_unlock(shelf);
    return err;
}

void lfs_shelf_set_heads(struct lfs_shelf *shelf, const lfs_disk_id_t *disks, size_t count)
{
    const lfs_ns_t now_ns = lfs_shelf_lock(shelf);

    for (uint32_t i = 0; i < shelf->bay_count; i++) {
        bool head = false;

        for (size_t j = 0; j < count; j++)
            head |=
                disks[j] < shelf->member_count && shelf->members[disks[j]]->bay == shelf->bays[i];
        lfs_policy_set_head(shelf->policy, i, head, now_ns);
    }
    lfs_shelf_unlock(shelf);
}

void lfs_shelf_fail(struct lfs_shelf *shelf, lfs_disk_id_t disk)
{
    lfs_shelf_lock(shelf);
    if (disk < shelf->member_count && shelf->members[disk]->health == LFS_DISK_OK)
        shelf->members[disk]->health = LFS_DISK_FAILED;
    lfs_shelf_announce(shelf);
    lfs_shelf_unlock(shelf);
}

void lfs_shelf_hold(struct lfs_shelf *shelf, lfs_disk_id_t disk)
{
    const lfs_ns_t now_ns = lfs_shelf_lock(shelf);

    if (disk < shelf->member_count && !shelf->members[disk]->holds++)
        lfs_policy_hold(shelf->policy, shelf->members[disk]->bay->id, now_ns);
    lfs_shelf_unlock(shelf);
}

void lfs_shelf_release(struct lfs_shelf *shelf, lfs_disk_id_t disk)
{
    const lfs_ns_t now_ns = lfs_shelf_lock(shelf);

    if (disk < shelf->member_count && !--shelf->members[disk]->holds)
        lfs_policy_release(shelf->policy, shelf->members[disk]->bay->id, now_ns);
    lfs_shelf_unlock(shelf);
}
