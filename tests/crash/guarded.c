#include "tests/crash/guarded.h"

#include "fs/base/arith.h"
#include "fs/base/file.h"
#include "fs/index/vet.h"
#include "fs/pool/roster.h"
#include "tests/crash/actions.h"

#include <coldlfs/check.h>
#include <coldlfs/stats.h>

#include <stdlib.h>
#include <sys/stat.h>

#define LAG_NS (600 * LFS_SECOND)

struct guard {
    struct history history; /* first: trial->protected points here */
    char *dead_directory;
};

static struct guard *guard_of(const struct trial *trial)
{
    return (struct guard *)trial->protected;
}

static bool note_if_protected(struct trial *trial)
{
    struct history *history = trial->protected;
    struct lfs_stats *stats;

    if (!trial_can_work(trial) || lfs_pool_stats(trial->fixture->pool, &stats))
        return false;

    const bool protected = !stats->unprotected_bytes && stats->health == LFS_POOL_OK;
    free(stats);
    if (protected) {
        model_assign(&history->present, &trial->history.present);
        history->count = 0;
        history_acknowledge(history);
        history->acknowledged_fingerprint = compare_fingerprint(trial->fixture, 0);
    }
    return protected;
}

bool guarded_await(struct trial *trial)
{
    for (unsigned i = 0; i < 50 && trial_can_work(trial); i++) {
        if (note_if_protected(trial))
            return true;
        rig_advance(trial->fixture->rig, LAG_NS / 4);
        lfs_pool_step(trial->fixture->pool);
    }
    return false;
}

static void churn(struct trial *trial)
{
    struct fixture *fixture = trial->fixture;
    struct lfs_space space;

    lfs_pool_space(fixture->pool, &space);
    for (unsigned i = 0; i < 2; i++) {
        assert_int_equal(fixture_put_file(fixture, "churn", 1, space.available_bytes * 3 / 4), 0);
        assert_int_equal(fixture_unlink(fixture, "churn"), 0);
    }
    assert_int_equal(fixture_sync(fixture), 0);
    trial->history.acknowledged_fingerprint = compare_fingerprint(fixture, 0);
}

struct trial *guarded_create(const struct shape *shape, uint64_t seed, bool churned,
                             struct coverage *coverage)
{
    struct trial *trial = trial_create(shape, seed, coverage);
    struct lfs_options *options = &trial->fixture->options;

    options->parity = shape->parity;
    options->parity_lag_bytes = 6 * LFS_MIB;
    options->parity_lag_ns = LAG_NS;
    assert_int_equal(lfs_pool_configure(trial->fixture->pool, options, NULL), 0);
    if (churned)
        churn(trial);
    action_fill(trial);
    trial->protected = calloc(1, sizeof(struct guard));
    assert_non_null(trial->protected);
    history_init(trial->protected, trial->fixture);
    assert_true(guarded_await(trial));
    return trial;
}

void guarded_destroy(struct trial *trial)
{
    struct guard *guard = guard_of(trial);

    trial_destroy(trial);
    if (guard->dead_directory)
        scratch_destroy(guard->dead_directory);
    history_free(&guard->history);
    free(guard);
}

bool guarded_work(struct trial *trial, uint64_t actions)
{
    for (; actions && trial_can_work(trial); actions--) {
        if (trial->protected->count > HISTORY_STEPS - MODEL_NODES && !guarded_await(trial))
            break;
        trial_work(trial, 1);
        note_if_protected(trial);
    }
    return !trial->failure[0];
}

uint32_t guarded_draw_losses(struct trial *trial)
{
    const uint32_t count = trial->shape->disks;
    struct lfs_code code;
    uint32_t lost = 0;

    assert_int_equal(lfs_code_parse(trial->shape->code, &code, NULL), 0);
    /* The head is the likeliest to hold what parity has only just taken in. */
    if (random_chance(&trial->random, 60))
        lost = 1u << trial->head_disk;
    for (uint32_t i = 0; i < 8 * count; i++) {
        const uint32_t more = lost | 1u << random_below(&trial->random, count);

        lost = lfs_code_survives(&code, more) ? more : lost;
    }
    return lost;
}

static bool changes_contents(const struct change *change, lfs_ino_t ino)
{
    return change->ino == ino && (change->kind >= CHANGE_WRITE || change->kind == CHANGE_RESIZE);
}

/* How far from the offset on the file is as it was at some moment since it was protected. */
static int longest_match(const struct history *history, struct fixture *fixture, lfs_ino_t ino,
                         uint64_t offset_bytes, uint64_t size_bytes, uint64_t *longest_bytes)
{
    struct model model;
    int err = 0;

    model_init(&model);
    model_assign(&model, &history->acknowledged);
    *longest_bytes = 0;
    for (size_t i = 0; i <= history->count && !err; i++) {
        const struct node *node = model_node(&model, ino);
        uint64_t same_bytes = 0;

        if (node && node->size_bytes > offset_bytes &&
            (!i || changes_contents(&history->steps[i - 1].change, ino)))
            err = compare_range(fixture, node, offset_bytes,
                                lfs_min(size_bytes, node->size_bytes) - offset_bytes, &same_bytes);
        *longest_bytes = lfs_max(*longest_bytes, same_bytes);
        if (i < history->count)
            model_apply(&model, &history->steps[i].change);
    }
    model_free(&model);
    return err;
}

/* A file that has changed since it was protected may fail, but must not lie. */
static bool file_is_fair(struct trial *trial, struct fixture *fixture, const struct node *node)
{
    const struct history *history = trial->protected;
    const struct node *before = model_node(&history->acknowledged, node->ino);
    bool changed = !before;
    struct lfs_attr attr = {0};
    uint64_t at_bytes = 0, same_bytes = 1;
    int err = AWAIT(fixture, lfs_tree_getattr(fixture->tree, node->ino, &attr));

    for (size_t i = 0; i < history->count; i++)
        changed |= changes_contents(&history->steps[i].change, node->ino);
    for (; !err && same_bytes && at_bytes < attr.size_bytes; at_bytes += same_bytes)
        err = longest_match(history, fixture, node->ino, at_bytes, attr.size_bytes, &same_bytes);
    if (!err && at_bytes < attr.size_bytes)
        return trial_fail(trial, "inode %ju has wrong data at %ju", node->ino, at_bytes);
    return changed || (!err && attr.size_bytes == before->size_bytes) ||
           trial_fail(trial, "inode %ju was protected, and is lost: %s", node->ino,
                      lfs_strerror(err));
}

/* With deferred parity the index, or the log on other disks, may be ahead of what can be read. */
static bool files_are_fair(struct trial *trial, struct fixture *fixture)
{
    const struct model *model = &trial->protected->present;

    for (size_t i = 0; i < model->node_count; i++)
        if (S_ISREG(model->nodes[i].mode) && model_names_of(model, model->nodes[i].ino) &&
            !file_is_fair(trial, fixture, &model->nodes[i]))
            return false;
    return true;
}

static bool holds_a_prefix(const struct history *history, struct fixture *fixture,
                           char reason[REASON_BYTES])
{
    struct history *copy = malloc(sizeof *copy);

    assert_non_null(copy);
    *copy = *history;
    model_init(&copy->acknowledged);
    model_init(&copy->present);
    model_assign(&copy->acknowledged, &history->acknowledged);

    const bool holds = history_resume(copy, fixture, reason) != SURVIVED_NOTHING_VALID;
    history_free(copy);
    free(copy);
    return holds;
}

static char *copy_directory(const char *directory)
{
    const char *const names[] = {LFS_ROSTER_FILE, LFS_INDEX_FILE};
    char *copy = scratch_create();

    for (size_t i = 0; i < LFS_COUNT_OF(names); i++) {
        uint8_t *data;
        size_t size_bytes;

        if (lfs_file_load(directory, names[i], LFS_GIB, &data, &size_bytes))
            continue;
        assert_int_equal(lfs_file_replace(copy, names[i], (struct lfs_bytes){data, size_bytes}), 0);
        free(data);
    }
    return copy;
}

void guarded_note_cut(struct trial *trial)
{
    struct guard *guard = guard_of(trial);

    if (guard->dead_directory)
        scratch_destroy(guard->dead_directory);
    guard->dead_directory = trial->fixture->directory;
    trial->fixture->directory = copy_directory(guard->dead_directory);
}

static void set_plugged(struct rig *rig, uint32_t disks, bool plugged)
{
    for (uint32_t disk = 0; disk < rig_disk_count(rig); disk++)
        if (disks >> disk & 1)
            (plugged ? rig_plug : rig_unplug)(rig, disk);
}

bool guarded_survives(struct trial *trial, uint32_t lost)
{
    struct fixture fixture = *trial->fixture;
    struct lfs_open_request request = {.mode = LFS_OPEN_READ, .options = fixture.options};
    struct lfs_error error = {0};
    struct lfs_pool *pool;
    char reason[REASON_BYTES];

    request.directory = fixture.directory = copy_directory(fixture.directory);
    request.options.degraded = true;
    set_plugged(fixture.rig, lost, false);
    if (lfs_pool_recover(fixture.env, &request, &pool, &error)) {
        trial_fail(trial, "without disks %#x: %s", lost, error.cause);
    } else {
        fixture_adopt(&fixture, pool);
        if (trial->shape->parity == LFS_PARITY_DEFERRED && trial->protected->count)
            files_are_fair(trial, &fixture);
        else if (!holds_a_prefix(trial->protected, &fixture, reason))
            trial_fail(trial, "without disks %#x, no prefix of the %zu unprotected operations: %s",
                       lost, trial->protected->count, reason);
        fixture_abandon(&fixture);
    }
    set_plugged(fixture.rig, lost, true);
    scratch_destroy(fixture.directory);
    return !trial->failure[0];
}
