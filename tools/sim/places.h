/*
 * The layouts that the log is compared with. A file is given its disks when it is first written,
 * keeps them, and is overwritten in place at once. Their metadata is taken to cost nothing.
 */
#ifndef TOOLS_SIM_PLACES_H
#define TOOLS_SIM_PLACES_H

#include "tools/sim/state.h"

/* Sets sim->places, for free(). */
int sim_places_create(struct sim *sim);

/* Before the file's size changes. */
void sim_places_resize(struct sim *sim, uint32_t file, uint64_t size_bytes);

void sim_places_transfer(struct sim *sim, struct sim_extent extent, bool write,
                         struct sim_fetched *fetched);

#endif
