/*
 * The page cache, as ranges of files. The daemon's policy picks what goes; or else an oracle does,
 * which drops the file that is read again last.
 */
#ifndef TOOLS_SIM_PAGES_H
#define TOOLS_SIM_PAGES_H

#include "tools/sim/drives.h"
#include "tools/sim/ranges.h"

struct sim_pages;

int sim_pages_create(const struct sim_config *config, const struct sim_tape *tape,
                     const struct sim_drives *drives, struct sim_pages **pages);
void sim_pages_destroy(struct sim_pages *pages);

/* Narrows the extent to its first part that is not cached. False if all of it is. */
bool sim_pages_first_gap(const struct sim_pages *pages, struct sim_extent *extent);

/* A gap is being read from this disk, and will be there at ready_ns. */
int sim_pages_admit(struct sim_pages *pages, struct sim_extent gap, lfs_disk_id_t disk,
                    lfs_ns_t ready_ns);

/* Reads what is cached of the extent, and returns when all that is there. */
lfs_ns_t sim_pages_use(struct sim_pages *pages, struct sim_extent extent);

void sim_pages_drop(struct sim_pages *pages, struct sim_extent extent);

/* After each request: evicts down to the limit. */
void sim_pages_settle(struct sim_pages *pages, const struct sim_request *request);

#endif
