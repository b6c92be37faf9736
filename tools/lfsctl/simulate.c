#include "fs/base/names.h"
#include "fs/base/units.h"
#include "tools/lfsctl/outcome.h"
#include "tools/lfsctl/values.h"
#include "tools/sim/trace.h"
#include "tools/sim/workload.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MIXED "mixed"

enum {
    TRACE,
    WORKLOAD,
    SHUFFLE,
    SEED,
    DISKS,
    PROFILE,
    SIZE,
    CODE,
    CACHE_DRIVES,
    CACHE_PROFILE,
    CACHE_DRIVE_SIZE,
    GROW,
    MIGRATE,
    MIGRATE_AT,
    MIGRATE_POLICY,
    LAYOUT,
    ORACLE,
    BASELINES,
    SWEEP,
    LATENCY,
    PERCENTILE,
    HTML,
};

/* All that a run owns. */
struct session {
    struct sim_config config;
    struct lfs_profile *profiles;
    struct sim_tape *tape;
    char workload[512];
    struct outcome outcome;
};

static int out_of_memory(struct lfs_error *error)
{
    return lfs_fail(error, -ENOMEM, "out of memory");
}

static int apply_options(const char *list, struct lfs_options *options, struct lfs_error *error)
{
    char *copy = strdup(list), *rest = copy;
    int err = copy ? 0 : out_of_memory(error);

    for (const char *option; !err && (option = strsep(&rest, ","));)
        err = *option ? lfs_options_set(options, option, false, error) : 0;
    free(copy);
    return err;
}

/* The disks take the profiles of a list in turn. A file's name may itself hold a comma. */
static int load_profiles(const char *list, const struct sim_config *config,
                         struct lfs_profile *profiles, struct lfs_error *error)
{
    const char *separators = access(list, F_OK) ? "," : "";
    char *copy = strdup(list), *rest = copy;
    uint32_t count = 0;
    int err = copy ? 0 : out_of_memory(error);

    for (const char *name; !err && (name = strsep(&rest, separators)); count++)
        err = count < config->disk_count
                  ? lfs_profile_load(name, &profiles[count], error)
                  : lfs_fail(error, -EINVAL, "there are more profiles than disks");
    for (uint32_t id = count; !err && id < config->disk_count; id++)
        profiles[id] = profiles[id - count];
    free(copy);
    return err;
}

static int choose_drives(struct values *values, struct session *session)
{
    struct sim_config *config = &session->config;
    const char *list = session->outcome.profiles, *cache = values_text(values, CACHE_PROFILE);
    int err = 0;

    config->profiles = session->profiles = calloc(config->disk_count, sizeof *session->profiles);
    if (!session->profiles)
        return out_of_memory(values->error);
    if (strcmp(list, MIXED))
        err = load_profiles(list, config, session->profiles, values->error);
    for (uint32_t id = 0; id < config->disk_count && !err; id++) {
        if (!strcmp(list, MIXED))
            session->profiles[id] = sim_mixed_profile(config->seed, id);
        values_size(values, SIZE, &session->profiles[id].capacity_bytes);
    }
    config->cache_profile = session->profiles[0];
    if (!err && !values->err && cache)
        err = lfs_profile_load(cache, &config->cache_profile, values->error);
    if (!err)
        values_size(values, CACHE_DRIVE_SIZE, &config->cache_profile.capacity_bytes);
    return err ? err : values->err;
}

static int parse_layout(const char *text, enum sim_layout *layout, struct lfs_error *error)
{
    for (size_t i = 0; sim_layout_name(i); i++) {
        if (!strcmp(text, sim_layout_name(i))) {
            *layout = (enum sim_layout)i;
            return 0;
        }
    }
    lfs_fail(error, -EINVAL, "'%s' is not a layout", text);
    lfs_names_advise(error, sim_layout_name, text, "layouts");
    return -EINVAL;
}

static void check_flags(struct values *values)
{
    values_exclude(values, TRACE, WORKLOAD);
    if (!values->err && !values_text(values, TRACE) && !values_text(values, WORKLOAD)) {
        values->err = lfs_fail(values->error, -EINVAL, "simulate needs --trace or --workload");
        lfs_advise(values->error, "For example: " PROGRAM " simulate --workload random --disks 8");
    }
    values_require(values, DISKS);
    values_depend(values, CACHE_PROFILE, CACHE_DRIVES);
    values_depend(values, CACHE_DRIVE_SIZE, CACHE_DRIVES);
    values_depend(values, MIGRATE_AT, MIGRATE);
    values_depend(values, MIGRATE_POLICY, MIGRATE);
    values_depend(values, PERCENTILE, LATENCY);
}

static void read_pool(struct values *values, struct sim_config *config)
{
    double migrate_seconds = 0;
    uint32_t seed = SIM_DEFAULT_SEED;
    const char *text;

    values_whole(values, SEED, 0, UINT32_MAX, &seed);
    values_whole(values, DISKS, 1, SIM_DISKS_MAX, &config->disk_count);
    values_whole(values, CACHE_DRIVES, 0, SIM_DISKS_MAX, &config->cache_drives);
    values_percent(values, GROW, &config->grow_percent);
    values_percent(values, MIGRATE, &config->migrate_percent);
    values_seconds(values, MIGRATE_AT, &migrate_seconds);
    config->seed = seed;
    config->migrate_ns = lfs_ns_of(migrate_seconds);
    config->shuffle = values_text(values, SHUFFLE) != NULL;
    config->oracle = values_text(values, ORACLE) != NULL;
    config->migrate_policy = config->options.placement;
    if ((text = values_text(values, MIGRATE_POLICY)))
        values_note(values, MIGRATE_POLICY,
                    lfs_parse_placement(text, &config->migrate_policy, values->error));
    if ((text = values_text(values, CODE)))
        values_note(values, CODE, lfs_code_parse(text, &config->code, values->error));
    if ((text = values_text(values, LAYOUT)))
        values_note(values, LAYOUT, parse_layout(text, &config->layout, values->error));
}

/* A report and a recommendation both need a sweep. */
static void read_questions(struct values *values, struct outcome *outcome)
{
    const char *sweep = values_text(values, SWEEP);

    outcome->bounded = values_text(values, LATENCY) != NULL;
    outcome->percentile = 99;
    if (!sweep && (outcome->bounded || values_text(values, HTML)))
        sweep = "on_percent";
    if (sweep)
        values_note(values, SWEEP,
                    sim_study_plan_sweep(&outcome->study, outcome->config, sweep, values->error));
    values_seconds(values, LATENCY, &outcome->bound_seconds);
    values_percent(values, PERCENTILE, &outcome->percentile);
}

static int configure(struct values *values, struct session *session)
{
    const struct invocation *invocation = values->invocation;
    struct sim_config *config = &session->config;

    session->outcome.config = config;
    session->outcome.trace = invocation->values[TRACE];
    session->outcome.profiles =
        invocation->values[PROFILE] ? invocation->values[PROFILE] : LFS_DEFAULT_PROFILE;
    check_flags(values);
    lfs_options_default(&config->options);
    for (size_t i = 0; i < invocation->option_count && !values->err; i++)
        values->err = apply_options(invocation->options[i], &config->options, values->error);
    read_pool(values, config);
    if (!values->err)
        values->err = choose_drives(values, session);
    if (!values->err)
        values->err = sim_config_check(config, values->error);
    read_questions(values, &session->outcome);
    return values->err;
}

static int fill_tape(const char *workload_text, struct session *session, struct lfs_error *error)
{
    struct sim_workload workload;
    int err = sim_tape_create(&session->tape, error);

    if (err)
        return err;
    session->outcome.facts = sim_tape_facts(session->tape);
    if (!workload_text)
        return sim_trace_load(session->outcome.trace, session->tape, error);
    err = sim_workload_parse(workload_text, sim_config_capacity_bytes(&session->config), &workload,
                             error);
    if (err)
        return err;
    sim_workload_format(&workload, session->workload, sizeof session->workload);
    session->outcome.workload = session->workload;
    return sim_workload_generate(&workload, session->config.seed, session->tape, error);
}

static int spare_trace(const char *html, const char *trace, struct lfs_error *error)
{
    struct stat a, b;

    if (html && trace && !stat(html, &a) && !stat(trace, &b) && a.st_dev == b.st_dev &&
        a.st_ino == b.st_ino)
        return lfs_fail(error, -EINVAL, "the report %s would overwrite the trace", html);
    return 0;
}

static int write_html(const char *path, const struct outcome *outcome, struct lfs_error *error)
{
    FILE *out = fopen(path, "we");

    if (out) {
        outcome_print_html(outcome, out);

        const bool written = !ferror(out);
        if (!fclose(out) && written)
            return 0;
    }

    const int err = errno ? -errno : -EIO;
    return lfs_fail(error, err, "cannot write %s: %s", path, lfs_strerror(err));
}

static int report(const struct invocation *invocation, struct outcome *outcome,
                  struct lfs_error *error)
{
    if (outcome->bounded)
        outcome->recommended =
            sim_study_recommend(&outcome->study, outcome->percentile, outcome->bound_seconds);
    if (!invocation->json)
        outcome_print_table(outcome, stdout);
    else if (outcome_print_json(outcome))
        return out_of_memory(error);
    return invocation->values[HTML] ? write_html(invocation->values[HTML], outcome, error) : 0;
}

static int run(const struct invocation *invocation, struct lfs_error *error)
{
    struct values values = {&simulate_command, invocation, error, 0};
    struct session session = {0};
    int err = configure(&values, &session);

    if (!err)
        err = spare_trace(invocation->values[HTML], invocation->values[TRACE], error);
    if (!err)
        err = fill_tape(invocation->values[WORKLOAD], &session, error);
    if (!err)
        err = sim_study_run(&session.outcome.study, &session.config, session.tape,
                            invocation->values[BASELINES] != NULL, error);
    if (!err)
        err = report(invocation, &session.outcome, error);
    sim_study_free(&session.outcome.study);
    sim_tape_destroy(session.tape);
    free(session.profiles);
    return err;
}

const struct command simulate_command = {
    .name = "simulate",
    .operands = "",
    .summary = "predict a pool's energy and latency",
    .flags =
        {
            [TRACE] = {"trace", "FILE", "play this CSV of time,op,path,size"},
            [WORKLOAD] = {"workload", "NAME", "or poisson, random, 8020 or correlated"},
            [SHUFFLE] = {"shuffle", NULL, "store its old files in a random order"},
            [SEED] = {"seed", "N", "for all that is drawn at random (1)"},
            [DISKS] = {"disks", "N", "data and parity disks"},
            [PROFILE] = {"profile", "NAME|FILE", "their model, several in turn, or " MIXED},
            [SIZE] = {"size", "SIZE", "of each, in place of the profile's"},
            [CODE] = {"code", "CODE", "as for mkfs.coldlfs"},
            [CACHE_DRIVES] = {"cache-drives", "N", "add cache drives"},
            [CACHE_PROFILE] = {"cache-profile", "NAME", "their model (that of disk 0)"},
            [CACHE_DRIVE_SIZE] = {"cache-drive-size", "SIZE", "and their size"},
            [GROW] = {"grow", "PERCENT", "keep disks spare until use reaches this"},
            [MIGRATE] = {"migrate", "PERCENT", "empty the least efficient disks"},
            [MIGRATE_AT] = {"migrate-at", "TIME", "this long into the run (0)"},
            [MIGRATE_POLICY] = {"migrate-policy", "NAME", "onto the disks that this policy picks"},
            [LAYOUT] = {"layout", "NAME", "log, or else linear, striped or scatter"},
            [ORACLE] = {"oracle", NULL, "let the page cache know the future"},
            [BASELINES] = {"baselines", NULL, "compare with five other set-ups"},
            [SWEEP] = {"sweep", "OPTION=A,B", "run again with each value of an option"},
            [LATENCY] = {"latency", "TIME", "recommend a swept value for this bound on reads"},
            [PERCENTILE] = {"percentile", "P", "the reads that must keep it (99)"},
            [HTML] = {"html", "FILE", "also write a report with charts"},
        },
    .takes_options = true,
    .run = run,
};
