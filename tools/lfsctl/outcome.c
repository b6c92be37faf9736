/* The words and figures that the table and the HTML report share, and the table itself. */
#include "tools/lfsctl/outcome.h"

#include "fs/base/arith.h"
#include "fs/base/text.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <string.h>

const struct sim_trial *outcome_trial(const struct outcome *outcome, size_t index)
{
    const struct sim_study *study = &outcome->study;

    if (!index--)
        return &study->given;
    if (index < study->sweep_count)
        return &study->sweep[index];
    index -= study->sweep_count;
    return index < study->baseline_count ? &study->baselines[index] : NULL;
}

const char *outcome_time_text(double seconds, char text[OUTCOME_CELL_BYTES])
{
    static const struct {
        const char *name;
        double seconds, below;
    } units[] = {{"ms", 1e-3, 0.9995}, {"s", 1, 600}, {"min", 60, 7200}, {"h", 3600, 172800}};

    snprintf(text, OUTCOME_CELL_BYTES, seconds > 0 ? "%.4g d" : "0", seconds / SIM_DAY_SECONDS);
    for (size_t i = LFS_COUNT_OF(units); seconds > 0 && i-- && seconds < units[i].below;)
        snprintf(text, OUTCOME_CELL_BYTES, "%.3g %s", seconds / units[i].seconds, units[i].name);
    return text;
}

const char *outcome_heading(size_t column)
{
    static const char *const headings[OUTCOME_COLUMNS] = {"watts",     "saved",      "spin-ups",
                                                          "worst day", "cache hits", "mean read",
                                                          "median",    "99%",        "99.9%"};

    return headings[column];
}

static double saved_percent(const struct sim_result *result, double joules)
{
    return result->always_on_joules > 0 ? 100 * (1 - joules / result->always_on_joules) : 0;
}

void outcome_cells(const struct sim_result *result, char cells[OUTCOME_COLUMNS][OUTCOME_CELL_BYTES])
{
    const struct sim_latency *latency = &result->read_latency;

    snprintf(cells[0], OUTCOME_CELL_BYTES, "%.1f", outcome_watts(result, result->joules));
    snprintf(cells[1], OUTCOME_CELL_BYTES, "%.1f%%", saved_percent(result, result->joules));
    snprintf(cells[2], OUTCOME_CELL_BYTES, "%" PRIu64, result->spin_ups);
    snprintf(cells[3], OUTCOME_CELL_BYTES, "%" PRIu32, result->most_spin_ups_a_day);
    snprintf(cells[4], OUTCOME_CELL_BYTES, "%.1f%%", 100 * outcome_hit_ratio(&result->counts));
    outcome_time_text(sim_latency_mean(latency), cells[5]);
    outcome_time_text(sim_latency_percentile(latency, 50), cells[6]);
    outcome_time_text(sim_latency_percentile(latency, 99), cells[7]);
    outcome_time_text(sim_latency_percentile(latency, 99.9), cells[8]);
}

__attribute__((format(printf, 3, 4))) static void tell(outcome_say_fn say, FILE *out,
                                                       const char *format, ...)
{
    char line[OUTCOME_LINE_BYTES];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    say(out, line);
}

static void tell_options(const struct lfs_options *options, outcome_say_fn say, FILE *out)
{
    char list[OUTCOME_LINE_BYTES] = "", value[128], usual[128];
    struct lfs_options defaults;
    size_t used = 0;

    lfs_options_default(&defaults);
    for (size_t i = 0; lfs_options_name(i) && used < sizeof list; i++) {
        lfs_options_value(options, i, value, sizeof value);
        lfs_options_value(&defaults, i, usual, sizeof usual);
        if (strcmp(value, usual))
            used += (size_t)snprintf(list + used, sizeof list - used, "%s%s=%s", used ? "," : "",
                                     lfs_options_name(i), value);
    }
    tell(say, out, "Options: %s", used ? list : "the defaults");
}

void outcome_introduce(const struct outcome *outcome, outcome_say_fn say, FILE *out)
{
    const struct sim_config *config = outcome->config;
    const struct sim_result *result = outcome->study.given.result;
    char code[LFS_CODE_TEXT_BYTES], size[LFS_SIZE_TEXT_BYTES], span[OUTCOME_CELL_BYTES];

    tell(say, out, "%s: %s", outcome->trace ? "Trace" : "Workload",
         outcome->trace ? outcome->trace : outcome->workload);
    tell(say, out,
         "Requests: %" PRIu64 " reads, %" PRIu64 " writes and %" PRIu64 " deletes of %" PRIu32
         " files in %s",
         result->counts.reads, result->counts.writes, result->counts.deletes, outcome->facts->files,
         outcome_time_text(result->seconds, span));
    tell(say, out,
         "Pool: %" PRIu32 " disks of %s for %s; code %s, layout %s, cache drives %" PRIu32,
         config->disk_count, outcome->profiles,
         lfs_size_text(sim_config_capacity_bytes(config), size), lfs_code_text(&config->code, code),
         sim_layout_name(config->layout), config->cache_drives);
    tell_options(&config->options, say, out);
}

static void tell_counts(const struct sim_counts *counts, outcome_say_fn say, FILE *out)
{
    char size[LFS_SIZE_TEXT_BYTES];

    if (counts->rebuilt_reads)
        tell(say, out, "Reads rebuilt from parity in place of a wake: %" PRIu64,
             counts->rebuilt_reads);
    if (counts->cache_drive_hits)
        tell(say, out, "Reads served by a cache drive: %" PRIu64, counts->cache_drive_hits);
    if (counts->cleaned_bytes)
        tell(say, out, "The cleaner moved %s.", lfs_size_text(counts->cleaned_bytes, size));
    if (counts->migrated_bytes)
        tell(say, out, "Migration moved %s.", lfs_size_text(counts->migrated_bytes, size));
    if (counts->empty_reads)
        tell(say, out, "Reads that found nothing to read: %" PRIu64, counts->empty_reads);
}

static void tell_recommendation(const struct outcome *outcome, outcome_say_fn say, FILE *out)
{
    char bound[OUTCOME_CELL_BYTES];

    outcome_time_text(outcome->bound_seconds, bound);
    if (outcome->recommended)
        tell(say, out,
             "Recommended: %s uses the least energy of the settings that serve %g%% of "
             "reads within %s.",
             outcome->recommended->name, outcome->percentile, bound);
    else
        tell(say, out, "No setting of the sweep serves %g%% of reads within %s.",
             outcome->percentile, bound);
}

void outcome_remark(const struct outcome *outcome, outcome_say_fn say, FILE *out)
{
    const struct sim_result *result = outcome->study.given.result;

    tell(say, out,
         "Never stopping draws %.1f W, stopping with perfect foresight %.1f W, and standby "
         "alone %.1f W.",
         outcome_watts(result, result->always_on_joules),
         outcome_watts(result, result->optimal_joules),
         outcome_watts(result, result->floor_joules));
    tell_counts(&result->counts, say, out);
    if (outcome->trace && outcome->facts->out_of_order)
        tell(say, out, "Rows that were out of order, and were sorted by time: %" PRIu64,
             outcome->facts->out_of_order);
    if (outcome->bounded)
        tell_recommendation(outcome, say, out);
    say(out,
        "\"Worst day\" is the most spin-ups of one drive in 24 hours. All figures are modelled.");
}

static void say_plainly(FILE *out, const char *raw)
{
    char text[LFS_ESCAPED_BYTES(OUTCOME_LINE_BYTES)];

    fprintf(out, "%s\n", lfs_escape(raw, text, sizeof text));
}

static int column_width(size_t column)
{
    return (int)lfs_max(strlen(outcome_heading(column)), 8) + 1;
}

void outcome_print_table(const struct outcome *outcome, FILE *out)
{
    char cells[OUTCOME_COLUMNS][OUTCOME_CELL_BYTES], name[LFS_ESCAPED_BYTES(SIM_SETTING_BYTES)];
    const struct sim_trial *trial;
    size_t width = 0;

    outcome_introduce(outcome, say_plainly, out);
    for (size_t i = 0; (trial = outcome_trial(outcome, i)); i++)
        width = lfs_max(width, strlen(trial->name));
    fprintf(out, "\n%*s", (int)width, "");
    for (size_t column = 0; column < OUTCOME_COLUMNS; column++)
        fprintf(out, " %*s", column_width(column), outcome_heading(column));
    for (size_t i = 0; (trial = outcome_trial(outcome, i)); i++) {
        outcome_cells(trial->result, cells);
        fprintf(out, "\n%-*s", (int)width, lfs_escape(trial->name, name, sizeof name));
        for (size_t column = 0; column < OUTCOME_COLUMNS; column++)
            fprintf(out, " %*s", column_width(column), cells[column]);
    }
    fputs("\n\n", out);
    outcome_remark(outcome, say_plainly, out);
}
