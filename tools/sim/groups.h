/* Which disks are members: reliability groups, their growth from spares, and the cull. */
#ifndef TOOLS_SIM_GROUPS_H
#define TOOLS_SIM_GROUPS_H

#include "tools/sim/state.h"

/* Without growth, forms the groups in the order of the disks, as mkfs does. */
void sim_groups_start(struct sim *sim);

/* Forms groups while this much more data would pass the trigger, and spares last. */
void sim_groups_grow(struct sim *sim, uint64_t more_bytes);

/* Retires the least efficient disks that hold data. Moving it is the cleaner's job. */
void sim_groups_cull(struct sim *sim);

/* Fills in each disk's role and membership. */
void sim_groups_report(const struct sim *sim, struct sim_result *result);

#endif
