#include "fs/power/idle.h"

#include "fs/base/units.h"
#include "fs/power/profile.h"
#include "fs/power/queueing.h"

#define ADAPTIVE_SAMPLES 16u
#define SMART_SAMPLES 64u
/* By how much, in break-even times an idle period, another threshold must beat `auto`. */
#define ADAPTIVE_MARGIN 0.1
#define SILENCE_DOUBLINGS 24u

/* In break-even times. */
static const double candidates[LFS_IDLE_CANDIDATES] = {1.0 / 32, 1.0 / 8, 1.0 / 4, 1.0 / 2,
                                                       1,        2,       4,       8};

/* With both times in break-even times, a stop and a start cost 1. */
static double cost_of(double threshold, double period)
{
    return period < threshold ? period : threshold + 1;
}

/*
 * The average of the periods themselves would mislead: bursts of reads with long silences between
 * average out to a period that never occurs. So what is averaged is their cost at each threshold.
 */
void lfs_habits_idled(struct lfs_habits *habits, const struct lfs_profile *profile, double seconds)
{
    const double period = seconds / fmax(lfs_profile_break_even_seconds(profile), 1e-9);

    for (size_t i = 0; i < LFS_IDLE_CANDIDATES; i++) {
        const double regret = cost_of(candidates[i], period) - cost_of(1, period);

        habits->regret[i] += (regret - habits->regret[i]) / ADAPTIVE_SAMPLES;
    }
}

static double adaptive_seconds(const struct lfs_profile *profile, const struct lfs_habits *habits)
{
    double best = 1, least = -ADAPTIVE_MARGIN;

    for (size_t i = 0; i < LFS_IDLE_CANDIDATES; i++) {
        if (habits->regret[i] < least) {
            least = habits->regret[i];
            best = candidates[i];
        }
    }
    return best * lfs_profile_break_even_seconds(profile);
}

/* A plain mean at first, so that early samples are not dragged towards zero. */
static uint32_t one_more(uint32_t samples)
{
    return samples < SMART_SAMPLES ? samples + 1 : samples;
}

static double blend(double average, double sample, uint32_t samples)
{
    return average + (sample - average) / samples;
}

void lfs_habits_arrived(struct lfs_habits *habits, double gap_seconds)
{
    habits->gaps = one_more(habits->gaps);
    habits->gap_seconds = blend(habits->gap_seconds, gap_seconds, habits->gaps);
}

void lfs_habits_served(struct lfs_habits *habits, double seconds)
{
    habits->services = one_more(habits->services);
    habits->service_seconds = blend(habits->service_seconds, seconds, habits->services);
    habits->service_m2 = blend(habits->service_m2, seconds * seconds, habits->services);
}

static double smart_for_gap(const struct lfs_profile *profile, const struct lfs_habits *habits,
                            double gap_seconds, double response_seconds)
{
    const struct lfs_load load = {1 / fmax(gap_seconds, 1e-6), habits->service_seconds,
                                  habits->service_m2};

    return lfs_queueing_threshold(profile, &load, response_seconds);
}

/*
 * A rate measured in a busy hour says "never stop", and no request comes to correct it. But the
 * silence is a sample too: the drive stops once it is long enough to change the answer.
 */
static double smart_seconds(const struct lfs_profile *profile, const struct lfs_habits *habits,
                            double response_seconds)
{
    double silence = fmax(lfs_profile_break_even_seconds(profile), 1);

    if (!habits->gaps)
        return response_seconds > habits->service_seconds ? silence : INFINITY;

    const double measured = smart_for_gap(profile, habits, habits->gap_seconds, response_seconds);
    for (uint32_t i = 0; i < SILENCE_DOUBLINGS && silence < measured; i++) {
        const double gap = blend(habits->gap_seconds, silence, one_more(habits->gaps));

        if (gap > habits->gap_seconds &&
            smart_for_gap(profile, habits, gap, response_seconds) <= silence)
            return silence;
        silence *= 2;
    }
    return measured;
}

lfs_ns_t lfs_idle_ns(const struct lfs_options *options, const struct lfs_profile *profile,
                     const struct lfs_habits *habits)
{
    switch (options->idle_rule) {
    case LFS_IDLE_FIXED:
        return options->idle_ns;
    case LFS_IDLE_AUTO:
        return lfs_ns_of(lfs_profile_break_even_seconds(profile));
    case LFS_IDLE_ADAPTIVE:
        return lfs_ns_of(adaptive_seconds(profile, habits));
    case LFS_IDLE_SMART:
        return lfs_ns_of(smart_seconds(profile, habits, lfs_seconds(options->response_ns)));
    default:
        return LFS_NEVER;
    }
}
