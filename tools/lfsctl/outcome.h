/* What `lfsctl simulate` found, and the three forms in which it is shown. */
#ifndef TOOLS_LFSCTL_OUTCOME_H
#define TOOLS_LFSCTL_OUTCOME_H

#include "tools/sim/study.h"

#include <stdio.h>

#define OUTCOME_COLUMNS 9u
#define OUTCOME_CELL_BYTES 32u
#define OUTCOME_LINE_BYTES 1024u

struct outcome {
    const struct sim_config *config;
    const struct sim_tape_facts *facts;
    const char *trace, *workload; /* one is NULL; raw bytes */
    const char *profiles;         /* likewise raw */
    struct sim_study study;
    bool bounded; /* a latency bound was given */
    double percentile, bound_seconds;
    const struct sim_trial *recommended; /* or NULL */
};

static inline double outcome_watts(const struct sim_result *result, double joules)
{
    return result->seconds > 0 ? joules / result->seconds : 0;
}

static inline double outcome_hit_ratio(const struct sim_counts *counts)
{
    return counts->reads ? (double)counts->cache_hits / (double)counts->reads : 0;
}

/* The run as given, then the sweep, then the baselines; NULL past the last. */
const struct sim_trial *outcome_trial(const struct outcome *outcome, size_t index);

/* The table's cells but for the first of each row, which is the trial's name. */
const char *outcome_heading(size_t column);
void outcome_cells(const struct sim_result *result,
                   char cells[OUTCOME_COLUMNS][OUTCOME_CELL_BYTES]);

/* Such as "12 ms" or "3.5 d". Returns text. */
const char *outcome_time_text(double seconds, char text[OUTCOME_CELL_BYTES]);

/* Each passes lines of raw text to `say`: those above the table, and those below. */
typedef void (*outcome_say_fn)(FILE *out, const char *raw);
void outcome_introduce(const struct outcome *outcome, outcome_say_fn say, FILE *out);
void outcome_remark(const struct outcome *outcome, outcome_say_fn say, FILE *out);

void outcome_print_table(const struct outcome *outcome, FILE *out);
int outcome_print_json(const struct outcome *outcome);
void outcome_print_html(const struct outcome *outcome, FILE *out);

#endif
