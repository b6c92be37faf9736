/*
 * Transfers as a code changes them. The segments in one slot of a group's data disks are taken to
 * form a stripe. Without a code, each of these is a single transfer.
 */
#ifndef TOOLS_SIM_PARITY_H
#define TOOLS_SIM_PARITY_H

#include "tools/sim/state.h"

/* Makes the disk's write group the head, or ends that. */
void sim_parity_set_head(struct sim *sim, lfs_disk_id_t disk, bool head);

/* Whether it and its connected parity disks all are. */
bool sim_parity_is_awake(const struct sim *sim, lfs_disk_id_t disk);

/* Also writes the connected parity. Returns when the data is written; for upkeep, the parity too.
 */
lfs_ns_t sim_parity_write(struct sim *sim, const struct sim_transfer *write, lfs_slot_t slot);

/* With parity=deferred, once sim->catch_up_ns has come: reads back what parity lacks, and writes
 * it. */
void sim_parity_catch_up(struct sim *sim);

/* Rebuilds from disks that are awake if that beats a wake, and says whether it did. */
bool sim_parity_read(struct sim *sim, const struct sim_transfer *read, lfs_slot_t slot,
                     struct sim_fetched *fetched);

#endif
