/*
 * The drives and the clock. Each drive serves its transfers in order of arrival, and the daemon's
 * disk check stops it. A stop runs to its end before a start can begin, and starts take turns.
 */
#ifndef TOOLS_SIM_DRIVES_H
#define TOOLS_SIM_DRIVES_H

#include "tools/sim/sim.h"

struct sim_drives;

struct sim_transfer {
    lfs_disk_id_t disk;
    uint64_t size_bytes;
    uint32_t seeks;
    bool write;
    bool upkeep; /* for the cleaner: no sign of what will be wanted next */
};

/*
 * All start spinning, at time 0. `result` has a place for each and must outlive them. A transfer
 * counts as many accesses as the daemon would have split it into.
 */
int sim_drives_create(const struct sim_config *config, lfs_ns_t span_ns, uint64_t batch_bytes,
                      struct sim_result *result, struct sim_drives **drives);
void sim_drives_destroy(struct sim_drives *drives);

lfs_ns_t sim_drives_now_ns(const struct sim_drives *drives);
void sim_drives_advance(struct sim_drives *drives, lfs_ns_t until_ns);

/* Wakes the drive if it must. Returns when the transfer will be done. */
lfs_ns_t sim_drives_submit(struct sim_drives *drives, const struct sim_transfer *transfer);

/* Spinning, or about to. */
bool sim_drives_is_awake(const struct sim_drives *drives, lfs_disk_id_t disk);
lfs_ns_t sim_drives_woken_ns(const struct sim_drives *drives, lfs_disk_id_t disk);
bool sim_drives_is_kept(const struct sim_drives *drives, lfs_disk_id_t disk);
void sim_drives_set_head(struct sim_drives *drives, lfs_disk_id_t disk, bool head);

/*
 * Runs on until every queue is empty, and fills in the result's time, energy and spin-ups.
 * -ENOMEM or -ERANGE if a transfer could not be queued, for memory or for the end of time.
 */
int sim_drives_finish(struct sim_drives *drives);

#endif
