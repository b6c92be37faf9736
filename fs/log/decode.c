/*
 * Versions cover different lengths of their members, so a range is cut wherever one of them ends.
 * Within a piece each version is then one plain equation, and the solver does the rest.
 */
#include "fs/log/decode.h"

#include "fs/base/arith.h"
#include "fs/code/matrix.h"

#include <stdlib.h>
#include <string.h>

#define ATTEMPTS_MAX 128u

/* What can be read for one piece of a stripe. */
struct system {
    struct lfs_symbols symbols;
    lfs_slot_t slots[LFS_SYMBOLS_MAX];
    uint32_t end_bytes; /* of the piece */
    uint64_t unloaded;  /* parity positions whose symbols are only a guess */
    bool covered;       /* some equation holds the target */
};

static void cut_at(struct system *system, uint32_t offset_bytes, uint32_t boundary_bytes)
{
    if (boundary_bytes > offset_bytes && boundary_bytes < system->end_bytes)
        system->end_bytes = boundary_bytes;
}

static void add_version(struct system *system, const struct lfs_code *code, uint32_t position,
                        const struct lfs_version *version, uint32_t offset_bytes)
{
    if (!version->id || version->extent_bytes <= offset_bytes)
        return;

    struct lfs_symbol *symbol = &system->symbols.list[system->symbols.count];
    *symbol = (struct lfs_symbol){.position = position};
    cut_at(system, offset_bytes, version->extent_bytes);
    for (uint32_t i = 0; i < code->data; i++) {
        cut_at(system, offset_bytes, version->covers[i].size_bytes);
        if (version->covers[i].size_bytes > offset_bytes)
            symbol->factors[i] = lfs_code_factor(code, position - code->data, i);
    }
    system->slots[system->symbols.count++] = version->slot;
}

/* For a map that is not loaded: the stripe as it would be with every seat's disk in it. */
static void guess(const struct lfs_log *log, const struct lfs_group *group,
                  struct lfs_version *version)
{
    *version = (struct lfs_version){.id = 1, .extent_bytes = log->pool.segment_bytes};
    for (uint32_t i = 0; i < log->pool.code.data; i++)
        if (group->disks[i] != LFS_NO_DISK)
            version->covers[i].size_bytes = log->pool.segment_bytes;
}

static void build_system(struct lfs_log *log, const struct lfs_place *at, uint32_t end_bytes,
                         uint64_t positions, struct system *system)
{
    const struct lfs_code *code = &log->pool.code;
    const struct lfs_group *group = lfs_group_of(log, at->disk);
    struct lfs_stripe stripe;

    system->symbols.count = 0;
    system->end_bytes = end_bytes;
    system->unloaded = 0;
    system->covered = false;
    /* The disk may have left its group while a reader waited for a wake. */
    LFS_EACH_BIT(position, group ? positions : 0)
    {
        if (position < code->data) {
            system->slots[system->symbols.count] = at->slot;
            system->symbols.list[system->symbols.count] =
                (struct lfs_symbol){.position = (uint32_t)position};
            system->symbols.list[system->symbols.count++].factors[position] = 1;
            continue;
        }
        if (!lfs_group_get(log, group, position, at->slot, &stripe)) {
            system->unloaded |= lfs_bit((uint32_t)position);
            guess(log, group, &stripe.settled);
        }
        add_version(system, code, (uint32_t)position, &stripe.next, at->offset_bytes);
        add_version(system, code, (uint32_t)position, &stripe.settled, at->offset_bytes);
    }
    for (size_t i = 0; i < system->symbols.count; i++)
        system->covered |= system->symbols.list[i].factors[lfs_position_of(log, at->disk)] != 0;
}

static uint64_t sources_of(const struct system *system, const uint8_t *weights)
{
    uint64_t positions = 0;

    for (size_t i = 0; i < system->symbols.count; i++)
        positions |= (uint64_t)(weights[i] != 0) << system->symbols.list[i].position;
    return positions;
}

bool lfs_decode_is_possible(struct lfs_log *log, const struct lfs_place *from, size_t size_bytes,
                            uint64_t positions, uint32_t *sources)
{
    const uint32_t target = lfs_position_of(log, from->disk);
    const uint32_t end_bytes = from->offset_bytes + (uint32_t)size_bytes;
    uint8_t weights[LFS_SYMBOLS_MAX];
    struct system system;

    positions &= ~lfs_bit(target);
    *sources = 0;
    for (struct lfs_place at = *from; at.offset_bytes < end_bytes;
         at.offset_bytes = system.end_bytes) {
        build_system(log, &at, end_bytes, positions, &system);
        if (!system.covered || !lfs_code_solve(&system.symbols, positions, target, weights))
            return false;
        *sources = (uint32_t)lfs_max(*sources,
                                     (uint32_t)__builtin_popcountll(sources_of(&system, weights)));
    }
    return true;
}

struct piece {
    struct lfs_log *log;
    struct lfs_group *group;
    struct lfs_decoding *decoding;
    struct lfs_place at;
    uint32_t end_bytes;
    uint64_t positions; /* that have not failed a read */
    uint8_t *output, *scratch;
    struct system system;
};

/* Sets *failed to the position whose read did. */
static int sum_sources(struct piece *piece, const uint8_t *weights, uint64_t *failed)
{
    const struct system *system = &piece->system;
    const size_t size_bytes = system->end_bytes - piece->at.offset_bytes;

    memset(piece->output, 0, size_bytes);
    for (size_t i = 0; i < system->symbols.count; i++) {
        const uint32_t position = system->symbols.list[i].position;
        const struct lfs_place place = {piece->group->disks[position], system->slots[i],
                                        piece->at.offset_bytes};
        if (!weights[i])
            continue;

        const int err =
            lfs_shelf_read(piece->log->shelf, place.disk, piece->decoding->cause, piece->scratch,
                           size_bytes, lfs_place_offset(&place, piece->log->pool.segment_bytes));
        if (err == -EIO) {
            lfs_group_suspect(piece->log, place.disk);
            *failed = lfs_bit(position);
        }
        if (err)
            return err;
        lfs_code_add(piece->output, piece->scratch, size_bytes, weights[i]);
    }
    return 0;
}

/* Chooses the sources: those that spin or are about to, and else the fewest more. */
static int choose(const struct piece *piece, uint8_t *weights)
{
    const struct lfs_symbols *symbols = &piece->system.symbols;
    const uint32_t target = lfs_position_of(piece->log, piece->at.disk);
    uint64_t ready = lfs_group_awake(piece->log, piece->group, piece->positions);
    uint64_t wake = 0;

    if (lfs_code_solve(symbols, ready, target, weights))
        return 0;
    if (piece->decoding->only_awake)
        return -LFS_EWAIT;
    LFS_EACH_BIT(position, piece->positions)
    ready |= (uint64_t)lfs_shelf_is_waking(piece->log->shelf, piece->group->disks[position])
             << position;
    return lfs_code_activate(symbols, ready, piece->positions & ~ready, lfs_bit(target), &wake) &&
                   lfs_code_solve(symbols, ready | wake, target, weights)
               ? 0
               : -EIO;
}

/* Leaves out the disks among these that will not start. */
static int rouse(struct piece *piece, uint64_t sources, uint64_t *failed)
{
    const struct lfs_cause *cause = piece->decoding->cause;
    int err = lfs_group_demand(piece->log, piece->group, sources, cause);

    if (!err)
        err = lfs_group_load(piece->log, piece->group, sources, cause);
    if (err == -EIO) {
        *failed = sources & ~lfs_group_awake(piece->log, piece->group, sources);
        *failed = *failed ? *failed : sources & piece->system.unloaded;
    }
    return err;
}

static int fill_uncovered(const struct piece *piece)
{
    const uint32_t target = lfs_position_of(piece->log, piece->at.disk);

    /* Only the word of every parity disk that is left says that nothing was there. */
    const uint64_t guards = lfs_group_guards(piece->log, piece->group, target);
    if (!guards || guards & ~piece->positions)
        return -EIO;
    memset(piece->output, 0, piece->system.end_bytes - piece->at.offset_bytes);
    return piece->decoding->zeros ? 0 : -ENODATA;
}

static int decode_piece(struct piece *piece)
{
    uint8_t weights[LFS_SYMBOLS_MAX];

    for (;;) {
        uint64_t failed = 0;

        build_system(piece->log, &piece->at, piece->end_bytes, piece->positions, &piece->system);
        if (!piece->system.covered)
            return fill_uncovered(piece);

        int err = choose(piece, weights);
        uint64_t sources = err ? 0 : sources_of(&piece->system, weights);
        /* The guess may be too bleak: members that were never written need no solving for. */
        if (err == -EIO && piece->system.unloaded) {
            sources = piece->system.unloaded;
            err = 0;
        }
        if (!err)
            err = rouse(piece, sources, &failed);
        if (!err && sources & piece->system.unloaded)
            continue;
        if (!err)
            err = sum_sources(piece, weights, &failed);
        if (!err)
            piece->decoding->used |= sources;
        if (!failed)
            return err;
        piece->positions &= ~failed;
    }
}

int lfs_decode(struct lfs_log *log, const struct lfs_place *from, size_t size_bytes,
               struct lfs_decoding *decoding, uint8_t *buffer)
{
    struct piece piece = {
        .log = log,
        .group = lfs_group_of(log, from->disk),
        .decoding = decoding,
        .at = *from,
        .end_bytes = from->offset_bytes + (uint32_t)size_bytes,
    };

    if (!piece.group || lfs_position_of(log, from->disk) >= log->pool.code.data)
        return -EIO;
    piece.positions = lfs_group_usable(log, piece.group) & ~decoding->avoid &
                      ~lfs_bit(lfs_position_of(log, from->disk));
    piece.scratch = lfs_blocks_alloc(size_bytes);

    int err = piece.scratch ? 0 : -ENOMEM;
    while (!err && piece.at.offset_bytes < piece.end_bytes) {
        piece.output = buffer + (piece.at.offset_bytes - from->offset_bytes);
        err = decode_piece(&piece);
        piece.at.offset_bytes = piece.system.end_bytes;
    }
    free(piece.scratch);
    return err;
}

static bool is_listed(const uint64_t *sets, size_t count, uint64_t set)
{
    while (count && sets[count - 1] != set)
        count--;
    return count;
}

int lfs_decode_search(struct lfs_decoding *decoding, lfs_attempt_fn attempt, void *context)
{
    uint64_t sets[ATTEMPTS_MAX] = {decoding->avoid};
    size_t count = 1;
    int first = 0;

    for (size_t next = 0; next < count; next++) {
        decoding->avoid = sets[next];
        decoding->used = 0;

        const int err = attempt(context, decoding);
        if (!err || err == -LFS_EWAIT || err == -ENOMEM || err == -ECANCELED)
            return err;
        first = first ? first : err;
        LFS_EACH_BIT(position, err == -LFS_ECORRUPT ? decoding->used : 0)
        {
            const uint64_t set = sets[next] | lfs_bit((uint32_t)position);

            if (count < ATTEMPTS_MAX && !is_listed(sets, count, set))
                sets[count++] = set;
        }
    }
    return first;
}
