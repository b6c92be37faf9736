#include "tests/crash/contents.h"

#include "fs/base/arith.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"

#include <stdlib.h>
#include <string.h>

const uint8_t *noise(void)
{
    static uint8_t bytes[NOISE_BYTES];
    static bool filled;

    if (!filled) {
        random_fill(&(struct random){1}, bytes, sizeof bytes);
        filled = true;
    }
    return bytes;
}

static uint64_t end_of(const struct piece *piece)
{
    return piece->offset_bytes + piece->size_bytes;
}

static struct contents with_room(size_t count)
{
    struct contents contents = {reallocarray(NULL, count + 1, sizeof(struct piece)), 0};

    assert_non_null(contents.pieces);
    return contents;
}

/* Appends the parts of `from` that lie in the range, moved by `shift`. */
static void append_range(struct contents *to, const struct contents *from, uint64_t from_bytes,
                         uint64_t to_bytes, uint64_t shift)
{
    for (size_t i = 0; i < from->count; i++) {
        const struct piece *piece = &from->pieces[i];
        const uint64_t start = lfs_max(piece->offset_bytes, from_bytes);
        const uint64_t end = lfs_min(end_of(piece), to_bytes);

        if (start < end)
            to->pieces[to->count++] = (struct piece){start + shift, end - start,
                                                     piece->source + start - piece->offset_bytes};
    }
}

void contents_free(struct contents *contents)
{
    free(contents->pieces);
    *contents = (struct contents){0};
}

struct contents contents_copy(const struct contents *contents)
{
    struct contents copy = with_room(contents->count);

    append_range(&copy, contents, 0, UINT64_MAX, 0);
    return copy;
}

void contents_clone(struct contents *to, uint64_t to_bytes, const struct contents *from,
                    uint64_t from_bytes, uint64_t size_bytes)
{
    struct contents joined = with_room(to->count + from->count + 1);

    append_range(&joined, to, 0, to_bytes, 0);
    append_range(&joined, from, from_bytes, from_bytes + size_bytes, to_bytes - from_bytes);
    append_range(&joined, to, to_bytes + size_bytes, UINT64_MAX, 0);
    contents_free(to);
    *to = joined;
}

void contents_punch(struct contents *contents, uint64_t from_bytes, uint64_t to_bytes)
{
    contents_clone(contents, from_bytes, &(struct contents){0}, 0, to_bytes - from_bytes);
}

void contents_write(struct contents *contents, struct piece piece)
{
    contents_clone(contents, piece.offset_bytes, &(struct contents){&piece, 1}, piece.offset_bytes,
                   piece.size_bytes);
}

/* NULL stands for zeros. */
static size_t equal_bytes(const uint8_t *data, const uint8_t *wanted, size_t size)
{
    size_t same = 0;

    if (wanted ? !memcmp(data, wanted, size) : !data[0] && !memcmp(data, data + 1, size - 1))
        return size;
    while (data[same] == (wanted ? wanted[same] : 0))
        same++;
    return same;
}

size_t contents_match(const struct contents *contents, uint64_t offset_bytes, struct lfs_bytes data)
{
    const struct piece *piece = contents->pieces;
    size_t left = contents->count, done = 0;

    while (done < data.size) {
        const uint64_t at = offset_bytes + done;

        for (; left && end_of(piece) <= at; left--)
            piece++;

        const bool hole = !left || piece->offset_bytes > at;
        const uint64_t end = !left ? UINT64_MAX : hole ? piece->offset_bytes : end_of(piece);
        const size_t size = lfs_min(end - at, data.size - done);
        const size_t same =
            equal_bytes(data.data + done,
                        hole ? NULL : noise() + piece->source + (at - piece->offset_bytes), size);

        done += same;
        if (same < size)
            break;
    }
    return done;
}
