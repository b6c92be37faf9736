/* One table names every option, its default, and how its value is read and shown. */
#include <coldlfs/options.h>

#include "fs/base/arith.h"
#include "fs/base/choices.h"
#include "fs/base/units.h"

#include <stdio.h>
#include <string.h>

#define COUNT_MAX 1000000u

enum kind {
    KIND_PERCENT,
    KIND_NUMBER,
    KIND_TIME,
    KIND_PERIOD, /* a time of 1 ms or more */
    KIND_TIME_OR_NEVER,
    KIND_TIME_OR_OFF,
    KIND_IDLE,
    KIND_COUNT,
    KIND_COUNT_OR_OFF,
    KIND_SIZE,
    KIND_FLAG,
    KIND_PLACEMENT,
    KIND_PARITY,
    KIND_METHODS,
    KIND_SWITCHES,
    KIND_PROGRAM,
};

struct option {
    const char *name;
    const char *initial;
    size_t offset;
    enum kind kind;
    bool fixed; /* once mounted */
};

#define AT(field) offsetof(struct lfs_options, field)

static const struct option table[] = {
    {"on_percent", "20", AT(on_percent), KIND_PERCENT, false},
    {"min_access", "1", AT(min_access), KIND_NUMBER, false},
    {"half_life", "60s", AT(half_life_ns), KIND_PERIOD, false},
    {"check_interval", "200ms", AT(check_interval_ns), KIND_PERIOD, false},
    {"head_idle", "10m", AT(head_idle_ns), KIND_TIME_OR_NEVER, false},
    {"idle", "auto", AT(idle_ns), KIND_IDLE, false},
    {"response", "off", AT(response_ns), KIND_TIME_OR_OFF, false},
    {"max_spinups", "24", AT(max_spinups), KIND_COUNT_OR_OFF, false},
    {"max_waking", "4", AT(max_waking), KIND_COUNT, false},
    {"model_spinup", "0", AT(model_spinup_ns), KIND_TIME, false},
    {"cache_size", "256M", AT(cache_bytes), KIND_SIZE, false},
    {"commit", "5s", AT(commit_ns), KIND_TIME, false},
    {"placement", "space-per-watt", AT(placement), KIND_PLACEMENT, false},
    {"grow_percent", "90", AT(grow_percent), KIND_PERCENT, false},
    {"parity", "live", AT(parity), KIND_PARITY, false},
    {"parity_lag_size", "64G", AT(parity_lag_bytes), KIND_SIZE, false},
    {"parity_lag_time", "6h", AT(parity_lag_ns), KIND_TIME, false},
    {"trace_size", "0", AT(trace_bytes), KIND_SIZE, true},
    {"scrub", "90d", AT(scrub_ns), KIND_TIME_OR_OFF, false},
    {"stage_writes", "off", AT(stage_writes), KIND_FLAG, false},
    {"stage_age", "24h", AT(stage_age_ns), KIND_PERIOD, false},
    {"degraded", "off", AT(degraded), KIND_FLAG, true},
    {"control", "auto", AT(control), KIND_METHODS, true},
    {"control_command", "", AT(control_command), KIND_PROGRAM, true},
    {"poll", "on", AT(poll), KIND_SWITCHES, false},
    {"poll_interval", "1m", AT(poll_interval_ns), KIND_PERIOD, false},
    {"disk_wait", "0", AT(disk_wait_ns), KIND_TIME, true},
    {"hook", "", AT(hook), KIND_PROGRAM, true},
    {"hook_interval", "1h", AT(hook_interval_ns), KIND_PERIOD, true},
};
_Static_assert(LFS_COUNT_OF(table) <= LFS_OPTIONS_MAX, "raise LFS_OPTIONS_MAX");

/* In the order of enum lfs_idle_rule, from LFS_IDLE_AUTO. */
static const char *rule_name(size_t index)
{
    static const char *const names[] = {"auto", "adaptive", "smart", "never"};

    return index < LFS_COUNT_OF(names) ? names[index] : NULL;
}

/* In the order of enum lfs_method. */
static const char *method_name(size_t index)
{
    static const char *const names[] = {"auto", "ata",       "ata16",   "ata12",
                                        "scsi", "scsi-stop", "command", "none"};

    return index < LFS_COUNT_OF(names) ? names[index] : NULL;
}

static const char *switch_name(size_t index)
{
    static const char *const names[] = {"off", "on"};

    return index < LFS_COUNT_OF(names) ? names[index] : NULL;
}

const char *lfs_placement_name(size_t index)
{
    static const char *const names[] = {"space-per-watt", "bandwidth", "combo", "power", "random"};

    return index < LFS_COUNT_OF(names) ? names[index] : NULL;
}

int lfs_parse_placement(const char *text, enum lfs_placement *placement, struct lfs_error *error)
{
    for (size_t i = 0; lfs_placement_name(i); i++) {
        if (!strcmp(text, lfs_placement_name(i))) {
            *placement = (enum lfs_placement)i;
            return 0;
        }
    }
    lfs_fail(error, -EINVAL, "'%s' is not a placement policy", text);
    lfs_names_advise(error, lfs_placement_name, text, "policies");
    return -EINVAL;
}

/* In the order of enum lfs_parity_mode. */
static const char *parity_name(size_t index)
{
    static const char *const names[] = {"live", "deferred"};

    return index < LFS_COUNT_OF(names) ? names[index] : NULL;
}

static int read_parity(const char *text, enum lfs_parity_mode *mode, struct lfs_error *error)
{
    for (*mode = 0; parity_name(*mode); ++*mode)
        if (!strcmp(text, parity_name(*mode)))
            return 0;
    return lfs_fail(error, -EINVAL, "'%s' is neither live nor deferred", text);
}

static int read_percent(const char *text, double *percent, struct lfs_error *error)
{
    const int err = lfs_parse_number(text, "%", percent, error);

    if (!err && *percent > 100)
        return lfs_fail(error, -EINVAL, "'%s' is not between 0 and 100", text);
    return err;
}

static int read_period(const char *text, lfs_ns_t *period_ns, struct lfs_error *error)
{
    const int err = lfs_parse_duration(text, period_ns, error);

    if (!err && *period_ns < LFS_MILLISECOND)
        return lfs_fail(error, -EINVAL, "'%s' is less than 1ms", text);
    return err;
}

static int read_count(const char *text, uint32_t *count, struct lfs_error *error)
{
    double value;

    if (lfs_parse_number(text, "", &value, NULL) || value < 1 || value > COUNT_MAX ||
        value != floor(value))
        return lfs_fail(error, -EINVAL, "'%s' is not a whole number from 1 to %u", text, COUNT_MAX);
    *count = (uint32_t)value;
    return 0;
}

static int read_idle(const char *text, struct lfs_options *options, struct lfs_error *error)
{
    for (size_t i = 0; rule_name(i); i++) {
        if (!strcmp(text, rule_name(i))) {
            options->idle_rule = (enum lfs_idle_rule)(LFS_IDLE_AUTO + i);
            return 0;
        }
    }
    options->idle_rule = LFS_IDLE_FIXED;

    const int err = lfs_parse_duration(text, &options->idle_ns, error);
    if (err && lfs_names_nearest(rule_name, text))
        lfs_names_advise(error, rule_name, text, "rules");
    else if (err)
        lfs_advise(error, "Give a time such as 90s or 10m, or auto, adaptive, smart or never.");
    return err;
}

static int read_flag(const char *text, bool *flag, struct lfs_error *error)
{
    static const char *const words[] = {"off", "on", "no", "yes", "false", "true", "0", "1"};

    for (size_t i = 0; i < LFS_COUNT_OF(words); i++) {
        if (!strcmp(text, words[i])) {
            *flag = i % 2;
            return 0;
        }
    }
    return lfs_fail(error, -EINVAL, "'%s' is neither on nor off", text);
}

static int read_program(const char *text, char *path, struct lfs_error *error)
{
    if (*text && *text != '/')
        return lfs_fail(error, -EINVAL, "'%s' is not an absolute path", text);
    if (snprintf(path, LFS_COMMAND_BYTES, "%s", text) >= (int)LFS_COMMAND_BYTES)
        return lfs_fail(error, -EINVAL, "the path is longer than %u bytes", LFS_COMMAND_BYTES - 1);
    return 0;
}

static int or_word(int err, const char *what, const char *word, struct lfs_error *error)
{
    if (err)
        lfs_advise(error, "Give %s, or '%s'.", what, word);
    return err;
}

static int read_value(const struct option *option, const char *text, struct lfs_options *options,
                      struct lfs_error *error)
{
    static const char time[] = "a time such as 90s or 10m";
    void *field = (char *)options + option->offset;
    const bool off = !strcmp(text, "off"), never = !strcmp(text, "never");

    switch (option->kind) {
    case KIND_PERCENT:
        return read_percent(text, field, error);
    case KIND_NUMBER:
        return lfs_parse_number(text, "", field, error);
    case KIND_TIME:
        return lfs_parse_duration(text, field, error);
    case KIND_PERIOD:
        return read_period(text, field, error);
    case KIND_TIME_OR_NEVER:
        *(lfs_ns_t *)field = LFS_NEVER;
        return never ? 0 : or_word(lfs_parse_duration(text, field, error), time, "never", error);
    case KIND_TIME_OR_OFF:
        *(lfs_ns_t *)field = 0;
        return off ? 0 : or_word(read_period(text, field, error), time, "off", error);
    case KIND_IDLE:
        return read_idle(text, options, error);
    case KIND_COUNT:
        return read_count(text, field, error);
    case KIND_COUNT_OR_OFF:
        *(uint32_t *)field = 0;
        return off ? 0 : or_word(read_count(text, field, error), "a count", "off", error);
    case KIND_SIZE:
        return lfs_parse_size(text, field, error);
    case KIND_FLAG:
        return read_flag(text, field, error);
    case KIND_PLACEMENT:
        return lfs_parse_placement(text, field, error);
    case KIND_PARITY:
        return read_parity(text, field, error);
    case KIND_METHODS:
        return lfs_choices_parse(method_name, text, field, error);
    case KIND_SWITCHES:
        return lfs_choices_parse(switch_name, text, field, error);
    case KIND_PROGRAM:
        return read_program(text, field, error);
    }
    return -EINVAL;
}

void lfs_options_default(struct lfs_options *options)
{
    memset(options, 0, sizeof *options);
    for (size_t i = 0; i < LFS_COUNT_OF(table); i++)
        read_value(&table[i], table[i].initial, options, NULL);
}

static const struct option *find(const char *assignment, struct lfs_error *error)
{
    char name[128];

    snprintf(name, sizeof name, "%.*s", (int)strcspn(assignment, "="), assignment);
    for (size_t i = 0; i < LFS_COUNT_OF(table); i++)
        if (!strcmp(name, table[i].name))
            return &table[i];
    lfs_fail(error, -ENOENT, "unknown option '%s'", name);
    lfs_names_advise(error, lfs_options_name, name, "options");
    return NULL;
}

int lfs_options_set(struct lfs_options *options, const char *assignment, bool mounted,
                    struct lfs_error *error)
{
    const struct option *option = find(assignment, error);
    const char *equals = strchr(assignment, '=');
    struct lfs_options changed = *options;
    struct lfs_error why = {0};

    if (!option)
        return -ENOENT;
    if (mounted && option->fixed) {
        lfs_fail(error, -EPERM, "option %s cannot change while the pool is mounted", option->name);
        lfs_advise(error, "Unmount, then mount with -o %s", assignment);
        return -EPERM;
    }
    if (!equals && option->kind != KIND_FLAG) {
        lfs_fail(error, -EINVAL, "option %s needs a value", option->name);
        lfs_advise(error, "For example: %s=%s", option->name,
                   *option->initial ? option->initial : "/path/to/program");
        return -EINVAL;
    }

    const int err = read_value(option, equals ? equals + 1 : "on", &changed, &why);
    if (err) {
        lfs_fail(error, err, "option %s: %s", option->name, why.cause);
        lfs_advise(error, "%s", why.advice);
        return err;
    }
    *options = changed;
    return 0;
}

int lfs_options_check(const struct lfs_options *options, struct lfs_error *error)
{
    const bool commanded = memchr(options->control, LFS_METHOD_COMMAND, sizeof options->control);

    if (options->idle_rule == LFS_IDLE_SMART && !options->response_ns) {
        lfs_fail(error, -EINVAL, "idle=smart needs the option response");
        lfs_advise(error, "Add the mean response time to meet, such as response=10s");
        return -EINVAL;
    }
    if (options->trace_bytes && options->trace_bytes < LFS_TRACE_MIN_BYTES)
        return lfs_fail(error, -EINVAL, "trace_size is 0 for no trace, or else 64K or more");
    if (commanded && !*options->control_command) {
        lfs_fail(error, -EINVAL, "control=command needs the option control_command");
        lfs_advise(error, "Add control_command=/path/to/program");
        return -EINVAL;
    }
    if (!commanded && *options->control_command) {
        lfs_fail(error, -EINVAL, "control_command is given, but no disk uses it");
        lfs_advise(error, "Add control=command, or control=command@DISK for one disk.");
        return -EINVAL;
    }
    return 0;
}

const char *lfs_options_name(size_t index)
{
    return index < LFS_COUNT_OF(table) ? table[index].name : NULL;
}

static const char *show_time(enum kind kind, lfs_ns_t time_ns, char *number)
{
    if (time_ns == LFS_NEVER)
        return "never";
    return kind == KIND_TIME_OR_OFF && !time_ns ? "off" : lfs_duration_text(time_ns, number);
}

static const char *show_scalar(const struct option *option, const struct lfs_options *options,
                               char *number)
{
    const void *field = (const char *)options + option->offset;

    if (option->kind == KIND_IDLE && options->idle_rule != LFS_IDLE_FIXED)
        return rule_name((size_t)options->idle_rule - LFS_IDLE_AUTO);
    switch (option->kind) {
    case KIND_PERCENT:
    case KIND_NUMBER:
        return lfs_number_text(*(const double *)field, number);
    case KIND_COUNT:
    case KIND_COUNT_OR_OFF:
        return *(const uint32_t *)field ? lfs_number_text(*(const uint32_t *)field, number) : "off";
    case KIND_SIZE:
        return lfs_exact_size_text(*(const uint64_t *)field, number);
    case KIND_FLAG:
        return switch_name(*(const bool *)field);
    case KIND_PLACEMENT:
        return lfs_placement_name(options->placement);
    case KIND_PARITY:
        return parity_name(options->parity);
    case KIND_PROGRAM:
        return field;
    default:
        return show_time(option->kind, *(const lfs_ns_t *)field, number);
    }
}

void lfs_options_value(const struct lfs_options *options, size_t index, char *text, size_t size)
{
    char number[LFS_NUMBER_TEXT_BYTES];

    if (index >= LFS_COUNT_OF(table))
        snprintf(text, size, "%s", "");
    else if (table[index].kind == KIND_METHODS)
        lfs_choices_format(method_name, options->control, text, size);
    else if (table[index].kind == KIND_SWITCHES)
        lfs_choices_format(switch_name, options->poll, text, size);
    else
        snprintf(text, size, "%s", show_scalar(&table[index], options, number));
}
