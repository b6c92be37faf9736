#include "tests/support/random.h"

#include <string.h>

/* SplitMix64. */
uint64_t random_next(struct random *random)
{
    uint64_t value = random->state += UINT64_C(0x9e3779b97f4a7c15);

    value = (value ^ (value >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    value = (value ^ (value >> 27)) * UINT64_C(0x94d049bb133111eb);
    return value ^ (value >> 31);
}

uint64_t random_below(struct random *random, uint64_t bound)
{
    return bound ? random_next(random) % bound : 0;
}

uint64_t random_between(struct random *random, uint64_t least, uint64_t most)
{
    return least + random_below(random, most - least + 1);
}

bool random_chance(struct random *random, unsigned percent)
{
    return random_below(random, 100) < percent;
}

void random_fill(struct random *random, void *data, size_t size)
{
    struct random local = *random; /* cannot alias the data, so it stays in a register */
    uint8_t *at = data;

    for (; size >= sizeof(uint64_t); size -= sizeof(uint64_t), at += sizeof(uint64_t)) {
        const uint64_t value = random_next(&local);

        memcpy(at, &value, sizeof value);
    }
    for (; size; size--)
        *at++ = (uint8_t)random_next(&local);
    *random = local;
}
