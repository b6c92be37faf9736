#include "tests/crash/history.h"

#include <stdio.h>

void history_init(struct history *history, struct fixture *fixture)
{
    model_init(&history->acknowledged);
    model_init(&history->present);
    history->acknowledged_fingerprint = compare_fingerprint(fixture, 0);
    history->count = 0;
}

void history_free(struct history *history)
{
    model_free(&history->acknowledged);
    model_free(&history->present);
}

static bool is_divisible(const struct change *change)
{
    return change->kind >= CHANGE_WRITE;
}

void history_add(struct history *history, struct fixture *fixture, const struct change *change)
{
    assert_true(history->count < HISTORY_STEPS);
    history->steps[history->count++] =
        (struct step){*change, compare_fingerprint(fixture, 0),
                      is_divisible(change) ? compare_fingerprint(fixture, change->ino) : 0};
    model_apply(&history->present, change);
}

void history_acknowledge(struct history *history)
{
    model_assign(&history->acknowledged, &history->present);
    if (history->count)
        history->acknowledged_fingerprint = history->steps[history->count - 1].fingerprint;
    history->count = 0;
}

/* A fingerprint that an injected fault spoiled rules nothing out. */
static bool may_be(uint64_t recorded, uint64_t found)
{
    return !recorded || recorded == found;
}

static void rewind_to(struct history *history, size_t count)
{
    model_assign(&history->present, &history->acknowledged);
    for (size_t i = 0; i < count; i++)
        model_apply(&history->present, &history->steps[i].change);
}

static bool holds_present(struct history *history, struct fixture *fixture,
                          char reason[REASON_BYTES])
{
    model_release_all(&history->present);
    return compare_tree(fixture, &history->present, reason);
}

static bool holds_prefix(struct history *history, struct fixture *fixture, size_t count,
                         uint64_t fingerprint, char reason[REASON_BYTES])
{
    if (!may_be(count ? history->steps[count - 1].fingerprint : history->acknowledged_fingerprint,
                fingerprint))
        return false;
    rewind_to(history, count);
    return holds_present(history, fixture, reason);
}

/* The step went as far as the file agrees with its outcome. */
static bool holds_part_of(struct history *history, struct fixture *fixture, size_t number,
                          char reason[REASON_BYTES])
{
    const struct step *step = &history->steps[number];
    struct change part = step->change;

    if (!is_divisible(&part) ||
        !may_be(step->others_fingerprint, compare_fingerprint(fixture, part.ino)))
        return false;
    rewind_to(history, number + 1);
    if (compare_range(fixture, model_node(&history->present, part.ino), part.range.offset_bytes,
                      part.range.size_bytes, &part.range.size_bytes) ||
        !part.range.size_bytes)
        return false;
    rewind_to(history, number);
    model_apply(&history->present, &part);
    return holds_present(history, fixture, reason);
}

static enum survival search(struct history *history, struct fixture *fixture, uint64_t fingerprint,
                            char reason[REASON_BYTES])
{
    for (size_t count = history->count + 1; count--;) {
        if (holds_prefix(history, fixture, count, fingerprint, reason))
            return count == history->count ? SURVIVED_ALL : SURVIVED_SOME;
    }
    for (size_t number = history->count; number--;) {
        if (holds_part_of(history, fixture, number, reason))
            return SURVIVED_PART;
    }
    return SURVIVED_NOTHING_VALID;
}

enum survival history_resume(struct history *history, struct fixture *fixture,
                             char reason[REASON_BYTES])
{
    const uint64_t fingerprint = compare_fingerprint(fixture, 0);

    snprintf(reason, REASON_BYTES, "its names, sizes and times are those of no prefix");
    const enum survival survival = search(history, fixture, fingerprint, reason);
    history->count = 0;
    history->acknowledged_fingerprint = fingerprint;
    history_acknowledge(history);
    return survival;
}
