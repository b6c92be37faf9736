/* What each kind of request does to the pool. Those that take time return when they are done. */
#ifndef TOOLS_SIM_FILES_H
#define TOOLS_SIM_FILES_H

#include "tools/sim/state.h"

lfs_ns_t sim_files_read(struct sim *sim, struct sim_extent extent);

/* With `replaces`, the file ends where the extent does. */
lfs_ns_t sim_files_write(struct sim *sim, struct sim_extent extent, bool replaces);

#endif
