#include "fs/log/encode.h"

#include "fs/base/arith.h"
#include "fs/code/matrix.h"
#include "fs/log/decode.h"

#include <string.h>

static uint8_t factor_of(const struct lfs_revision *revision, uint64_t guard, uint32_t position)
{
    const struct lfs_code *code = &revision->log->pool.code;

    return lfs_code_factor(code, (uint32_t)guard - code->data, position);
}

static int begin_growing(struct lfs_revision *revision, uint32_t position)
{
    const uint64_t guards = lfs_group_guards(revision->log, revision->group, position);
    bool continues = revision->involved == guards;

    LFS_EACH_BIT(guard, revision->involved)
    {
        const struct lfs_version *next = &lfs_revision_at(revision, guard)->next;

        /* One that a finish has carried past the member's end cannot take more of it. */
        continues &=
            next->growing == position && next->extent_bytes <= next->covers[position].size_bytes;
    }
    if (continues)
        return 0;

    const int err = lfs_revision_finish(revision);
    return err ? err : lfs_revision_begin(revision, guards, position);
}

/* Whether no parity has reached this far yet, so that the piece is the member's alone. */
static bool is_first_here(struct lfs_revision *revision, uint32_t position)
{
    const uint32_t offset_bytes = lfs_revision_extent(revision);
    bool first = true;

    LFS_EACH_BIT(guard, revision->involved)
    {
        const struct lfs_stripe *stripe = lfs_revision_at(revision, guard);

        first &= stripe->settled.extent_bytes <= offset_bytes &&
                 stripe->next.covers[position].size_bytes == offset_bytes;
    }
    return first;
}

/* Nothing is cleared or added to, and with a factor of 1 nothing is even copied. */
static int grow_first_piece(struct lfs_revision *revision, uint32_t position, size_t size_bytes,
                            const uint8_t *data)
{
    const uint32_t offset_bytes = lfs_revision_extent(revision);
    const uint64_t sum = lfs_cover_sum(data, size_bytes, offset_bytes);

    LFS_EACH_BIT(guard, revision->involved)
    {
        struct lfs_cover *cover = &lfs_revision_at(revision, guard)->next.covers[position];
        const uint8_t factor = factor_of(revision, guard, position);

        if (factor == 1)
            revision->borrowed[guard - revision->log->pool.code.data] = data;
        else
            lfs_code_scale(lfs_revision_sum(revision, guard), data, size_bytes, factor);
        *cover = (struct lfs_cover){offset_bytes + (uint32_t)size_bytes, cover->sum + sum};
    }
    revision->group->unflushed |= lfs_bit(position);

    const int err = lfs_revision_write(revision, size_bytes);
    memset(revision->borrowed, 0, sizeof revision->borrowed);
    return err;
}

static int grow_piece(struct lfs_revision *revision, uint32_t position, size_t size_bytes,
                      const uint8_t *data)
{
    const uint32_t offset_bytes = lfs_revision_extent(revision);
    const uint32_t end_bytes = offset_bytes + (uint32_t)size_bytes;
    struct lfs_cover summed = {.size_bytes = UINT32_MAX}; /* from which offset, and to what */
    int err = lfs_revision_read_settled(revision, size_bytes);

    LFS_EACH_BIT(guard, err ? 0 : revision->involved)
    {
        struct lfs_cover *cover = &lfs_revision_at(revision, guard)->next.covers[position];

        if (cover->size_bytes >= end_bytes)
            continue;
        if (!data) {
            data = lfs_revision_buffer(revision, 0);
            err = lfs_revision_read(revision, position, offset_bytes, size_bytes,
                                    lfs_revision_buffer(revision, 0));
        }
        if (err)
            return err;

        const size_t skip_bytes = cover->size_bytes - offset_bytes;
        if (summed.size_bytes != cover->size_bytes)
            summed = (struct lfs_cover){
                cover->size_bytes,
                lfs_cover_sum(data + skip_bytes, size_bytes - skip_bytes, cover->size_bytes)};
        lfs_code_add(lfs_revision_sum(revision, guard) + skip_bytes, data + skip_bytes,
                     size_bytes - skip_bytes, factor_of(revision, guard, position));
        *cover = (struct lfs_cover){end_bytes, cover->sum + summed.sum};
    }
    revision->group->unflushed |= lfs_bit(position);
    return err ? err : lfs_revision_write(revision, size_bytes);
}

int lfs_encode_grow(struct lfs_revision *revision, uint32_t position, uint32_t end_bytes,
                    struct lfs_bytes known)
{
    const uint32_t known_bytes = end_bytes - (uint32_t)known.size;
    const uint64_t guards = lfs_group_guards(revision->log, revision->group, position);

    if (!guards ||
        lfs_group_coverage(revision->log, revision->group, guards, position, revision->number)
                .least_bytes >= end_bytes)
        return 0;

    int err = begin_growing(revision, position);
    while (!err && revision->involved && lfs_revision_extent(revision) < end_bytes) {
        const uint32_t offset_bytes = lfs_revision_extent(revision);
        const bool in_hand = offset_bytes >= known_bytes;
        const size_t size_bytes =
            lfs_min(LFS_PIECE_BYTES, (in_hand ? end_bytes : known_bytes) - offset_bytes);
        const uint8_t *data = in_hand ? known.data + (offset_bytes - known_bytes) : NULL;

        err = data && is_first_here(revision, position)
                  ? grow_first_piece(revision, position, size_bytes, data)
                  : grow_piece(revision, position, size_bytes, data);
    }
    return err;
}

struct lfs_cover lfs_encode_cover(struct lfs_revision *revision, uint32_t position)
{
    struct lfs_cover longest = {0};

    for (uint32_t i = 0; i < revision->log->pool.code.parity; i++) {
        const struct lfs_stripe *stripe = &revision->stripes[i];

        if (stripe->settled.covers[position].size_bytes > longest.size_bytes)
            longest = stripe->settled.covers[position];
        if (stripe->next.covers[position].size_bytes > longest.size_bytes)
            longest = stripe->next.covers[position];
    }
    return longest;
}

static int read_avoiding(const struct lfs_revision *revision, uint32_t position,
                         struct lfs_decoding *decoding, uint32_t offset_bytes, size_t size_bytes,
                         uint8_t *buffer)
{
    struct lfs_log *log = revision->log;
    const struct lfs_place place = {revision->group->disks[position], revision->number,
                                    offset_bytes};

    if (decoding->avoid & lfs_bit(position)) {
        const int err = lfs_decode(log, &place, size_bytes, decoding, buffer);

        return err == -ENODATA ? -EIO : err;
    }
    decoding->used |= lfs_bit(position);
    return lfs_shelf_read(log->shelf, place.disk, revision->cause, buffer, size_bytes,
                          lfs_place_offset(&place, log->pool.segment_bytes));
}

int lfs_encode_read(const struct lfs_revision *revision, uint32_t position, uint64_t avoid,
                    uint32_t offset_bytes, size_t size_bytes, uint8_t *buffer)
{
    struct lfs_decoding decoding = {.cause = revision->cause, .avoid = avoid};

    return read_avoiding(revision, position, &decoding, offset_bytes, size_bytes, buffer);
}

struct recovery {
    struct lfs_revision *revision;
    uint32_t position;
    struct lfs_cover cover;
    lfs_piece_fn sink;
    void *context;
};

static int try_recovering(void *context, struct lfs_decoding *decoding)
{
    const struct recovery *recovery = context;
    uint8_t *buffer = lfs_revision_buffer(recovery->revision, 0);
    uint64_t sum = 0;

    for (uint32_t at = 0; at < recovery->cover.size_bytes; at += LFS_PIECE_BYTES) {
        const size_t size_bytes = lfs_min(LFS_PIECE_BYTES, recovery->cover.size_bytes - at);
        int err =
            read_avoiding(recovery->revision, recovery->position, decoding, at, size_bytes, buffer);

        if (err) /* its own disk failing is a reason to try without it */
            return err == -EIO && !decoding->avoid ? -LFS_ECORRUPT : err;
        sum += lfs_cover_sum(buffer, size_bytes, at);
        err = recovery->sink
                  ? recovery->sink(recovery->context, at, (struct lfs_bytes){buffer, size_bytes})
                  : 0;
        if (err)
            return err;
    }
    return sum == recovery->cover.sum ? 0 : -LFS_ECORRUPT;
}

int lfs_encode_recover(struct lfs_revision *revision, uint32_t position, lfs_piece_fn sink,
                       void *context, uint64_t *avoid)
{
    struct recovery recovery = {revision, position, lfs_encode_cover(revision, position), sink,
                                context};
    struct lfs_decoding decoding = {.cause = revision->cause};
    const int err = lfs_decode_search(&decoding, try_recovering, &recovery);

    *avoid = err ? 0 : decoding.avoid;
    return err;
}

/* How each member is read for a fresh computation. */
struct sources {
    struct lfs_cover covers[LFS_CODE_DATA_MAX];
    uint64_t avoid[LFS_CODE_DATA_MAX];
    uint32_t rebuilt_bytes[LFS_CODE_DATA_MAX]; /* past this, nothing covers it: read its disk */
};

/* Sets *failed to the member that could not be read. */
static int sum_piece(struct lfs_revision *revision, struct sources *sources, size_t size_bytes,
                     uint64_t *failed)
{
    const uint32_t offset_bytes = lfs_revision_extent(revision);
    uint8_t *data = lfs_revision_buffer(revision, 0);

    LFS_EACH_BIT(guard, revision->involved)
    memset(lfs_revision_sum(revision, guard), 0, size_bytes);
    for (uint32_t i = 0; i < revision->log->pool.code.data; i++) {
        const size_t part_bytes =
            lfs_min(size_bytes, lfs_excess(sources->covers[i].size_bytes, offset_bytes));
        const size_t old_bytes =
            lfs_min(part_bytes, lfs_excess(sources->rebuilt_bytes[i], offset_bytes));
        int err = old_bytes ? lfs_encode_read(revision, i, sources->avoid[i], offset_bytes,
                                              old_bytes, data)
                            : 0;

        if (!err && part_bytes > old_bytes)
            err = lfs_encode_read(revision, i, 0, offset_bytes + (uint32_t)old_bytes,
                                  part_bytes - old_bytes, data + old_bytes);
        *failed = err == -EIO ? lfs_bit(i) : 0;
        if (err)
            return err;
        sources->covers[i].sum += lfs_cover_sum(data, part_bytes, offset_bytes);
        LFS_EACH_BIT(guard, part_bytes ? revision->involved : 0)
        lfs_code_add(lfs_revision_sum(revision, guard), data, part_bytes,
                     factor_of(revision, guard, i));
    }
    return lfs_revision_write(revision, size_bytes);
}

static void set_covers(struct lfs_revision *revision, const struct sources *sources)
{
    LFS_EACH_BIT(guard, revision->involved)
    for (uint32_t i = 0; i < revision->log->pool.code.data; i++)
        lfs_revision_at(revision, guard)->next.covers[i] =
            factor_of(revision, guard, i) ? sources->covers[i] : (struct lfs_cover){0};
}

static int sum_all(struct lfs_revision *revision, uint64_t positions, struct sources *sources,
                   uint64_t *failed)
{
    uint32_t end_bytes = 0;
    int err = lfs_revision_begin(revision, positions, LFS_NO_POSITION);

    for (uint32_t i = 0; i < revision->log->pool.code.data; i++) {
        sources->covers[i].sum = 0;
        end_bytes = (uint32_t)lfs_max(end_bytes, sources->covers[i].size_bytes);
    }
    set_covers(revision, sources);
    while (!err && revision->involved && lfs_revision_extent(revision) < end_bytes)
        err =
            sum_piece(revision, sources,
                      lfs_min(LFS_PIECE_BYTES, end_bytes - lfs_revision_extent(revision)), failed);
    set_covers(revision, sources);
    if (!err)
        err = lfs_revision_publish(revision);
    if (err)
        lfs_revision_cancel(revision);
    return err;
}

static bool is_wanted(const struct lfs_revision *revision, uint64_t positions, uint32_t position)
{
    return lfs_code_write_group(&revision->log->pool.code, position) & positions &&
           revision->group->disks[position] != LFS_NO_DISK;
}

static int find_sources(struct lfs_revision *revision, uint64_t positions,
                        const uint32_t *sizes_bytes, struct sources *sources, uint64_t *damaged)
{
    for (uint32_t i = 0; i < revision->log->pool.code.data; i++) {
        sources->covers[i].size_bytes = is_wanted(revision, positions, i) ? sizes_bytes[i] : 0;
        sources->rebuilt_bytes[i] = lfs_encode_cover(revision, i).size_bytes;
        if (!sources->covers[i].size_bytes || !sources->rebuilt_bytes[i])
            continue;

        const int err = lfs_encode_recover(revision, i, NULL, NULL, &sources->avoid[i]);
        if (err == -ENOMEM)
            return err;
        *damaged |= (uint64_t)(err != 0) << i;
        if (!lfs_shelf_is_usable(revision->log->shelf, revision->group->disks[i]))
            sources->covers[i].size_bytes = err ? 0 : sources->rebuilt_bytes[i];
    }
    return 0;
}

int lfs_encode_afresh(struct lfs_revision *revision, uint64_t positions,
                      const uint32_t *sizes_bytes, uint64_t *damaged)
{
    struct sources sources = {0};
    uint64_t failed = 0;
    int err = lfs_revision_finish(revision);

    *damaged = 0;
    if (!err)
        err = find_sources(revision, positions, sizes_bytes, &sources, damaged);
    while (!err && (err = sum_all(revision, positions, &sources, &failed)) && failed) {
        sources.covers[__builtin_ctzll(failed)].size_bytes = 0;
        *damaged |= failed;
        failed = 0;
        err = 0;
    }
    if (!err)
        err = lfs_revision_finish(revision);
    return err ? err : lfs_group_commit(revision->log, revision->group);
}

/* -LFS_ECORRUPT if the member is not what the parity took in, so that this would spoil it. */
static int subtract(struct lfs_revision *revision, uint32_t position)
{
    const struct lfs_cover whole = lfs_encode_cover(revision, position);
    uint8_t *data = lfs_revision_buffer(revision, 0);
    uint32_t end_bytes = 0;
    uint64_t sum = 0;

    LFS_EACH_BIT(guard, revision->involved)
    {
        struct lfs_version *next = &lfs_revision_at(revision, guard)->next;

        next->covers[position] = (struct lfs_cover){0};
        end_bytes =
            (uint32_t)lfs_max(end_bytes, lfs_version_bytes(next, revision->log->pool.code.data));
    }

    int err = lfs_revision_publish(revision);
    /* With no other member there is nothing to subtract it from. */
    for (uint32_t at = 0; !err && revision->involved && end_bytes && at < whole.size_bytes;
         at += LFS_PIECE_BYTES) {
        const size_t size_bytes = lfs_min(LFS_PIECE_BYTES, whole.size_bytes - at);

        err = lfs_revision_read_settled(revision, size_bytes);
        if (!err)
            err = lfs_revision_read(revision, position, at, size_bytes, data);
        if (err)
            break;
        sum += lfs_cover_sum(data, size_bytes, at);
        LFS_EACH_BIT(guard, revision->involved)
        {
            const struct lfs_cover *own =
                &lfs_revision_at(revision, guard)->settled.covers[position];

            lfs_code_add(lfs_revision_sum(revision, guard), data,
                         lfs_min(size_bytes, lfs_excess(own->size_bytes, at)),
                         factor_of(revision, guard, position));
        }
        err = lfs_revision_write(revision, size_bytes);
    }
    return !err && revision->involved && end_bytes && sum != whole.sum ? -LFS_ECORRUPT : err;
}

int lfs_encode_detach(struct lfs_revision *revision, uint32_t position)
{
    const uint64_t guards = lfs_group_guards(revision->log, revision->group, position);
    uint32_t sizes_bytes[LFS_CODE_DATA_MAX] = {0};
    uint64_t damaged;
    int err = lfs_revision_finish(revision);

    if (!err)
        err = lfs_revision_begin(revision, guards, LFS_NO_POSITION);
    if (err)
        return err;
    err = subtract(revision, position);
    if (!err)
        err = lfs_revision_finish(revision);
    if (!err)
        return lfs_group_commit(revision->log, revision->group);
    lfs_revision_cancel(revision);
    if (err == -ENOMEM)
        return err;
    for (uint32_t i = 0; i < revision->log->pool.code.data; i++)
        sizes_bytes[i] = i == position ? 0 : lfs_encode_cover(revision, i).size_bytes;
    return lfs_encode_afresh(revision, guards & lfs_group_usable(revision->log, revision->group),
                             sizes_bytes, &damaged);
}
