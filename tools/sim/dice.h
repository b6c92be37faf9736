/* Seeded chance: the same seed gives the same run. */
#ifndef TOOLS_SIM_DICE_H
#define TOOLS_SIM_DICE_H

#include <coldlfs/types.h>

struct sim_dice {
    uint64_t seed, throws;
};

/* In [0, 1), and always the same for one seed and key: a fact about a file that takes no memory. */
double sim_lot(uint64_t seed, uint64_t key);

/* In [0, 1). */
double sim_uniform(struct sim_dice *dice);

/* In [0, bound), for a bound above 0. */
uint32_t sim_below(struct sim_dice *dice, uint32_t bound);

/* The time to the next event of a Poisson process. */
double sim_exponential(struct sim_dice *dice, double rate);

#endif
