#include "fs/power/meter.h"

#include "fs/base/units.h"

static double seconds_in_state(const struct lfs_meter *meter, lfs_ns_t now_ns)
{
    return fmax(0, lfs_seconds(now_ns - meter->since_ns));
}

static double coasting_seconds(const struct lfs_meter *meter, const struct lfs_profile *profile)
{
    return meter->coasting ? profile->spin_down_seconds : 0;
}

static double state_joules(const struct lfs_meter *meter, const struct lfs_profile *profile,
                           double seconds)
{
    const double coasted = fmin(seconds, coasting_seconds(meter, profile));

    switch (meter->state) {
    case LFS_POWER_STANDBY:
        return coasted * profile->spin_down_watts + (seconds - coasted) * profile->standby_watts;
    case LFS_POWER_WAKING:
        return seconds * profile->spin_up_watts;
    default:
        return seconds * profile->idle_watts;
    }
}

struct lfs_energy lfs_meter_read(const struct lfs_meter *meter, const struct lfs_profile *profile,
                                 lfs_ns_t now_ns)
{
    const double seconds = seconds_in_state(meter, now_ns);

    return (struct lfs_energy){meter->before.joules + state_joules(meter, profile, seconds),
                               meter->before.always_on_joules + seconds * profile->idle_watts};
}

void lfs_meter_enter(struct lfs_meter *meter, const struct lfs_profile *profile,
                     enum lfs_power_state state, lfs_ns_t now_ns)
{
    const double seconds = seconds_in_state(meter, now_ns);
    const double least_seconds = meter->state == LFS_POWER_WAKING
                                     ? profile->spin_up_seconds
                                     : coasting_seconds(meter, profile);

    meter->before.joules += state_joules(meter, profile, fmax(seconds, least_seconds));
    meter->before.always_on_joules += seconds * profile->idle_watts;
    meter->coasting = state == LFS_POWER_STANDBY && meter->state == LFS_POWER_ON;
    meter->state = state;
    meter->since_ns = now_ns;
}

void lfs_meter_work(struct lfs_meter *meter, const struct lfs_profile *profile, double seconds)
{
    const double joules = seconds * (profile->active_watts - profile->idle_watts);

    meter->before.joules += joules;
    meter->before.always_on_joules += joules;
}

double lfs_meter_watts(const struct lfs_meter *meter, const struct lfs_profile *profile, bool busy,
                       lfs_ns_t now_ns)
{
    if (meter->state == LFS_POWER_WAKING)
        return profile->spin_up_watts;
    if (meter->state != LFS_POWER_STANDBY)
        return busy ? profile->active_watts : profile->idle_watts;
    return seconds_in_state(meter, now_ns) < coasting_seconds(meter, profile)
               ? profile->spin_down_watts
               : profile->standby_watts;
}
