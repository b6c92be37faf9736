/*
 * Made-up requests, seeded.
 *
 * `poisson` is the workload of SmartIdle: reads at a steady rate of files that are all equally
 * popular, with sizes in 80 classes by Zipf's law. The other three are the daily workloads of
 * Adams, Miller and Storer: nine requests in ten come between 06:00 and 18:00, new files are
 * written all along, and reads go to any file (`random`), mostly to a fifth of them (`8020`), or in
 * bursts to files that were written together (`correlated`).
 */
#ifndef TOOLS_SIM_WORKLOAD_H
#define TOOLS_SIM_WORKLOAD_H

#include "tools/sim/tape.h"

#include <coldlfs/profile.h>

#define SIM_DEFAULT_SEED 1u

enum sim_pattern {
    SIM_POISSON,
    SIM_RANDOM,
    SIM_8020,
    SIM_CORRELATED,
};

struct sim_workload {
    enum sim_pattern pattern;
    double days;
    double file_bytes;   /* on average */
    double stored_bytes; /* before the run */
    double rate;         /* poisson: reads a second */
    /* The daily ones, each for a week. */
    double write_bytes, rewrite_bytes, read_bytes;
    double read_percent; /* of what is stored by then, besides read_bytes */
};

/*
 * "NAME" or "NAME,KEY=VALUE,...". What is not given is as published, but scaled down if it would
 * fill more than four fifths of this capacity.
 */
int sim_workload_parse(const char *text, uint64_t capacity_bytes, struct sim_workload *workload,
                       struct lfs_error *error);

/* With every value, as sim_workload_parse() takes it. */
void sim_workload_format(const struct sim_workload *workload, char *text, size_t size);

/* Fills and finishes an empty tape. */
int sim_workload_generate(const struct sim_workload *workload, uint64_t seed, struct sim_tape *tape,
                          struct lfs_error *error);

/* A drive drawn from the ranges that Adams, Miller and Storer give. */
struct lfs_profile sim_mixed_profile(uint64_t seed, lfs_disk_id_t disk);

#endif
