#include "tools/sim/dice.h"

#include "fs/base/hash.h"

#include <endian.h>
#include <math.h>

double sim_lot(uint64_t seed, uint64_t key)
{
    const uint64_t words[] = {htole64(seed), htole64(key)};

    return (double)(lfs_hash(words, sizeof words) >> 11) * 0x1p-53;
}

/* Its keys count down from the top, where no file's lies. */
double sim_uniform(struct sim_dice *dice)
{
    return sim_lot(dice->seed, ~dice->throws++);
}

uint32_t sim_below(struct sim_dice *dice, uint32_t bound)
{
    return (uint32_t)(sim_uniform(dice) * bound);
}

double sim_exponential(struct sim_dice *dice, double rate)
{
    return -log1p(-sim_uniform(dice)) / rate;
}
