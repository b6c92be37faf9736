#include "tools/sim/plan.h"

#include "fs/base/units.h"
#include "fs/power/profile.h"

static int check_load(const struct lfs_load *load, struct lfs_error *error)
{
    const double least_m2 = load->service_seconds * load->service_seconds;

    if (load->rate < 1e-12 || load->service_seconds < 1e-9)
        return lfs_fail(error, -EINVAL, "the rate and the service time must be above 0");
    /* The margin is for figures that were rounded. */
    if (load->service_m2 >= 0.99 * least_m2)
        return 0;
    lfs_fail(error, -EINVAL, "the mean square of the service time cannot be %g: it is at least %g",
             load->service_m2, least_m2);
    lfs_advise(error, "Give the variance plus the square of the mean.");
    return -EINVAL;
}

/* Solves the response time of a disk that never stops for its rate. */
static double disks_needed(const struct lfs_load *load, double response_seconds)
{
    const double wait = response_seconds - load->service_seconds;

    return ceil(load->rate * (load->service_m2 / (2 * wait) + load->service_seconds));
}

static enum sim_area area_of(const struct lfs_profile *profile, const struct lfs_load *each,
                             double response_seconds)
{
    if (response_seconds <= each->service_seconds)
        return SIM_AREA_OUT_OF_REACH;
    if (response_seconds < lfs_queueing_response(profile, each, INFINITY))
        return SIM_AREA_MORE_DISKS;
    if (!lfs_queueing_pays(profile, each))
        return SIM_AREA_BUSY;
    return response_seconds >= lfs_queueing_response(profile, each, 0) ? SIM_AREA_RELAXED
                                                                       : SIM_AREA_BALANCED;
}

int sim_plan(const struct lfs_profile *profile, const struct lfs_load *load, uint32_t disks,
             double response_seconds, struct sim_plan *plan, struct lfs_error *error)
{
    struct lfs_load each = {load->rate / disks, load->service_seconds, load->service_m2};
    const int err = check_load(load, error);

    if (err)
        return err;
    *plan = (struct sim_plan){.area = area_of(profile, &each, response_seconds),
                              .disks = disks,
                              .idle_seconds = INFINITY,
                              .given_busy_share = each.rate * each.service_seconds};
    if (plan->area == SIM_AREA_MORE_DISKS)
        plan->disks = disks_needed(load, response_seconds);
    if (plan->area == SIM_AREA_RELAXED || plan->area == SIM_AREA_BALANCED)
        plan->idle_seconds = lfs_queueing_threshold(profile, &each, response_seconds);
    each.rate = load->rate / plan->disks;

    const double watts = lfs_queueing_watts(profile, &each, plan->idle_seconds);
    const double spinning_watts = lfs_queueing_watts(profile, &each, INFINITY);
    plan->watts = plan->disks * watts;
    plan->power_ratio = spinning_watts > 0 ? watts / spinning_watts : 1;
    plan->response_seconds = lfs_queueing_response(profile, &each, plan->idle_seconds);
    plan->spin_ups_a_day =
        SIM_DAY_SECONDS * lfs_queueing_starts(profile, &each, plan->idle_seconds);
    return 0;
}

int sim_plan_measure(const struct sim_tape *tape, const struct lfs_profile *profile,
                     struct lfs_load *load, struct lfs_error *error)
{
    const struct sim_tape_facts *facts = sim_tape_facts(tape);
    const double span_seconds = lfs_seconds(facts->end_ns - facts->start_ns);
    const struct sim_request *request;
    double count = 0, sum = 0, squares = 0;
    struct sim_cursor cursor;
    int err;

    sim_tape_rewind(tape, &cursor);
    while (!(err = sim_cursor_next(&cursor, &request)) && request) {
        const double seconds = lfs_profile_service_seconds(profile, request->size_bytes, true);

        if (request->op == SIM_DELETE)
            continue;
        count++;
        sum += seconds;
        squares += seconds * seconds;
    }
    if (err)
        return sim_tape_fail(error, err);
    if (count < 2 || span_seconds <= 0)
        return lfs_fail(error, -EINVAL, "a rate needs reads or writes at two different times");
    *load = (struct lfs_load){count / span_seconds, sum / count, squares / count};
    return 0;
}
