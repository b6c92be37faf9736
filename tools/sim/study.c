#include "tools/sim/study.h"

#include "fs/base/arith.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void keep_spinning(struct sim_config *config)
{
    config->options.idle_rule = LFS_IDLE_NEVER;
}

static void use_oracle(struct sim_config *config)
{
    config->oracle = true;
}

/* The same disks under another file system, which uses all of them for data. */
static void lay_out(struct sim_config *config, enum sim_layout layout)
{
    config->layout = layout;
    config->options.stage_writes = false;
    config->code = (struct lfs_code){LFS_CODE_NONE, 0, 0};
    config->grow_percent = config->migrate_percent = 0;
}

static void scatter(struct sim_config *config)
{
    lay_out(config, SIM_LAYOUT_SCATTER);
}

static void stripe(struct sim_config *config)
{
    lay_out(config, SIM_LAYOUT_STRIPED);
}

static void use_plain_timer(struct sim_config *config)
{
    scatter(config);
    config->options.idle_rule = LFS_IDLE_FIXED;
    config->options.idle_ns = 600 * LFS_SECOND;
    config->options.on_percent = 0;
    config->options.max_spinups = 0;
}

static const struct baseline {
    const char *name;
    void (*change)(struct sim_config *config);
} baseline_table[SIM_BASELINES] = {
    {"always on", keep_spinning},
    {"oracle cache", use_oracle},
    {"random placement", scatter},
    {"striped", stripe},
    {"random placement, 10m timer", use_plain_timer},
};

static int plan_trial(struct sim_study *study, const struct sim_config *config, const char *option,
                      const char *value, struct lfs_error *error)
{
    struct lfs_options options = config->options;

    if (study->sweep_count == SIM_SWEEP_MAX)
        return lfs_fail(error, -EINVAL, "a sweep takes up to %u values", SIM_SWEEP_MAX);

    char *name = study->sweep[study->sweep_count++].name;
    if (snprintf(name, SIM_SETTING_BYTES, "%.*s=%.*s", (int)strcspn(option, "="), option,
                 (int)strcspn(value, ","), value) >= (int)SIM_SETTING_BYTES)
        return lfs_fail(error, -EINVAL, "'%s...' is too long for a sweep", name);

    const int err = lfs_options_set(&options, name, false, error);
    return err ? err : lfs_options_check(&options, error);
}

int sim_study_plan_sweep(struct sim_study *study, const struct sim_config *config, const char *text,
                         struct lfs_error *error)
{
    const char *before = strcmp(text, "on_percent") ? strchr(text, '=') : "=0,20,40,60,80,100";
    int err = 0;

    if (!before) {
        lfs_fail(error, -EINVAL, "the sweep of '%s' has no values", text);
        lfs_advise(error, "For example: idle=30s,auto,10m,never");
        return -EINVAL;
    }
    for (; before && !err; before = strchr(before + 1, ','))
        err = plan_trial(study, config, text, before + 1, error);
    return err;
}

static int run_trial(struct sim_trial *trial, const struct sim_config *config,
                     const struct sim_tape *tape, struct lfs_error *error)
{
    struct lfs_error why = {0};
    const int err = sim_run(config, tape, &trial->result, &why);

    if (err) {
        lfs_fail(error, err, "with %s: %s", trial->name, why.cause);
        lfs_advise(error, "%s", why.advice);
    }
    return err;
}

int sim_study_run(struct sim_study *study, const struct sim_config *config,
                  const struct sim_tape *tape, bool baselines, struct lfs_error *error)
{
    int err = sim_run(config, tape, &study->given.result, error);

    snprintf(study->given.name, SIM_SETTING_BYTES, "as given");
    for (size_t i = 0; i < study->sweep_count && !err; i++) {
        struct sim_config changed = *config;

        err = lfs_options_set(&changed.options, study->sweep[i].name, false, error);
        if (!err)
            err = run_trial(&study->sweep[i], &changed, tape, error);
    }
    for (size_t i = 0; baselines && i < SIM_BASELINES && !err; i++) {
        struct sim_trial *trial = &study->baselines[study->baseline_count++];
        struct sim_config changed = *config;

        snprintf(trial->name, SIM_SETTING_BYTES, "%s", baseline_table[i].name);
        baseline_table[i].change(&changed);
        err = run_trial(trial, &changed, tape, error);
    }
    return err;
}

void sim_study_free(struct sim_study *study)
{
    free(study->given.result);
    for (size_t i = 0; i < study->sweep_count; i++)
        free(study->sweep[i].result);
    for (size_t i = 0; i < study->baseline_count; i++)
        free(study->baselines[i].result);
}

const struct sim_trial *sim_study_recommend(const struct sim_study *study, double percentile,
                                            double bound_seconds)
{
    const struct sim_trial *best = NULL;

    for (const struct sim_trial *trial = study->sweep; trial < study->sweep + study->sweep_count;
         trial++)
        if (sim_latency_percentile(&trial->result->read_latency, percentile) <= bound_seconds &&
            (!best || trial->result->joules < best->result->joules))
            best = trial;
    return best;
}
