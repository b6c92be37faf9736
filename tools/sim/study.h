/* One tape under several settings: as given, with one option swept, and under the baselines. */
#ifndef TOOLS_SIM_STUDY_H
#define TOOLS_SIM_STUDY_H

#include "tools/sim/sim.h"

#define SIM_SWEEP_MAX 32u
#define SIM_BASELINES 5u
#define SIM_SETTING_BYTES 96u

struct sim_trial {
    char name[SIM_SETTING_BYTES]; /* such as "on_percent=20", or "always on" */
    struct sim_result *result;
};

/* Start it zeroed. */
struct sim_study {
    struct sim_trial given;
    size_t sweep_count, baseline_count;
    struct sim_trial sweep[SIM_SWEEP_MAX];
    struct sim_trial baselines[SIM_BASELINES];
};

/* Checks "OPTION=VALUE,VALUE,...", or "on_percent" for 0 to 100 in steps of 20. Runs nothing. */
int sim_study_plan_sweep(struct sim_study *study, const struct sim_config *config, const char *text,
                         struct lfs_error *error);

int sim_study_run(struct sim_study *study, const struct sim_config *config,
                  const struct sim_tape *tape, bool baselines, struct lfs_error *error);
void sim_study_free(struct sim_study *study);

/* The swept setting that uses least energy among those whose reads keep the bound, or NULL. */
const struct sim_trial *sim_study_recommend(const struct sim_study *study, double percentile,
                                            double bound_seconds);

#endif
