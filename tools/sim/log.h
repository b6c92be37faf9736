/* Where each file's bytes lie in the log, and the two streams that append to it. */
#ifndef TOOLS_SIM_LOG_H
#define TOOLS_SIM_LOG_H

#include "tools/sim/state.h"

/* Opens the head's first segment. */
void sim_log_start(struct sim *sim);

/* The bytes die. */
void sim_log_punch(struct sim *sim, struct sim_extent extent);

/*
 * Appends as much of the extent as the stream's segment takes, and returns how much that was. None
 * of it may be live. `born` is 0 for new data, and else when the cleaner's data was written.
 */
uint64_t sim_log_append(struct sim *sim, struct sim_stream *stream, struct sim_extent extent,
                        uint32_t born);

/* The head takes the record of a change. It costs a write, but too little space to count. */
void sim_log_record(struct sim *sim);

/* Sends what the stream has appended to its disk. Returns when that is done. */
lfs_ns_t sim_log_flush(struct sim *sim, struct sim_stream *stream);

/* The stream's next bytes go to a new segment. */
void sim_log_seal(struct sim *sim, struct sim_stream *stream);

void sim_log_read(struct sim *sim, struct sim_extent extent, struct sim_fetched *fetched);

#endif
