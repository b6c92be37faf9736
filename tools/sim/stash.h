/*
 * The read cache on the cache drives, by the daemon's policy, a chunk at a time. With several
 * drives, each file belongs to one. Without any, sim->stash is NULL and holds nothing.
 */
#ifndef TOOLS_SIM_STASH_H
#define TOOLS_SIM_STASH_H

#include "tools/sim/state.h"

/* Sets sim->stash, even on failure. Each drive gives it this much. */
int sim_stash_create(struct sim *sim, uint64_t capacity_bytes);
void sim_stash_destroy(struct sim_stash *stash);

lfs_disk_id_t sim_stash_drive(const struct sim *sim, uint32_t file);

/*
 * Narrows the extent to its first run of chunks that are all held or all not, and says which. A
 * chunk counts as held if it is there as far as wanted_bytes, where the read ends.
 */
bool sim_stash_first_run(const struct sim *sim, struct sim_extent *extent, uint64_t wanted_bytes);

/* After every read: writes to the drive what the policy admits. */
void sim_stash_note(struct sim *sim, struct sim_extent read);

/* Before these bytes change or go. */
void sim_stash_drop(struct sim *sim, struct sim_extent extent);

#endif
