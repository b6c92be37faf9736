/* A small seeded generator: the same seed gives the same test on every machine. */
#ifndef TESTS_RANDOM_H
#define TESTS_RANDOM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct random {
    uint64_t state; /* any value is a good seed */
};

uint64_t random_next(struct random *random);

/* In [0, bound), or 0 if bound is. */
uint64_t random_below(struct random *random, uint64_t bound);

/* In [least, most]. */
uint64_t random_between(struct random *random, uint64_t least, uint64_t most);

bool random_chance(struct random *random, unsigned percent);
void random_fill(struct random *random, void *data, size_t size);

#endif
