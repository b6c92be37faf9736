/* A trace: CSV with the columns time, op, path, size and perhaps offset. lfsctl(8) has the rules.
 */
#ifndef TOOLS_SIM_TRACE_H
#define TOOLS_SIM_TRACE_H

#include "fs/base/lines.h"
#include "tools/sim/tape.h"

/* Both fill and finish an empty tape. An error names its line. */
int sim_trace_read(struct lfs_lines *lines, struct sim_tape *tape, struct lfs_error *error);

/* "-" is standard input. */
int sim_trace_load(const char *path, struct sim_tape *tape, struct lfs_error *error);

#endif
