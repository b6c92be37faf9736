/*
 * What a simulation plays: requests in order of time, and the files that exist before the first.
 * A trace or a workload is put on tape once, and then played under any number of settings.
 * Memory grows with the files; the requests lie in a temporary file, 40 bytes each.
 */
#ifndef TOOLS_SIM_TAPE_H
#define TOOLS_SIM_TAPE_H

#include "tools/sim/spool.h"

#include <coldlfs/error.h>

#define SIM_REQUESTS_MAX 200000000u
#define SIM_FILE_MAX_BYTES (UINT64_C(1) << 50)
#define SIM_YEARS_MAX 100
#define SIM_DAY_SECONDS 86400.0

struct sim_tape;

struct sim_tape_facts {
    uint32_t files;
    uint64_t requests;
    uint64_t out_of_order; /* requests that came after a later one */
    lfs_ns_t start_ns, end_ns;
};

int sim_tape_create(struct sim_tape **tape, struct lfs_error *error);
void sim_tape_destroy(struct sim_tape *tape);

/* The file exists before the run. One that is read before it is written need not be declared. */
int sim_tape_store(struct sim_tape *tape, uint32_t file, uint64_t size_bytes,
                   struct lfs_error *error);

/* In any order of time. */
int sim_tape_add(struct sim_tape *tape, const struct sim_request *request, struct lfs_error *error);

/* The run includes this moment, even if no request comes so early or so late. */
void sim_tape_reach(struct sim_tape *tape, lfs_ns_t time_ns);

/* Nothing can be added after it, and nothing below may be called before. */
int sim_tape_finish(struct sim_tape *tape, struct lfs_error *error);

const struct sim_tape_facts *sim_tape_facts(const struct sim_tape *tape);
uint64_t sim_tape_stored_bytes(const struct sim_tape *tape, uint32_t file);
uint32_t sim_tape_first_read(const struct sim_tape *tape, uint32_t file);
void sim_tape_rewind(const struct sim_tape *tape, struct sim_cursor *cursor);

/* Explains an error of the cursor or the temporary file, and returns it. */
int sim_tape_fail(struct lfs_error *error, int err);

#endif
