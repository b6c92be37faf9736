/* One page that needs nothing else: no script, no font and no request to anywhere. */
#include "fs/base/arith.h"
#include "tools/lfsctl/chart.h"
#include "tools/lfsctl/outcome.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#define ROWS_MAX 125u
#define SHADES 10
#define CURVE_POINTS 400

static const char head[] =
    "<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'>\n"
    "<meta name='viewport' content='width=device-width,initial-scale=1'>\n"
    "<title>coldlfs simulation</title>\n<style>\n"
    ":root{color-scheme:light dark;--ink:#1c2430;--dim:#566070;--line:#dde1e7;--bar:#2166ac}\n"
    "@media(prefers-color-scheme:dark){:root{--ink:#e6e9ee;--dim:#a3acba;--line:#363c46;"
    "--bar:#67a9e6}}\n"
    "body{font:15px/1.5 system-ui,sans-serif;color:var(--ink);max-width:900px;margin:2em auto;"
    "padding:0 1em}\n"
    "h1{font-size:1.6em}h2{font-size:1.15em;margin:1.8em 0 .2em}\n"
    "p{margin:.2em 0;color:var(--dim);overflow-wrap:anywhere}\n"
    "div{overflow-x:auto;margin:1em 0}table{border-collapse:collapse;width:100%;font-size:13px}\n"
    "th,td{text-align:right;padding:.25em .5em;border-bottom:1px solid var(--line);"
    "white-space:nowrap}\n"
    "th:first-child{text-align:left;white-space:normal}tbody th{font-weight:400}.best "
    "*{font-weight:700}\n"
    "svg{width:100%;height:auto}text{font-size:12px;fill:var(--dim)}path{fill:none}\n"
    "rect{fill:var(--bar);shape-rendering:crispEdges}.grid{stroke:var(--line)}"
    ".axis{stroke:var(--dim)}\n"
    ".level{stroke:var(--ink);stroke-dasharray:5 4}.key{margin-right:1.2em;display:inline-block}\n"
    "</style></head><body>\n<h1>coldlfs simulation</h1>\n";

static void say_paragraph(FILE *out, const char *raw)
{
    fputs("<p>", out);
    html_text(out, raw);
    fputs("</p>\n", out);
}

static void put_table(const struct outcome *outcome, FILE *out)
{
    char cells[OUTCOME_COLUMNS][OUTCOME_CELL_BYTES];
    const struct sim_trial *trial;

    fputs("<div><table><thead><tr><th>setting</th>", out);
    for (size_t column = 0; column < OUTCOME_COLUMNS; column++)
        fprintf(out, "<th>%s</th>", outcome_heading(column));
    fputs("</tr></thead><tbody>\n", out);
    for (size_t i = 0; (trial = outcome_trial(outcome, i)); i++) {
        outcome_cells(trial->result, cells);
        fprintf(out, "<tr%s><th>", trial == outcome->recommended ? " class='best'" : "");
        html_text(out, trial->name);
        fputs("</th>", out);
        for (size_t column = 0; column < OUTCOME_COLUMNS; column++)
            fprintf(out, "<td>%s</td>", cells[column]);
        fputs("</tr>\n", out);
    }
    fputs("</tbody></table></div>\n", out);
}

static double watts_of(const struct sim_result *result)
{
    return outcome_watts(result, result->joules);
}

static void put_power(const struct sim_study *study, FILE *out)
{
    const struct sim_result *given = study->given.result;
    const double always_on = outcome_watts(given, given->always_on_joules);
    const double optimal = outcome_watts(given, given->optimal_joules);
    const size_t length = strcspn(study->sweep[0].name, "=");
    char option[SIM_SETTING_BYTES], tip[2 * SIM_SETTING_BYTES];
    struct chart chart = {out,
                          "Mean power for each setting",
                          220,
                          {.title = option, .most = (double)study->sweep_count, .bare = true},
                          {.title = "watts", .most = 1.08 * always_on}};

    snprintf(option, sizeof option, "%.*s", (int)length, study->sweep[0].name);
    for (size_t i = 0; i < study->sweep_count; i++)
        chart.y.most = fmax(chart.y.most, 1.08 * watts_of(study->sweep[i].result));
    fputs("<h2>Power against ", out);
    html_text(out, option);
    fputs("</h2>\n", out);
    chart_begin(&chart);
    for (size_t i = 0; i < study->sweep_count; i++) {
        const struct sim_trial *trial = &study->sweep[i];

        snprintf(tip, sizeof tip, "%s: %.1f W", trial->name, watts_of(trial->result));
        chart_box(&chart, (double)i + 0.2, (double)i + 0.8, 0, watts_of(trial->result), "", tip);
        chart_label_x(&chart, (double)i + 0.5, trial->name + length + 1);
    }
    chart_level(&chart, always_on, "never stopping", 0);
    chart_level(&chart, optimal, "perfect foresight",
                fmax(0, 14 - (chart_y(&chart, optimal) - chart_y(&chart, always_on))));
    chart_end(&chart);
}

static const char *colour_of(size_t trial)
{
    static const char *const colours[] = {"#e69f00", "#56b4e9", "#009e73", "#cc79a7",
                                          "#d55e00", "#0072b2", "#999933", "#888888"};

    return trial ? colours[(trial - 1) % LFS_COUNT_OF(colours)] : "var(--ink)";
}

static void put_curve(const struct chart *chart, const struct sim_latency *latency, size_t trial)
{
    double share = 1;

    fprintf(chart->out, "<path style='stroke:%s' %s d='", colour_of(trial),
            trial ? "stroke-width='2.5'" : "stroke-width='1.5' stroke-dasharray='4 3'");
    for (int i = 0; i <= CURVE_POINTS && share > 0; i++) {
        const double seconds =
            chart->x.least * pow(chart->x.most / chart->x.least, (double)i / CURVE_POINTS);

        share = sim_latency_beyond(latency, seconds);
        fprintf(chart->out, "%c%.1f %.1f", i ? 'L' : 'M', chart_x(chart, seconds),
                chart_y(chart, share));
    }
    fputs("'/>\n", chart->out);
}

static const char *percent_text(double share, char text[CHART_LABEL_BYTES])
{
    snprintf(text, CHART_LABEL_BYTES, "%.*f%%", (int)fmax(0, round(-log10(100 * share))),
             100 * share);
    return text;
}

static void put_tail(const struct outcome *outcome, FILE *out)
{
    const size_t count = 1 + outcome->study.sweep_count;
    const double reads = (double)outcome->study.given.result->counts.reads;
    struct chart chart = {out,
                          "The share of reads that took longer than each time",
                          260,
                          {.title = "seconds", .least = 1e-3, .most = 1, .logarithmic = true},
                          {.title = "reads that took longer",
                           .least = pow(10, -ceil(log10(reads + 2))),
                           .most = 1,
                           .logarithmic = true,
                           .label = percent_text}};

    fputs("<h2>The latency tail</h2>\n<p>", out);
    for (size_t i = 0; i < count; i++) {
        const struct sim_trial *trial = outcome_trial(outcome, i);

        chart.x.most =
            fmax(chart.x.most, pow(10, ceil(log10(trial->result->read_latency.most_seconds))));
        fprintf(out, "<span class='key'><b style='color:%s'>%s</b> ", colour_of(i),
                i ? "&#9632;" : "- -");
        html_text(out, trial->name);
        fputs("</span>", out);
    }
    fputs("</p>\n", out);
    chart_begin(&chart);
    for (size_t i = count; i--;)
        put_curve(&chart, &outcome_trial(outcome, i)->result->read_latency, i);
    chart_end(&chart);
}

/* Any spinning at all is visible. */
static int shade_of(const struct sim_result *result, uint32_t first, uint32_t end, size_t step)
{
    double sum = 0;

    for (uint32_t id = first; id < end; id++)
        sum += result->disks[id].spinning[step];
    return (int)fmin(ceil(SHADES * sum / (end - first)), SHADES);
}

static void put_row(const struct chart *chart, const struct sim_result *result, uint32_t first,
                    uint32_t end)
{
    const double gap = result->disk_count <= ROWS_MAX / 2 ? 0.08 : 0;
    const double width = chart->x.most / SIM_TIME_STEPS;
    char opacity[32];

    for (size_t from = 0, to; from < SIM_TIME_STEPS; from = to) {
        const int shade = shade_of(result, first, end, from);

        for (to = from + 1; to < SIM_TIME_STEPS && shade_of(result, first, end, to) == shade;)
            to++;
        snprintf(opacity, sizeof opacity, "opacity='%.1f'", (double)shade / SHADES);
        if (shade)
            chart_box(chart, (double)from * width, (double)to * width, first + gap, end - gap,
                      opacity, NULL);
    }
}

/* Numbers a dozen or two of the disks. */
static void label_disks(const struct chart *chart, uint32_t count,
                        void (*label)(const struct chart *, double, const char *))
{
    const uint32_t unit = count > 1600  ? 1000
                          : count > 160 ? 100
                          : count > 80  ? 10
                          : count > 24  ? 5
                                        : 1;
    char text[CHART_LABEL_BYTES];

    for (uint32_t id = 0; id < count; id += unit) {
        snprintf(text, sizeof text, "%" PRIu32, id);
        label(chart, id + 0.5, text);
    }
}

static void put_states(const struct outcome *outcome, FILE *out)
{
    const struct sim_result *result = outcome->study.given.result;
    const uint32_t count = result->disk_count, together = (count + ROWS_MAX - 1) / ROWS_MAX;
    const double seconds = (double)(outcome->facts->end_ns - outcome->facts->start_ns) / LFS_SECOND;
    const double unit = seconds > 3 * SIM_DAY_SECONDS ? SIM_DAY_SECONDS : seconds > 7200 ? 3600 : 1;
    const struct chart chart = {out,
                                "When each disk spun",
                                fmin(fmax(18.0 * count, 60), 440),
                                {.title = unit > 3600 ? "days"
                                          : unit > 1  ? "hours"
                                                      : "seconds",
                                 .most = seconds / unit},
                                {.title = "disk", .least = count, .bare = true}};

    fputs(
        "<h2>Each disk over time</h2>\n<p>As given. Blank is standby; the stronger the colour, the "
        "more of that time it spun.",
        out);
    if (together > 1)
        fprintf(out, " Each row is the mean of %" PRIu32 " disks.", together);
    fputs("</p>\n", out);
    chart_begin(&chart);
    for (uint32_t first = 0; first < count; first += together)
        put_row(&chart, result, first, (uint32_t)lfs_min(first + together, count));
    label_disks(&chart, count, chart_label_y);
    chart_end(&chart);
}

static void put_spin_ups(const struct sim_result *result, FILE *out)
{
    const double gap = result->disk_count <= ROWS_MAX ? 0.1 : 0;
    struct chart chart = {out,
                          "Spin-ups of each disk",
                          180,
                          {.title = "disk", .most = result->disk_count, .bare = true},
                          {.title = "spin-ups", .most = 5}};
    char tip[64];

    for (uint32_t id = 0; id < result->disk_count; id++)
        chart.y.most = fmax(chart.y.most, 1.08 * (double)result->disks[id].spin_ups);
    fputs("<h2>Spin-ups</h2>\n<p>As given, over the whole run.</p>\n", out);
    chart_begin(&chart);
    for (uint32_t id = 0; id < result->disk_count; id++) {
        const uint64_t spin_ups = result->disks[id].spin_ups;

        snprintf(tip, sizeof tip, "disk %" PRIu32 ": %" PRIu64, id, spin_ups);
        if (spin_ups)
            chart_box(&chart, id + gap, id + 1 - gap, 0, (double)spin_ups, "", tip);
    }
    label_disks(&chart, result->disk_count, chart_label_x);
    chart_end(&chart);
}

void outcome_print_html(const struct outcome *outcome, FILE *out)
{
    fputs(head, out);
    outcome_introduce(outcome, say_paragraph, out);
    put_table(outcome, out);
    outcome_remark(outcome, say_paragraph, out);
    if (outcome->study.sweep_count)
        put_power(&outcome->study, out);
    if (outcome->study.given.result->counts.reads)
        put_tail(outcome, out);
    put_states(outcome, out);
    put_spin_ups(outcome->study.given.result, out);
    fputs("</body></html>\n", out);
}
