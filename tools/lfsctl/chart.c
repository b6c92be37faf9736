#include "tools/lfsctl/chart.h"

#include "fs/base/text.h"

#include <math.h>

#define WIDTH 900.0
#define LEFT 78.0
#define RIGHT 130.0
#define TOP 14.0
#define BOTTOM 46.0
#define TEXT_BYTES 1024u

void html_text(FILE *out, const char *raw)
{
    char text[LFS_ESCAPED_BYTES(TEXT_BYTES)];

    for (const char *at = lfs_escape(raw, text, sizeof text); *at; at++) {
        if (*at == '<' || *at == '>' || *at == '&' || *at == '"' || *at == '\'')
            fprintf(out, "&#%d;", *at);
        else
            fputc(*at, out);
    }
}

static double share_of(const struct axis *axis, double value)
{
    const double share = axis->logarithmic
                             ? log(value / axis->least) / log(axis->most / axis->least)
                             : (value - axis->least) / (axis->most - axis->least);

    return fmin(fmax(share, 0), 1); /* which also turns a NaN into 0 */
}

double chart_x(const struct chart *chart, double value)
{
    return LEFT + (WIDTH - LEFT - RIGHT) * share_of(&chart->x, value);
}

double chart_y(const struct chart *chart, double value)
{
    return TOP + chart->height * (1 - share_of(&chart->y, value));
}

static void put_text(FILE *out, double x, double y, const char *anchor, const char *raw)
{
    fprintf(out, "<text x='%.1f' y='%.1f' text-anchor='%s'>", x, y, anchor);
    html_text(out, raw);
    fputs("</text>\n", out);
}

static void put_line(FILE *out, double x0, double y0, double x1, double y1, const char *style)
{
    fprintf(out, "<path class='%s' d='M%.1f %.1fL%.1f %.1f'/>\n", style, x0, y0, x1, y1);
}

void chart_label_x(const struct chart *chart, double value, const char *raw)
{
    put_text(chart->out, chart_x(chart, value), TOP + chart->height + 18, "middle", raw);
}

void chart_label_y(const struct chart *chart, double value, const char *raw)
{
    put_text(chart->out, LEFT - 8, chart_y(chart, value) + 4, "end", raw);
}

/* Tick number `index`: at powers of ten, or at 1, 2 or 5 times one. False past the last. */
static bool find_tick(const struct axis *axis, int index, double *value)
{
    const double rough = (axis->most - axis->least) / 8, power = pow(10, floor(log10(rough)));
    const double step = power * (rough <= power       ? 1
                                 : rough <= 2 * power ? 2
                                 : rough <= 5 * power ? 5
                                                      : 10);

    *value = axis->logarithmic ? axis->least * pow(10, index) : axis->least + index * step;
    return !axis->bare && rough > 0 && *value <= axis->most * (1 + 1e-9);
}

static const char *tick_text(const struct axis *axis, double value, char text[CHART_LABEL_BYTES])
{
    if (axis->label)
        return axis->label(value, text);
    snprintf(text, CHART_LABEL_BYTES, "%g", value);
    return text;
}

void chart_begin(const struct chart *chart)
{
    const double bottom = TOP + chart->height;
    char text[CHART_LABEL_BYTES];
    FILE *out = chart->out;
    double value;

    fprintf(out, "<svg role='img' aria-label='%s' viewBox='0 0 %.0f %.0f'>\n", chart->description,
            WIDTH, bottom + BOTTOM);
    for (int i = 0; find_tick(&chart->x, i, &value); i++) {
        put_line(out, chart_x(chart, value), TOP, chart_x(chart, value), bottom, "grid");
        chart_label_x(chart, value, tick_text(&chart->x, value, text));
    }
    for (int i = 0; find_tick(&chart->y, i, &value); i++) {
        put_line(out, LEFT, chart_y(chart, value), WIDTH - RIGHT, chart_y(chart, value), "grid");
        chart_label_y(chart, value, tick_text(&chart->y, value, text));
    }
    put_text(out, (LEFT + WIDTH - RIGHT) / 2, bottom + 38, "middle", chart->x.title);
    fputs("<g transform='rotate(-90)'>", out);
    put_text(out, -TOP - chart->height / 2, 14, "middle", chart->y.title);
    fputs("</g>\n", out);
}

void chart_end(const struct chart *chart)
{
    fprintf(chart->out, "<path class='axis' d='M%.0f %.0fv%.1fH%.0f'/></svg>\n", LEFT, TOP,
            chart->height, WIDTH - RIGHT);
}

void chart_level(const struct chart *chart, double value, const char *name, double shift)
{
    const double y = chart_y(chart, value);

    put_line(chart->out, LEFT, y, WIDTH - RIGHT, y, "level");
    put_text(chart->out, WIDTH - RIGHT + 6, y + 4 + shift, "start", name);
}

void chart_box(const struct chart *chart, double x0, double x1, double y0, double y1,
               const char *attributes, const char *tip)
{
    const double left = chart_x(chart, x0), top = fmin(chart_y(chart, y0), chart_y(chart, y1));

    fprintf(chart->out, "<rect x='%.2f' y='%.2f' width='%.2f' height='%.2f' %s>", left, top,
            chart_x(chart, x1) - left, fabs(chart_y(chart, y0) - chart_y(chart, y1)), attributes);
    if (tip) {
        fputs("<title>", chart->out);
        html_text(chart->out, tip);
        fputs("</title>", chart->out);
    }
    fputs("</rect>\n", chart->out);
}
