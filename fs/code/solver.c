/*
 * A symbol is a vector of factors, and a data position can be computed exactly when its unit vector
 * lies in the span of the symbols at hand. A span is kept in echelon form, and each of its rows
 * remembers which weighted sum of symbols it is, so reducing a unit vector to zero also yields the
 * weights. Flat codes, Reed-Solomon and half-replaced parity need no cases of their own.
 */
#include "fs/code/solver.h"

#include "fs/code/matrix.h"

#include <isa-l/erasure_code.h>
#include <string.h>

/* Sets of disks that one activation may try: all there are of 10 disks. */
#define TRIALS_MAX 1024u

struct row {
    uint8_t factors[LFS_CODE_DATA_MAX];
    uint8_t weights[LFS_SYMBOLS_MAX];
};

/* Rows are only ever added, so restoring `pivots` takes back those added since. */
struct span {
    uint64_t pivots;
    struct row rows[LFS_CODE_DATA_MAX]; /* row c, if c is a pivot, has its first factor at c: a 1 */
};

void lfs_symbols_of_code(const struct lfs_code *code, uint64_t members, struct lfs_symbols *symbols)
{
    *symbols = (struct lfs_symbols){.count = code->data + code->parity};
    for (uint32_t position = 0; position < symbols->count; position++)
        symbols->list[position].position = position;
    for (uint32_t data = 0; data < code->data; data++) {
        if (!(members & lfs_bit(data)))
            continue;
        symbols->list[data].factors[data] = 1;
        for (uint32_t parity = 0; parity < code->parity; parity++)
            symbols->list[code->data + parity].factors[data] = lfs_code_factor(code, parity, data);
    }
}

static void add_multiple(uint8_t *sum, const uint8_t *source, size_t size, uint8_t factor)
{
    for (size_t i = 0; i < size; i++)
        if (source[i])
            sum[i] ^= gf_mul(source[i], factor);
}

static void add_row(struct row *sum, const struct row *source, uint8_t factor)
{
    add_multiple(sum->factors, source->factors, sizeof sum->factors, factor);
    add_multiple(sum->weights, source->weights, sizeof sum->weights, factor);
}

/* Returns the first column that the span cannot clear, or LFS_CODE_DATA_MAX if the row is in it. */
static uint32_t reduce(const struct span *span, struct row *row)
{
    for (uint32_t column = 0; column < LFS_CODE_DATA_MAX; column++) {
        if (!row->factors[column])
            continue;
        if (!(span->pivots & lfs_bit(column)))
            return column;
        add_row(row, &span->rows[column], row->factors[column]);
    }
    return LFS_CODE_DATA_MAX;
}

static void extend(struct span *span, struct row *row)
{
    const uint32_t column = reduce(span, row);

    if (column == LFS_CODE_DATA_MAX)
        return;
    span->rows[column] = (struct row){0};
    add_row(&span->rows[column], row, gf_inv(row->factors[column]));
    span->pivots |= lfs_bit(column);
}

static void extend_by_symbol(struct span *span, const struct lfs_symbols *symbols, size_t index)
{
    struct row row = {0};

    memcpy(row.factors, symbols->list[index].factors, sizeof row.factors);
    row.weights[index] = 1;
    extend(span, &row);
}

static void extend_by_disks(struct span *span, const struct lfs_symbols *symbols, uint64_t disks)
{
    for (size_t i = 0; i < symbols->count; i++)
        if (disks & lfs_bit(symbols->list[i].position))
            extend_by_symbol(span, symbols, i);
}

static uint32_t term_count(const struct lfs_symbol *symbol)
{
    uint32_t count = 0;

    for (uint32_t data = 0; data < LFS_CODE_DATA_MAX; data++)
        count += symbol->factors[data] != 0;
    return count;
}

/* Symbols with few terms enter first: a sum that uses one drags few others in. */
bool lfs_code_solve(const struct lfs_symbols *symbols, uint64_t usable, uint32_t target,
                    uint8_t weights[LFS_SYMBOLS_MAX])
{
    uint64_t with_terms[LFS_CODE_DATA_MAX + 1] = {0};
    struct row goal = {0};
    struct span span;

    if (target >= LFS_CODE_DATA_MAX)
        return false;
    for (uint32_t i = 0; i < symbols->count; i++)
        if (usable & lfs_bit(symbols->list[i].position))
            with_terms[term_count(&symbols->list[i])] |= lfs_bit(i);
    span.pivots = 0;
    for (uint32_t terms = 1; terms <= LFS_CODE_DATA_MAX; terms++)
        for (uint64_t left = with_terms[terms]; left; left &= left - 1)
            extend_by_symbol(&span, symbols, (size_t)__builtin_ctzll(left));
    goal.factors[target] = 1;
    if (reduce(&span, &goal) != LFS_CODE_DATA_MAX)
        return false;
    memcpy(weights, goal.weights, LFS_SYMBOLS_MAX);
    return true;
}

struct search {
    const struct lfs_symbols *symbols;
    uint64_t wanted;
    struct span span; /* of the awake disks and those chosen so far */
    uint32_t order[LFS_SYMBOLS_MAX], count;
    uint32_t most_symbols; /* on any one sleeping disk */
    uint32_t trials;
    uint64_t best;
    uint32_t best_count;
};

/* How many more symbols the wanted data needs, at the least. */
static uint32_t shortfall(struct search *search)
{
    const uint64_t before = search->span.pivots;

    for (uint32_t data = 0; data < LFS_CODE_DATA_MAX; data++) {
        if (search->wanted & lfs_bit(data)) {
            struct row row = {0};

            row.factors[data] = 1;
            extend(&search->span, &row);
        }
    }

    const uint32_t missing = lfs_bit_count(search->span.pivots & ~before);
    search->span.pivots = before;
    return missing;
}

/*
 * Branch and bound, at most a level deep for each sleeping disk. The first descent takes every disk
 * that adds something, so it ends in an answer, and for Reed-Solomon in a best one.
 */
static void explore(struct search *search, uint32_t from, uint64_t chosen)
{
    const uint32_t missing = shortfall(search);
    const uint32_t least =
        lfs_bit_count(chosen) + (missing + search->most_symbols - 1) / search->most_symbols;
    const uint64_t before = search->span.pivots;

    if (!missing && least < search->best_count) {
        search->best = chosen;
        search->best_count = least;
    }
    for (uint32_t i = from;
         i < search->count && least < search->best_count && search->trials < TRIALS_MAX; i++) {
        const uint64_t disk = lfs_bit(search->order[i]);

        search->trials++;
        extend_by_disks(&search->span, search->symbols, disk);
        if (search->span.pivots != before)
            explore(search, i + 1, chosen | disk);
        search->span.pivots = before;
    }
}

static void enlist(struct search *search, uint64_t disks)
{
    for (; disks; disks &= disks - 1) {
        const uint32_t position = (uint32_t)__builtin_ctzll(disks);
        uint32_t held = 0;

        for (size_t i = 0; i < search->symbols->count; i++)
            held += search->symbols->list[i].position == position;
        if (held)
            search->order[search->count++] = position;
        if (held > search->most_symbols)
            search->most_symbols = held;
    }
}

bool lfs_code_activate(const struct lfs_symbols *symbols, uint64_t awake, uint64_t asleep,
                       uint64_t wanted, uint64_t *wake)
{
    struct search search = {
        .symbols = symbols, .wanted = wanted, .most_symbols = 1, .best_count = UINT32_MAX};

    if (wanted >> LFS_CODE_DATA_MAX)
        return false;
    extend_by_disks(&search.span, symbols, awake);
    enlist(&search, asleep & ~awake & wanted);
    enlist(&search, asleep & ~awake & ~wanted);
    explore(&search, 0, 0);
    *wake = search.best;
    return search.best_count != UINT32_MAX;
}

/* Each side is what it adds to leaving every disk as it is. */
bool lfs_code_beats_wake(const struct lfs_profile *profile, uint32_t sources, uint64_t size_bytes)
{
    const double seconds = profile->seek_seconds + profile->rotation_seconds +
                           (double)size_bytes / profile->bytes_per_second;
    const double rebuild_joules = sources * seconds * (profile->active_watts - profile->idle_watts);
    const double wake_joules =
        profile->spin_up_seconds * (profile->spin_up_watts - profile->standby_watts) +
        seconds * (profile->active_watts - profile->standby_watts) +
        profile->spin_down_seconds * (profile->spin_down_watts - profile->standby_watts);

    return rebuild_joules < wake_joules;
}
