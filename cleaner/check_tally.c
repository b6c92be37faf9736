#include "cleaner/check_tally.h"

#include <stdlib.h>

struct window {
    const struct lfs_references *references;
    struct lfs_tally tally;
};

int lfs_tally_append(struct lfs_tally *tally, uint64_t id, uint64_t amount)
{
    if (tally->count == tally->capacity) {
        const size_t capacity = tally->capacity ? 2 * tally->capacity : 256;
        struct lfs_sum *sums = realloc(tally->sums, capacity * sizeof *sums);

        if (!sums)
            return -ENOMEM;
        tally->sums = sums;
        tally->capacity = capacity;
    }
    tally->sums[tally->count++] = (struct lfs_sum){id, amount};
    return 0;
}

static int by_id(const void *first, const void *second)
{
    const struct lfs_sum *a = first, *b = second;

    return (a->id > b->id) - (a->id < b->id);
}

void lfs_tally_sort(struct lfs_tally *tally)
{
    if (tally->count)
        qsort(tally->sums, tally->count, sizeof *tally->sums, by_id);
}

struct lfs_sum *lfs_tally_find(const struct lfs_tally *tally, uint64_t id)
{
    const struct lfs_sum wanted = {.id = id};

    if (!tally->count || id < tally->sums[0].id || id > tally->sums[tally->count - 1].id)
        return NULL;
    return bsearch(&wanted, tally->sums, tally->count, sizeof wanted, by_id);
}

void lfs_tally_free(struct lfs_tally *tally)
{
    free(tally->sums);
    *tally = (struct lfs_tally){0};
}

static int add_target(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    struct window *window = context;

    if (window->tally.count == checker->window)
        return LFS_SCAN_STOP;
    return lfs_tally_append(&window->tally, row->parts.number[0], 0);
}

static int add_source(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    const struct window *window = context;
    struct lfs_sum reference;
    const int err = window->references->weigh(row, &reference);

    (void)checker;
    if (err)
        return err;
    struct lfs_sum *sum = lfs_tally_find(&window->tally, reference.id);
    if (sum)
        sum->amount += reference.amount;
    return 0;
}

static int judge_window(struct lfs_checker *checker, struct window *window, uint64_t from)
{
    const struct lfs_references *references = window->references;
    const struct lfs_tally *tally = &window->tally;

    window->tally.count = 0;
    int err = lfs_walk_range(checker, references->targets, from, UINT64_MAX, add_target, window);
    if (!err && tally->count)
        err = lfs_walk(checker, references->sources, add_source, window);
    for (size_t i = 0; i < tally->count && !err; i++)
        err = references->judge(checker, tally->sums[i].id, tally->sums[i].amount);
    return err;
}

int lfs_tally_references(struct lfs_checker *checker, const struct lfs_references *references)
{
    struct window window = {.references = references};
    int err = judge_window(checker, &window, 0);

    while (!err && window.tally.count == checker->window)
        err = judge_window(checker, &window, window.tally.sums[window.tally.count - 1].id + 1);
    lfs_tally_free(&window.tally);
    return err;
}
