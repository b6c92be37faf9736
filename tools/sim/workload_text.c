/* A workload's name and parameters. */
#include "tools/sim/workload.h"

#include "fs/base/arith.h"
#include "fs/base/names.h"
#include "fs/base/units.h"

#include <stdio.h>
#include <string.h>

#define FILL_SHARE 0.8
#define FILES_MAX 20e6
#define AT(field) offsetof(struct sim_workload, field)

enum {
    FOR_POISSON = 1,
    FOR_DAILY = 2,
};

static const struct key {
    const char *name;
    size_t offset;
    bool is_size;
    unsigned patterns;
} keys[] = {
    {"days", AT(days), false, FOR_POISSON | FOR_DAILY},
    {"file", AT(file_bytes), true, FOR_POISSON | FOR_DAILY},
    {"stored", AT(stored_bytes), true, FOR_POISSON | FOR_DAILY},
    {"rate", AT(rate), false, FOR_POISSON},
    {"write", AT(write_bytes), true, FOR_DAILY},
    {"rewrite", AT(rewrite_bytes), true, FOR_DAILY},
    {"read", AT(read_bytes), true, FOR_DAILY},
    {"read_percent", AT(read_percent), false, FOR_DAILY},
};

static const char *pattern_name(size_t index)
{
    static const char *const names[] = {"poisson", "random", "8020", "correlated"};

    return index < LFS_COUNT_OF(names) ? names[index] : NULL;
}

static const char *key_name(size_t index)
{
    return index < LFS_COUNT_OF(keys) ? keys[index].name : NULL;
}

static bool applies(const struct key *key, const struct sim_workload *workload)
{
    return key->patterns & (workload->pattern == SIM_POISSON ? FOR_POISSON : FOR_DAILY);
}

static int read_pattern(const char *name, struct sim_workload *workload, struct lfs_error *error)
{
    for (size_t i = 0; pattern_name(i); i++) {
        if (!strcmp(name, pattern_name(i))) {
            workload->pattern = (enum sim_pattern)i;
            return 0;
        }
    }
    lfs_fail(error, -EINVAL, "unknown workload '%s'", name);
    lfs_names_advise(error, pattern_name, name, "workloads");
    return -EINVAL;
}

static int read_value(const struct key *key, const char *text, struct sim_workload *workload,
                      struct lfs_error *error)
{
    double *field = (double *)((char *)workload + key->offset);
    struct lfs_error why;
    uint64_t size_bytes = 0;

    if (!applies(key, workload))
        return lfs_fail(error, -EINVAL, "workload %s has no parameter %s",
                        pattern_name(workload->pattern), key->name);
    if (key->is_size ? lfs_parse_size(text, &size_bytes, &why)
                     : lfs_parse_number(text, "", field, &why))
        return lfs_fail(error, -EINVAL, "workload parameter %s: %s", key->name, why.cause);
    if (key->is_size)
        *field = (double)size_bytes;
    return 0;
}

static int read_parameter(char *term, struct sim_workload *workload, struct lfs_error *error)
{
    const char *name = strsep(&term, "=");

    for (size_t i = 0; i < LFS_COUNT_OF(keys); i++)
        if (!strcmp(name, keys[i].name))
            return read_value(&keys[i], term ? term : "", workload, error);
    lfs_fail(error, -EINVAL, "unknown workload parameter '%s'", name);
    lfs_names_advise(error, key_name, name, "parameters");
    return -EINVAL;
}

static void or_else(double *value, double published)
{
    if (isnan(*value))
        *value = published;
}

/* Poisson's figures are those of the 30 days at NERSC from which SmartIdle took its own. */
static void complete(struct sim_workload *workload, double room_bytes)
{
    const bool poisson = workload->pattern == SIM_POISSON;

    or_else(&workload->days, poisson ? 30 : 365);
    or_else(&workload->file_bytes, poisson ? 544e6 : 127.5e6);
    or_else(&workload->stored_bytes, poisson ? floor(fmin(88631 * 544e6, room_bytes)) : 0);
    or_else(&workload->rate, poisson ? 0.044683 : 0);
    room_bytes = fmax(room_bytes - workload->stored_bytes, 0);
    or_else(&workload->write_bytes,
            poisson ? 0 : floor(fmin(5e12, room_bytes * 7 / workload->days)));
    or_else(&workload->read_bytes, floor(workload->write_bytes / 10));
}

static int check(const struct sim_workload *workload, struct lfs_error *error)
{
    const double weeks = workload->days / 7;
    const double held_bytes = workload->stored_bytes + weeks * workload->write_bytes;
    const double week_bytes = workload->write_bytes + workload->rewrite_bytes +
                              workload->read_bytes + held_bytes * workload->read_percent / 100;
    const double requests = weeks * week_bytes / workload->file_bytes +
                            workload->rate * workload->days * SIM_DAY_SECONDS;

    if (workload->days <= 0 || workload->days > 365 * SIM_YEARS_MAX)
        return lfs_fail(error, -EINVAL, "a workload lasts more than 0 days, and up to %d years",
                        SIM_YEARS_MAX);
    if (workload->file_bytes < 1 || workload->file_bytes > LFS_GIB * 1024)
        return lfs_fail(error, -EINVAL, "a workload's files are from 1 byte to 1T");
    if (held_bytes < workload->file_bytes) {
        lfs_fail(error, -EINVAL, "the workload has room for no file of %.0f bytes",
                 workload->file_bytes);
        lfs_advise(error,
                   "Give it smaller files, as in random,file=1M, or more to store or write.");
        return -EINVAL;
    }
    if (held_bytes / workload->file_bytes <= FILES_MAX && requests <= SIM_REQUESTS_MAX)
        return 0;
    lfs_fail(error, -E2BIG,
             "the workload has %.3g files and %.3g requests: the limits are %.0f and %u",
             held_bytes / workload->file_bytes, requests, FILES_MAX, SIM_REQUESTS_MAX);
    lfs_advise(error, "Give it fewer days, or larger files.");
    return -E2BIG;
}

int sim_workload_parse(const char *text, uint64_t capacity_bytes, struct sim_workload *workload,
                       struct lfs_error *error)
{
    char copy[512], *rest = copy;

    if (snprintf(copy, sizeof copy, "%s", text) >= (int)sizeof copy)
        return lfs_fail(error, -EINVAL, "the workload is longer than %zu bytes", sizeof copy - 1);
    *workload = (struct sim_workload){.days = NAN,
                                      .file_bytes = NAN,
                                      .stored_bytes = NAN,
                                      .rate = NAN,
                                      .write_bytes = NAN,
                                      .read_bytes = NAN};

    int err = read_pattern(strsep(&rest, ","), workload, error);
    while (!err && rest)
        err = read_parameter(strsep(&rest, ","), workload, error);
    if (err)
        return err;
    complete(workload, FILL_SHARE * (double)capacity_bytes);
    return check(workload, error);
}

void sim_workload_format(const struct sim_workload *workload, char *text, size_t size)
{
    size_t used = (size_t)snprintf(text, size, "%s", pattern_name(workload->pattern));
    char number[LFS_NUMBER_TEXT_BYTES];

    for (const struct key *key = keys; key < keys + LFS_COUNT_OF(keys) && used < size; key++) {
        const double value = *(const double *)((const char *)workload + key->offset);

        if (applies(key, workload))
            used += (size_t)snprintf(text + used, size - used, ",%s=%s", key->name,
                                     key->is_size ? lfs_exact_size_text((uint64_t)value, number)
                                                  : lfs_number_text(value, number));
    }
}
