/*
 * One drive's energy, estimated from its profile, beside that of the same drive never stopped.
 *
 * A stop and a start are each charged in full, however soon they end: a modelled disk wakes at
 * once, and must not look cheaper for it. An unknown state is charged as spinning.
 */
#ifndef LFS_POWER_METER_H
#define LFS_POWER_METER_H

#include <coldlfs/power.h>
#include <coldlfs/profile.h>

struct lfs_energy {
    double joules;
    double always_on_joules;
};

struct lfs_meter {
    enum lfs_power_state state;
    lfs_ns_t since_ns;
    bool coasting;            /* this standby began with a spin-down */
    struct lfs_energy before; /* up to since_ns, and all work */
};

void lfs_meter_enter(struct lfs_meter *meter, const struct lfs_profile *profile,
                     enum lfs_power_state state, lfs_ns_t now_ns);
void lfs_meter_work(struct lfs_meter *meter, const struct lfs_profile *profile, double seconds);

struct lfs_energy lfs_meter_read(const struct lfs_meter *meter, const struct lfs_profile *profile,
                                 lfs_ns_t now_ns);
double lfs_meter_watts(const struct lfs_meter *meter, const struct lfs_profile *profile, bool busy,
                       lfs_ns_t now_ns);

#endif
