/*
 * A write lands at once and remembers the bytes that it covered. A cut swaps those back, newest
 * first, which leaves the durable image on the medium and the new bytes in the list; each write is
 * then played again according to its fate.
 */
#include "tests/support/medium.h"

#include "tests/support/scratch.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define SECTOR_BYTES 512u

struct unflushed {
    uint64_t offset_bytes;
    size_t size_bytes;
    size_t other_at; /* in `others`: the version that is not on the medium */
};

enum fate {
    KEEP,
    LOSE,
    KEEP_FRONT,
    TEAR_ONE,
    TEAR_MANY,
    GARBLE,
    FATES
};

/* Tests that fail the Nth malloc() wrap that name; a disk must go on working meanwhile. */
static void *grow(void *memory, size_t count, size_t size)
{
    memory = reallocarray(memory, count, size);
    assert_non_null(memory);
    return memory;
}

void medium_init(struct medium *medium, uint64_t size_bytes)
{
    void *bytes = mmap(NULL, size_bytes, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

    assert_true(bytes != MAP_FAILED);
    /* The index is vetted in a child process, which would make every page fault again. */
    madvise(bytes, size_bytes, MADV_DONTFORK);
    if (size_bytes <= 256 * LFS_MIB)
        madvise(bytes, size_bytes, MADV_HUGEPAGE);
    *medium = (struct medium){.bytes = bytes, .size_bytes = size_bytes};
}

void medium_destroy(struct medium *medium)
{
    free(medium->unflushed);
    free(medium->others);
    munmap(medium->bytes, medium->size_bytes);
}

void medium_write(struct medium *medium, const struct lfs_write *write)
{
    uint8_t *target = medium->bytes + write->offset_bytes;
    const size_t old_at = medium->others_bytes;

    medium->others_bytes += write->size_bytes;
    if (medium->others_bytes > medium->others_capacity) {
        medium->others_capacity = 2 * medium->others_bytes;
        medium->others = grow(medium->others, medium->others_capacity, 1);
    }
    if (medium->unflushed_count == medium->unflushed_capacity) {
        medium->unflushed_capacity = 2 * medium->unflushed_capacity + 8;
        medium->unflushed =
            grow(medium->unflushed, medium->unflushed_capacity, sizeof *medium->unflushed);
    }
    medium->unflushed[medium->unflushed_count++] =
        (struct unflushed){write->offset_bytes, write->size_bytes, old_at};
    memcpy(medium->others + old_at, target, write->size_bytes);
    memcpy(target, write->data, write->size_bytes);
}

void medium_flush(struct medium *medium)
{
    medium->unflushed_count = medium->others_bytes = 0;
}

static void roll_back(struct medium *medium)
{
    for (size_t i = medium->unflushed_count; i--;) {
        const struct unflushed *write = &medium->unflushed[i];
        uint8_t *target = medium->bytes + write->offset_bytes;
        uint8_t *other = medium->others + write->other_at;
        uint8_t block[LFS_BLOCK_BYTES];

        for (size_t at = 0; at < write->size_bytes; at += sizeof block) {
            memcpy(block, target + at, sizeof block);
            memcpy(target + at, other + at, sizeof block);
            memcpy(other + at, block, sizeof block);
        }
    }
}

void medium_lose(struct medium *medium)
{
    roll_back(medium);
    medium_flush(medium);
}

static void shuffle(struct medium *medium, struct random *random)
{
    for (size_t i = medium->unflushed_count; i > 1; i--) {
        struct unflushed *chosen = &medium->unflushed[random_below(random, i)];
        const struct unflushed last = medium->unflushed[i - 1];

        medium->unflushed[i - 1] = *chosen;
        *chosen = last;
    }
}

static void replay(struct medium *medium, const struct unflushed *write, enum fate fate,
                   struct random *random)
{
    const size_t victim = random_below(random, write->size_bytes / SECTOR_BYTES) * SECTOR_BYTES;
    uint8_t *target = medium->bytes + write->offset_bytes;

    for (size_t at = 0; at < write->size_bytes; at += SECTOR_BYTES) {
        const bool lost = fate == LOSE || (fate == KEEP_FRONT && at >= victim) ||
                          (fate == TEAR_ONE && at == victim) ||
                          (fate == TEAR_MANY && random_chance(random, 50));

        if (!lost)
            memcpy(target + at, medium->others + write->other_at + at, SECTOR_BYTES);
    }
    if (fate == GARBLE)
        random_fill(random, target + victim, SECTOR_BYTES);
}

void medium_cut(struct medium *medium, struct random *random)
{
    /* With one rate for all cuts, a long run of writes would never survive nearly whole. */
    static const unsigned keep_percents[] = {0, 50, 85, 100};
    const unsigned keep_percent = keep_percents[random_below(random, 4)];

    roll_back(medium);
    shuffle(medium, random);
    for (size_t i = 0; i < medium->unflushed_count; i++) {
        const enum fate fate = random_chance(random, keep_percent)
                                   ? KEEP
                                   : (enum fate)random_between(random, LOSE, FATES - 1);

        replay(medium, &medium->unflushed[i], fate, random);
    }
    medium_flush(medium);
}
