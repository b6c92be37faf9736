#include "fs/power/queueing.h"

#include <math.h>

/* What an idle period holds once it has outlasted the threshold, on average. */
struct sleep {
    double setup, setup_m2; /* E[X] and E[X^2] */
    double standby_seconds;
};

/*
 * The moments of what is left of a spin-down when a request comes. The closed forms cancel badly
 * when requests are rare, and the series takes over.
 */
static void spin_down_left(double rate, double down, double *mean, double *m2)
{
    const double x = rate * down;

    if (x < 1e-3) {
        *mean = down * x * (1.0 / 2 - x / 6 + x * x / 24);
        *m2 = down * down * x * (1.0 / 3 - x / 12 + x * x / 60);
    } else {
        *mean = down + expm1(-x) / rate;
        *m2 = down * down - 2 * *mean / rate;
    }
}

static struct sleep sleep_of(const struct lfs_profile *profile, double rate)
{
    const double up = profile->spin_up_seconds;
    double left, left_m2;

    spin_down_left(rate, profile->spin_down_seconds, &left, &left_m2);
    return (struct sleep){up + left, up * up + 2 * up * left + left_m2,
                          exp(-rate * profile->spin_down_seconds) / rate};
}

static double utilisation(const struct lfs_load *load)
{
    return load->rate * load->service_seconds;
}

static double spinning_response(const struct lfs_load *load)
{
    if (utilisation(load) >= 1)
        return INFINITY;
    return load->service_seconds + load->rate * load->service_m2 / (2 * (1 - utilisation(load)));
}

double lfs_queueing_response(const struct lfs_profile *profile, const struct lfs_load *load,
                             double threshold)
{
    const struct sleep sleep = sleep_of(profile, load->rate);
    const double stops = exp(-load->rate * threshold);

    return spinning_response(load) + stops * (2 * sleep.setup + load->rate * sleep.setup_m2) /
                                         (2 * (1 + load->rate * stops * sleep.setup));
}

/* The drive works for a fixed share of the time; the threshold decides what the rest costs. */
static double resting_watts(const struct lfs_profile *profile, double rate, double threshold)
{
    const struct sleep sleep = sleep_of(profile, rate);
    const double stops = exp(-rate * threshold);
    const double idle_joules = profile->idle_watts * -expm1(-rate * threshold) / rate;
    const double sleep_joules = profile->spin_down_seconds * profile->spin_down_watts +
                                sleep.standby_seconds * profile->standby_watts +
                                profile->spin_up_seconds * profile->spin_up_watts;

    return (idle_joules + stops * sleep_joules) / (1 / rate + stops * sleep.setup);
}

double lfs_queueing_watts(const struct lfs_profile *profile, const struct lfs_load *load,
                          double threshold)
{
    const double busy = fmin(1, utilisation(load));

    return busy * profile->active_watts +
           (1 - busy) * resting_watts(profile, load->rate, threshold);
}

double lfs_queueing_starts(const struct lfs_profile *profile, const struct lfs_load *load,
                           double threshold)
{
    const double stops = exp(-load->rate * threshold);

    return fmax(0, 1 - utilisation(load)) * stops /
           (1 / load->rate + stops * sleep_of(profile, load->rate).setup);
}

bool lfs_queueing_pays(const struct lfs_profile *profile, const struct lfs_load *load)
{
    return utilisation(load) < 1 && resting_watts(profile, load->rate, 0) < profile->idle_watts;
}

/* Solves the response time for the share of idle periods that may end in a stop. */
double lfs_queueing_threshold(const struct lfs_profile *profile, const struct lfs_load *load,
                              double response_seconds)
{
    const double slack = response_seconds - spinning_response(load);

    if (slack <= 0 || !lfs_queueing_pays(profile, load))
        return INFINITY;

    const struct sleep sleep = sleep_of(profile, load->rate);
    const double weight = 2 * sleep.setup + load->rate * (sleep.setup_m2 - 2 * slack * sleep.setup);
    return weight <= 2 * slack ? 0 : log(weight / (2 * slack)) / load->rate;
}
