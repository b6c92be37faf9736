/* The cleaner, and migration, which is its work too: one segment at a time, at the disks' pace. */
#ifndef TOOLS_SIM_CLEANER_H
#define TOOLS_SIM_CLEANER_H

#include "tools/sim/state.h"

/* Sets sim->cleaner, even on failure. */
int sim_cleaner_create(struct sim *sim);
void sim_cleaner_destroy(struct sim_cleaner *cleaner);

/* When sim_cleaner_step() is due, or LFS_NEVER. */
lfs_ns_t sim_cleaner_next_ns(const struct sim *sim);
void sim_cleaner_step(struct sim *sim);

/* Before the head takes more: cleans at once while the reserve is short, as writers would wait. */
void sim_cleaner_admit(struct sim *sim);

#endif
