/* A trial's life, and the rules by which its actions are drawn and judged. */
#include "tests/crash/trial.h"

#include "fs/base/arith.h"

#include <coldlfs/stats.h>

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#define PATIENT_ROUNDS 8u
#define MOST_ROUNDS 20000u

struct trial *trial_create(const struct shape *shape, uint64_t seed, struct coverage *coverage)
{
    struct trial *trial = calloc(1, sizeof *trial);

    assert_non_null(trial);
    trial->shape = shape;
    trial->seed = seed;
    trial->random.state = seed;
    trial->coverage = coverage;
    trial->fixture =
        fixture_format_cached(rig_create(shape->disks, LFS_DISK_MIN_BYTES), shape->segment_bytes,
                              shape->code ? shape->code : "none", shape->cache_drives);
    trial->fixture->options.cache_bytes = random_chance(&trial->random, 25) ? 0 : 4 * LFS_MIB;
    trial->fixture->options.model_spinup_ns = random_chance(&trial->random, 50) ? LFS_SECOND : 0;
    fixture_open(trial->fixture);
    fixture_start_cleaner(trial->fixture, LFS_CLEAN_CLASSIFY);
    history_init(&trial->history, trial->fixture);
    return trial;
}

void trial_destroy(struct trial *trial)
{
    fixture_destroy(trial->fixture);
    history_free(&trial->history);
    index_copies_free(&trial->index_copies);
    free(trial);
}

bool trial_fail(struct trial *trial, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    if (!trial->failure[0])
        vsnprintf(trial->failure, sizeof trial->failure, format, arguments);
    va_end(arguments);
    return false;
}

void trial_require_sound(const struct trial *trial)
{
    if (trial->failure[0])
        fail_msg("%s, seed %ju: %s", trial->shape->name, trial->seed, trial->failure);
}

bool trial_can_work(const struct trial *trial)
{
    return !trial->failure[0] && trial->fixture->pool && !rig_is_dark(trial->fixture->rig);
}

bool trial_step_cleaner(struct trial *trial)
{
    if (!trial_can_work(trial) || !trial->fixture->cleaner)
        return false;
    trial->doing |= 1u << MOMENT_CLEANING;
    const bool worked = lfs_cleaner_step(trial->fixture->cleaner);
    trial->doing &= ~(1u << MOMENT_CLEANING);
    return worked;
}

bool trial_wait(struct trial *trial, uint64_t round)
{
    if (round > MOST_ROUNDS)
        trial_fail(trial, "a call still waits after %u steps", MOST_ROUNDS);
    if (trial_can_work(trial))
        lfs_pool_step(trial->fixture->pool);
    if (!trial_step_cleaner(trial) && round >= PATIENT_ROUNDS)
        rig_advance(trial->fixture->rig, 250 * LFS_MILLISECOND);
    return trial_can_work(trial);
}

/* A disk that cannot be read when the pool opens counts as missing. */
static bool is_fault(int err)
{
    return err == -EIO || err == -EROFS || err == -ENOMEM || err == -ENODEV;
}

bool trial_judge(struct trial *trial, const char *call, int err, uint64_t needed_bytes)
{
    struct lfs_space space = {0};

    if (!err || rig_is_dark(trial->fixture->rig))
        return !err;
    if (trial->faults_expected && is_fault(err)) {
        trial->first_error = trial->first_error ? trial->first_error : err;
        return false;
    }
    if (trial->fixture->pool)
        lfs_pool_space(trial->fixture->pool, &space);
    trial->coverage->refusals += err == -ENOSPC;
    if (err == -ENOSPC && space.available_bytes < needed_bytes)
        return false;
    return trial_fail(trial, "%s: %s, with %ju bytes free", call, lfs_strerror(err),
                      space.available_bytes);
}

void trial_record(struct trial *trial, const struct change *change)
{
    trial->coverage->operations++;
    history_add(&trial->history, trial->fixture, change);
    if (trial->protected)
        history_add(trial->protected, trial->fixture, change);
}

struct node *trial_pick(struct trial *trial, uint32_t type, bool held)
{
    struct model *model = &trial->history.present;
    const size_t start = random_below(&trial->random, model->node_count);

    for (size_t i = 0; i < model->node_count; i++) {
        struct node *node = &model->nodes[(start + i) % model->node_count];

        if ((!type || (node->mode & S_IFMT) == type) && (held || model_names_of(model, node->ino)))
            return node;
    }
    return NULL;
}

bool trial_is_filled(struct trial *trial)
{
    struct lfs_space space;

    lfs_pool_space(trial->fixture->pool, &space);
    return space.used_bytes * 100 > space.capacity_bytes * trial->shape->fill_percent;
}

bool trial_sync(struct trial *trial)
{
    lfs_seq_t target = 0;
    const int err = TRY(trial, lfs_pool_sync(trial->fixture->pool, &target));

    if (trial_judge(trial, "sync", err, 0))
        history_acknowledge(&trial->history);
    return !err;
}

static const struct action *draw_action(struct trial *trial)
{
    const struct action *const tables[] = {name_actions, data_actions, pool_actions,
                                           trial->shape->more_actions};
    const struct action *drawn = NULL;
    unsigned total = 0;

    for (size_t i = 0; i < LFS_COUNT_OF(tables) && tables[i]; i++) {
        for (const struct action *action = tables[i]; action->weight; action++) {
            total += action->weight;
            if (random_below(&trial->random, total) < action->weight)
                drawn = action;
        }
    }
    return drawn;
}

bool trial_work(struct trial *trial, uint64_t actions)
{
    while (actions && trial_can_work(trial)) {
        if (trial->history.count > HISTORY_STEPS - MODEL_NODES && !trial_sync(trial))
            break;
        /* So that no two states have the same times. */
        rig_advance(trial->fixture->rig, LFS_MILLISECOND);
        actions -= draw_action(trial)->perform(trial);
        /* A commit that the coming outage undoes must not be brought back by a later one. */
        if (!rig_is_dark(trial->fixture->rig))
            index_copies_note(&trial->index_copies, trial->fixture->directory, &trial->random);
    }
    return !trial->failure[0];
}
