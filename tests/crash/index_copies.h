/* Earlier commits of a pool's index, to put back after a power cut. */
#ifndef TESTS_CRASH_INDEX_COPIES_H
#define TESTS_CRASH_INDEX_COPIES_H

#include "tests/support/random.h"

#include <coldlfs/types.h>

#define INDEX_COPIES 6u

/* Start it zeroed. */
struct index_copies {
    struct index_copy {
        uint8_t *data;
        size_t size_bytes;
    } copies[INDEX_COPIES];
    size_t count;
    uint64_t last_hash;
};

void index_copy_take(struct index_copy *copy, const char *directory);
void index_copy_put_back(const struct index_copy *copy, const char *directory);
void index_delete(const char *directory);

/* Between steps. Keeps the index if it has changed; old copies give way at random. */
void index_copies_note(struct index_copies *copies, const char *directory, struct random *random);
void index_copies_free(struct index_copies *copies);

#endif
