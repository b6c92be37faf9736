#include "tools/sim/latency.h"

#include <math.h>

/* Step 0 holds what took no more than this, and counts as no time at all. */
#define LEAST_SECONDS 1e-6
#define GROWTH 1.01

static size_t step_of(double seconds)
{
    if (seconds <= LEAST_SECONDS)
        return 0;
    return (size_t)fmin(ceil(log(seconds / LEAST_SECONDS) / log(GROWTH)), SIM_LATENCY_STEPS - 1);
}

void sim_latency_add(struct sim_latency *latency, double seconds)
{
    latency->count++;
    latency->total_seconds += seconds;
    latency->most_seconds = fmax(latency->most_seconds, seconds);
    latency->steps[step_of(seconds)]++;
}

double sim_latency_mean(const struct sim_latency *latency)
{
    return latency->count ? latency->total_seconds / (double)latency->count : 0;
}

double sim_latency_percentile(const struct sim_latency *latency, double percent)
{
    const double wanted = fmax(1, ceil((double)latency->count * percent / 100 - 1e-6));
    uint64_t seen = 0;

    for (size_t step = 0; step < SIM_LATENCY_STEPS - 1; step++) {
        seen += latency->steps[step];
        if ((double)seen >= wanted)
            return step ? fmin(LEAST_SECONDS * pow(GROWTH, (double)step), latency->most_seconds)
                        : 0;
    }
    return latency->most_seconds;
}

double sim_latency_beyond(const struct sim_latency *latency, double seconds)
{
    uint64_t slower = 0;

    for (size_t step = step_of(seconds) + 1; step < SIM_LATENCY_STEPS; step++)
        slower += latency->steps[step];
    return slower ? (double)slower / (double)latency->count : 0;
}
