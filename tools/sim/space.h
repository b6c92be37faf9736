/* Segments in use and free, and which disk gives the next one. */
#ifndef TOOLS_SIM_SPACE_H
#define TOOLS_SIM_SPACE_H

#include "tools/sim/state.h"

/* As mkfs would choose, but smaller for disks that are scaled down below its least size. */
uint32_t sim_space_segment_bytes(const struct sim_config *config);
lfs_slot_t sim_space_slots_in(const struct sim *sim, uint64_t disk_bytes);

uint64_t sim_space_capacity_bytes(const struct sim *sim);
uint64_t sim_space_reserve_slots(const struct sim *sim);
struct lfs_ages sim_space_ages(const struct sim *sim);

/* May be a little out of date. */
const struct sim_census *sim_space_census(struct sim *sim, lfs_disk_id_t id);

struct lfs_candidate sim_space_describe(struct sim *sim, lfs_disk_id_t id);

/* Stays on the stream's disk while that has room. LFS_NO_DISK after a failure. */
lfs_disk_id_t sim_space_choose(struct sim *sim, const struct sim_stream *stream);

/* NULL after a failure. */
struct sim_segment *sim_space_claim(struct sim *sim, lfs_disk_id_t id);

/* Frees the segment if nothing lives in it and no stream is filling it. */
void sim_space_reap(struct sim *sim, struct sim_segment *segment);

#endif
