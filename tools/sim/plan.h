/*
 * The SmartIdle procedure of Otoo, Rotem and Tsao: how many disks, and how long each should idle
 * before it stops, to meet a mean response time with the least power. Requests are taken to arrive
 * at random, and to be spread evenly over the disks.
 */
#ifndef TOOLS_SIM_PLAN_H
#define TOOLS_SIM_PLAN_H

#include "fs/power/queueing.h"
#include "tools/sim/tape.h"

enum sim_area {
    SIM_AREA_BUSY = 1,     /* stopping would cost energy */
    SIM_AREA_RELAXED,      /* the bound is met even if disks stop at once */
    SIM_AREA_BALANCED,     /* some idle time meets it just */
    SIM_AREA_MORE_DISKS,   /* not even disks that never stop meet it */
    SIM_AREA_OUT_OF_REACH, /* it is no longer than one request takes */
};

/* Out of reach, all but the area describe the given disks, never stopping. */
struct sim_plan {
    enum sim_area area;
    double disks;
    double idle_seconds;     /* or INFINITY */
    double response_seconds; /* INFINITY if the queues grow without end */
    double watts;            /* of all the disks */
    double power_ratio;      /* against the same disks never stopping */
    double spin_ups_a_day;   /* of each */
    double given_busy_share; /* of each of the given disks; unstable from 1 on */
};

/* The load is that of the whole pool. */
int sim_plan(const struct lfs_profile *profile, const struct lfs_load *load, uint32_t disks,
             double response_seconds, struct sim_plan *plan, struct lfs_error *error);

/* Takes every read and write for a request to one disk. */
int sim_plan_measure(const struct sim_tape *tape, const struct lfs_profile *profile,
                     struct lfs_load *load, struct lfs_error *error);

#endif
