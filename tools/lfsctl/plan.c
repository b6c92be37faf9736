#include "tools/sim/plan.h"

#include "fs/base/text.h"
#include "fs/fuse/json.h"
#include "tools/lfsctl/client.h"
#include "tools/lfsctl/values.h"
#include "tools/sim/trace.h"
#include "tools/sim/workload.h"

#include <coldlfs/options.h>

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define DISKS_MAX 1000000u
#define DEFAULT_PRICE 0.25
#define KWH_A_WATT_YEAR (365 * 24 / 1000.0)

enum {
    RATE,
    SERVICE,
    SERVICE_M2,
    TRACE,
    WORKLOAD,
    POOL,
    DISKS,
    RESPONSE,
    PROFILE,
    PRICE
};

struct question {
    struct lfs_profile profile;
    struct lfs_load load;
    uint32_t disks;
    double response_seconds, price;
};

static int generate(const char *text, const struct question *question, struct sim_tape *tape,
                    struct lfs_error *error)
{
    const uint64_t disk_bytes = question->profile.capacity_bytes;
    const uint64_t room_bytes = disk_bytes && disk_bytes < UINT64_MAX / question->disks
                                    ? disk_bytes * question->disks
                                    : UINT64_MAX;
    struct sim_workload workload;
    const int err = sim_workload_parse(text, room_bytes, &workload, error);

    return err ? err : sim_workload_generate(&workload, SIM_DEFAULT_SEED, tape, error);
}

/* Of the trace, or else of the workload. */
static int measure_tape(const char *trace, const char *workload, struct question *question,
                        struct lfs_error *error)
{
    struct sim_tape *tape = NULL;
    int err = sim_tape_create(&tape, error);

    if (!err)
        err =
            trace ? sim_trace_load(trace, tape, error) : generate(workload, question, tape, error);
    if (!err)
        err = sim_plan_measure(tape, &question->profile, &question->load, error);
    sim_tape_destroy(tape);
    return err;
}

static double real_of(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static int add_up_demand(const json_t *disks, struct question *question, struct lfs_error *error)
{
    double requests = 0, rate = 0, sum = 0, squares = 0;
    uint32_t count = 0;

    for (size_t i = 0; i < json_array_size(disks); i++) {
        const json_t *disk = json_array_get(disks, i), *demand = json_object_get(disk, "demand");

        if (strcmp(client_text(disk, "role"), "data") || real_of(demand, "seconds") <= 0)
            continue;
        count++;
        requests += real_of(demand, "requests");
        rate += real_of(demand, "requests") / real_of(demand, "seconds");
        sum += real_of(demand, "service_seconds");
        squares += real_of(demand, "service_squares");
    }
    if (requests < 1) {
        lfs_fail(error, -ENODATA, "no request has reached a data disk since the pool was mounted");
        lfs_advise(error, "Use the pool as usual for a while, then ask again.");
        return -ENODATA;
    }
    question->load = (struct lfs_load){rate, sum / requests, squares / requests};
    question->disks = question->disks ? question->disks : count;
    return 0;
}

static int measure_pool(const char *path, struct question *question, struct lfs_error *error)
{
    struct location location;
    int err = locate(path, &location, error);
    const int fd = err ? err : client_open(&location, "stats.json", error);
    json_error_t why;

    if (fd < 0)
        return fd;

    json_t *stats = json_loadfd(fd, 0, &why);
    close(fd);
    err = stats ? add_up_demand(json_object_get(stats, "disks"), question, error)
                : lfs_fail(error, -EIO, "cannot read the statistics: %s", why.text);
    json_decref(stats);
    return err;
}

static int read_question(struct values *values, struct question *question)
{
    const char *trace = values_text(values, TRACE), *pool = values_text(values, POOL);
    const char *workload = values_text(values, WORKLOAD), *profile = values_text(values, PROFILE);
    const bool measured = trace || workload || pool;

    for (size_t source = TRACE; source <= POOL; source++)
        for (size_t flag = RATE; flag < source; flag++)
            values_exclude(values, flag, source);
    for (size_t flag = RATE; flag <= SERVICE_M2 && !measured; flag++)
        values_require(values, flag);
    if (!pool)
        values_require(values, DISKS);
    values_require(values, RESPONSE);
    values_number(values, RATE, &question->load.rate);
    values_seconds(values, SERVICE, &question->load.service_seconds);
    values_number(values, SERVICE_M2, &question->load.service_m2);
    values_whole(values, DISKS, 1, DISKS_MAX, &question->disks);
    values_seconds(values, RESPONSE, &question->response_seconds);
    values_number(values, PRICE, &question->price);

    const int err = values->err ? values->err
                                : lfs_profile_load(profile ? profile : LFS_DEFAULT_PROFILE,
                                                   &question->profile, values->error);
    if (err || !measured)
        return err;
    return pool ? measure_pool(pool, question, values->error)
                : measure_tape(trace, workload, question, values->error);
}

/* The idle time is rounded up, so that the bound still holds. */
static const char *mount_options(const struct sim_plan *plan, char *text, size_t size)
{
    if (isinf(plan->idle_seconds))
        return "idle=never";
    snprintf(text, size, "idle=%.10gs,on_percent=0,head_idle=0,max_spinups=off",
             ceil(plan->idle_seconds * 10) / 10);
    return text;
}

static const char *explain(const struct question *question, const struct sim_plan *plan, char *text,
                           size_t size)
{
    switch (plan->area) {
    case SIM_AREA_BUSY:
        return "Requests come so often that stopping a disk would cost energy.";
    case SIM_AREA_RELAXED:
        return "The response time is met even if each disk stops as soon as it is idle.";
    case SIM_AREA_BALANCED:
        return "This is the shortest idle time that meets the response time.";
    case SIM_AREA_MORE_DISKS:
        if (plan->given_busy_share >= 1)
            snprintf(text, size,
                     "With %u disks each would need %.0f%% of its time, so the queues "
                     "would grow without end. It takes more.",
                     question->disks, 100 * plan->given_busy_share);
        else
            snprintf(text, size,
                     "With %u disks the queues are too long even if none ever stops. It "
                     "takes more.",
                     question->disks);
        return text;
    default:
        snprintf(text, size,
                 "no number of disks responds in %g s, since serving a request alone "
                 "takes %g s",
                 question->response_seconds, question->load.service_seconds);
        return text;
    }
}

static json_t *real_if(bool known, double value)
{
    return known && isfinite(value) ? json_real(value) : json_null();
}

static int print_json(const struct question *question, const struct sim_plan *plan)
{
    const bool met = plan->area != SIM_AREA_OUT_OF_REACH;
    char options[128], reason[256];
    /* clang-format off */
    json_t *whole = json_pack("{si ss sb so so so so so so so so ss? sf sf sf so}",
        "area", (int)plan->area,
        "explanation", explain(question, plan, reason, sizeof reason),
        "estimate", true,
        "disks", met && plan->disks < 1e18 ? json_integer((json_int_t)plan->disks) : real_if(met, plan->disks),
        "idle_seconds", real_if(met, plan->idle_seconds),
        "watts", real_if(met, plan->watts),
        "power_ratio", real_if(met, plan->power_ratio),
        "response_seconds", real_if(met, plan->response_seconds),
        "kwh_a_year", real_if(met, plan->watts * KWH_A_WATT_YEAR),
        "cost_a_year", real_if(met, plan->watts * KWH_A_WATT_YEAR * question->price),
        "spin_ups_a_day", real_if(met, plan->spin_ups_a_day),
        "mount_options", met ? mount_options(plan, options, sizeof options) : NULL,
        "rate", question->load.rate,
        "service_seconds", question->load.service_seconds,
        "service_m2", question->load.service_m2,
        "profile", lfs_json_text(question->profile.name));
    /* clang-format on */

    if (!whole)
        return -ENOMEM;
    client_print_json(whole);
    json_decref(whole);
    return 0;
}

static void print_table(const struct question *question, const struct sim_plan *plan)
{
    char text[LFS_ESCAPED_BYTES(sizeof question->profile.name)];
    const double kwh = plan->watts * KWH_A_WATT_YEAR;
    struct lfs_options defaults;

    printf("Area %d. %s\n\n", plan->area, explain(question, plan, text, sizeof text));
    printf("load           %.4g requests a second, %.4g s each\n", question->load.rate,
           question->load.service_seconds);
    printf("disks          %.0f of %s\n", plan->disks,
           lfs_escape(question->profile.name, text, sizeof text));
    if (isinf(plan->idle_seconds))
        puts("idle time      never stop");
    else
        printf("idle time      %.1f s\n", plan->idle_seconds);
    printf("response time  %.4g s on average\n", plan->response_seconds);
    printf("power          %.1f W, %.1f%% of never stopping\n", plan->watts,
           100 * plan->power_ratio);
    printf("a year         %.0f kWh, which cost %.2f at %g a kWh\n", kwh, kwh * question->price,
           question->price);
    printf("spin-ups       %.1f a day for each disk\n", plan->spin_ups_a_day);
    printf("mount with     -o %s\n\n", mount_options(plan, text, sizeof text));
    lfs_options_default(&defaults);
    if (plan->spin_ups_a_day > defaults.max_spinups)
        printf("Warning: that is %.0f starts a year, and drives are rated for 10,000 to 50,000.\n",
               365 * plan->spin_ups_a_day);
    puts("These are a model's figures, for requests that come at random and spread evenly.");
}

static int run(const struct invocation *invocation, struct lfs_error *error)
{
    struct values values = {&plan_command, invocation, error, 0};
    struct question question = {.price = DEFAULT_PRICE};
    struct sim_plan plan;
    char reason[256];
    int err = read_question(&values, &question);

    if (!err)
        err = sim_plan(&question.profile, &question.load, question.disks, question.response_seconds,
                       &plan, error);
    if (err)
        return err;
    if (invocation->json && print_json(&question, &plan))
        return lfs_fail(error, -ENOMEM, "out of memory");
    if (plan.area == SIM_AREA_OUT_OF_REACH) {
        lfs_fail(error, -EDOM, "area 5: %s", explain(&question, &plan, reason, sizeof reason));
        lfs_advise(error, "Allow a longer response time, or use faster disks or smaller files.");
        return -EDOM;
    }
    if (!invocation->json)
        print_table(&question, &plan);
    return 0;
}

const struct command plan_command = {
    .name = "plan",
    .operands = "",
    .summary = "find the disks and idle time for a response time",
    .flags =
        {
            [RATE] = {"rate", "R", "requests a second, to the whole pool"},
            [SERVICE] = {"service", "TIME", "the mean time to serve one"},
            [SERVICE_M2] = {"service-m2", "X", "the mean of its square, in seconds squared"},
            [TRACE] = {"trace", "FILE", "take those three from a trace"},
            [WORKLOAD] = {"workload", "NAME", "or from a workload, as for simulate"},
            [POOL] = {"pool", "MOUNTPOINT", "or from a mounted pool, with its number of disks"},
            [DISKS] = {"disks", "N", "how many the data needs"},
            [RESPONSE] = {"response", "TIME", "the mean response time to meet"},
            [PROFILE] = {"profile", "NAME|FILE", "the drive model (" LFS_DEFAULT_PROFILE ")"},
            [PRICE] = {"price", "X", "of a kWh (0.25)"},
        },
    .run = run,
};
