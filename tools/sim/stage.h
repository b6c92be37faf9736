/*
 * stage_writes: the head's writes go to the first cache drive, and are drained in one burst when
 * the stage is full, when the oldest reaches stage_age, or when their data disk is awake anyway.
 *
 * The bytes get their final place in the log at once, and only the transfers are put off. So unlike
 * the daemon, it does not drain onto some other disk that happens to spin.
 */
#ifndef TOOLS_SIM_STAGE_H
#define TOOLS_SIM_STAGE_H

#include "tools/sim/state.h"

/* The part of each cache drive that is set aside for it, whether or not it is used. */
uint64_t sim_stage_bytes(const struct sim *sim);

bool sim_stage_is_on(const struct sim *sim);

/* Takes a write that is meant for a data disk. Returns when the cache drive has it. */
lfs_ns_t sim_stage_write(struct sim *sim, const struct sim_transfer *write);

/* After each request: brings sim->drain_ns forward if a drain would wake nothing. */
void sim_stage_watch(struct sim *sim);

/* Once sim->drain_ns has come, and the head is flushed. */
void sim_stage_drain(struct sim *sim);

#endif
