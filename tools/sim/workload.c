#include "tools/sim/workload.h"

#include "fs/base/arith.h"
#include "fs/base/units.h"
#include "tools/sim/dice.h"

#define WEEK_SECONDS (7 * SIM_DAY_SECONDS)
#define SIZE_CLASSES 80u
/* Classes are 128 MB wide where the mean is 544 MB. */
#define MEAN_CLASS (544.0 / 128)
#define BURST_REACH 45u
#define BURST_LEAST 5u
#define BURST_MOST 35u
#define BURST_SECONDS 1200
#define POPULAR_EVERY 5u

struct generator {
    const struct sim_workload *workload;
    struct sim_tape *tape;
    struct lfs_error *error;
    struct sim_dice dice;
    uint32_t files;
    double up_to_class[SIZE_CLASSES]; /* the share of files in each class or a smaller one */
};

/* Returns the mean class, counting from 1. */
static double apply_zipf(double up_to_class[SIZE_CLASSES], double exponent)
{
    double total = 0, weighted = 0;

    for (uint32_t i = 0; i < SIZE_CLASSES; i++) {
        total += pow(i + 1, -exponent);
        weighted += pow(i + 1, 1 - exponent);
        up_to_class[i] = total;
    }
    for (uint32_t i = 0; i < SIZE_CLASSES; i++)
        up_to_class[i] /= total;
    return weighted / total;
}

/* The exponent was not published, but the mean was. */
static void fit_zipf(double up_to_class[SIZE_CLASSES])
{
    double low = 0, high = 8;

    for (int i = 0; i < 50; i++) {
        const double exponent = (low + high) / 2;

        *(apply_zipf(up_to_class, exponent) > MEAN_CLASS ? &low : &high) = exponent;
    }
}

/* Daily files are spread evenly, as from 5 to 250 MB. */
static uint64_t size_of(const struct generator *generator, uint32_t file)
{
    const double lot = sim_lot(generator->dice.seed, file);
    double scale = (5 + 245 * lot) / 127.5;

    if (generator->workload->pattern == SIM_POISSON) {
        uint32_t class = 0;

        while (class + 1 < SIZE_CLASSES && generator->up_to_class[class] <= lot)
            class ++;
        scale = (class + 1) / MEAN_CLASS;
    }
    return (uint64_t)ceil(scale * generator->workload->file_bytes);
}

static int emit(struct generator *generator, double seconds, enum sim_op op, uint32_t file)
{
    const struct sim_request request = {.time_ns = lfs_ns_of(seconds),
                                        .size_bytes = size_of(generator, file),
                                        .file = file,
                                        .op = op};

    return sim_tape_add(generator->tape, &request, generator->error);
}

static uint32_t pick_file(struct generator *generator)
{
    struct sim_dice *dice = &generator->dice;
    const uint32_t popular = (generator->files + POPULAR_EVERY - 1) / POPULAR_EVERY;

    if (generator->workload->pattern != SIM_8020)
        return sim_below(dice, generator->files);
    if (generator->files == popular || sim_uniform(dice) < 0.8)
        return POPULAR_EVERY * sim_below(dice, popular);

    const uint32_t other = sim_below(dice, generator->files - popular);
    return other + other / (POPULAR_EVERY - 1) + 1;
}

/* Each file in reach is taken with the chance that leaves just the wanted number. */
static int emit_burst(struct generator *generator, double seconds)
{
    struct sim_dice *dice = &generator->dice;
    const uint32_t centre = pick_file(generator);
    const uint32_t end = (uint32_t)lfs_min(centre + BURST_REACH + 1, generator->files);
    const double last_seconds = generator->workload->days * SIM_DAY_SECONDS;
    uint32_t wanted = BURST_LEAST + sim_below(dice, BURST_MOST - BURST_LEAST + 1);
    int err = 0;

    for (uint32_t file = (uint32_t)lfs_excess(centre, BURST_REACH); file < end && !err; file++) {
        if (sim_below(dice, end - file) >= wanted)
            continue;

        const double read_seconds = seconds + BURST_SECONDS * sim_uniform(dice);
        wanted--;
        if (read_seconds < last_seconds)
            err = emit(generator, read_seconds, SIM_READ, file);
    }
    return err;
}

/* Requests come at a steady rate in a time that runs 1.8 times as fast by day, and 0.2 by night. */
static double clock_seconds(double steady_seconds)
{
    const double days = floor(steady_seconds / SIM_DAY_SECONDS);
    const double part = steady_seconds / SIM_DAY_SECONDS - days;
    const double by_day = fmin(fmax(part - 0.05, 0), 0.9);

    return (days + by_day / 1.8 + (part - by_day) / 0.2) * SIM_DAY_SECONDS;
}

/* Reads a second, or bursts of them. */
static double read_rate(const struct generator *generator)
{
    const struct sim_workload *workload = generator->workload;
    const double files = workload->read_bytes / workload->file_bytes +
                         generator->files * workload->read_percent / 100;
    const double burst = workload->pattern == SIM_CORRELATED ? (BURST_LEAST + BURST_MOST) / 2.0 : 1;

    return workload->rate + files / burst / WEEK_SECONDS;
}

static int emit_all(struct generator *generator)
{
    const struct sim_workload *workload = generator->workload;
    const double writes = workload->write_bytes / workload->file_bytes / WEEK_SECONDS;
    const double rewrites = workload->rewrite_bytes / workload->file_bytes / WEEK_SECONDS;
    double steady_seconds = 0;
    int err = 0;

    for (double rate; !err && (rate = writes + rewrites + read_rate(generator)) > 0;) {
        steady_seconds += sim_exponential(&generator->dice, rate);

        const double kind = rate * sim_uniform(&generator->dice);
        const double seconds =
            workload->pattern == SIM_POISSON ? steady_seconds : clock_seconds(steady_seconds);
        if (seconds >= workload->days * SIM_DAY_SECONDS)
            break;
        if (kind < writes)
            err = emit(generator, seconds, SIM_REPLACE, generator->files++);
        else if (!generator->files)
            continue;
        else if (kind >= writes + rewrites && workload->pattern == SIM_CORRELATED)
            err = emit_burst(generator, seconds);
        else
            err = emit(generator, seconds, kind < writes + rewrites ? SIM_REPLACE : SIM_READ,
                       pick_file(generator));
    }
    return err;
}

int sim_workload_generate(const struct sim_workload *workload, uint64_t seed, struct sim_tape *tape,
                          struct lfs_error *error)
{
    struct generator generator = {
        .workload = workload, .tape = tape, .error = error, .dice = {.seed = seed}};
    int err = 0;

    fit_zipf(generator.up_to_class);
    sim_tape_reach(tape, 0);
    sim_tape_reach(tape, lfs_ns_of(workload->days * SIM_DAY_SECONDS));
    for (uint64_t bytes = 0; (double)bytes < workload->stored_bytes && !err; generator.files++) {
        bytes += size_of(&generator, generator.files);
        err = sim_tape_store(tape, generator.files, size_of(&generator, generator.files), error);
    }
    if (!err)
        err = emit_all(&generator);
    return err ? err : sim_tape_finish(tape, error);
}

/* Their drives draw full power whenever they spin, and take 15 s to start. */
struct lfs_profile sim_mixed_profile(uint64_t seed, lfs_disk_id_t disk)
{
    struct sim_dice dice = {.seed = seed, .throws = (UINT64_C(1) << 62) + 4 * (uint64_t)disk};
    struct lfs_profile profile = {.name = "mixed", .spin_up_seconds = 15};

    profile.capacity_bytes = (uint64_t)(500e9 + 1000e9 * sim_uniform(&dice));
    profile.bytes_per_second = 25e6 + 100e6 * sim_uniform(&dice);
    profile.active_watts = profile.idle_watts = profile.spin_up_watts = 5 + 13 * sim_uniform(&dice);
    profile.standby_watts = 1 + 3 * sim_uniform(&dice);
    return profile;
}
