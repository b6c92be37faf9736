/* Which segment a round of the cleaner takes next. */
#ifndef TOOLS_SIM_VICTIMS_H
#define TOOLS_SIM_VICTIMS_H

#include "cleaner/policy.h"
#include "tools/sim/state.h"

struct sim_victim;

/* Start it zeroed, and free() the list. */
struct sim_victims {
    lfs_slot_t slot;         /* on the round's disk; set it to 0 for each round */
    struct sim_victim *list; /* for greedy rounds, the best first; it lasts for several */
    size_t next, count;
};

/* NULL when the round is over. */
struct sim_segment *sim_victims_next(struct sim_victims *victims, struct sim *sim,
                                     const struct lfs_clean_view *view,
                                     const struct lfs_round *round);

#endif
