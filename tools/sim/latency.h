/* How long requests took, in constant memory: a histogram with steps of 1%. Start it zeroed. */
#ifndef TOOLS_SIM_LATENCY_H
#define TOOLS_SIM_LATENCY_H

#include <coldlfs/types.h>

#define SIM_LATENCY_STEPS 3600u

struct sim_latency {
    uint64_t count;
    double total_seconds, most_seconds;
    uint32_t steps[SIM_LATENCY_STEPS];
};

void sim_latency_add(struct sim_latency *latency, double seconds);
double sim_latency_mean(const struct sim_latency *latency);

/* The time that this percentage of requests kept within; at most 1% too high. 0 without any. */
double sim_latency_percentile(const struct sim_latency *latency, double percent);

/* The share of requests that took longer. */
double sim_latency_beyond(const struct sim_latency *latency, double seconds);

#endif
