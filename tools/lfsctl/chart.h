/* Charts as inline SVG, and text that stays text in HTML. */
#ifndef TOOLS_LFSCTL_CHART_H
#define TOOLS_LFSCTL_CHART_H

#include <coldlfs/types.h>

#include <stdio.h>

#define CHART_LABEL_BYTES 32u

struct axis {
    const char *title;
    double least, most;
    bool logarithmic; /* then both ends are powers of ten */
    /* NULL for plain numbers. */
    const char *(*label)(double value, char text[CHART_LABEL_BYTES]);
    bool bare; /* the caller labels it */
};

struct chart {
    FILE *out;
    const char *description; /* for those who cannot see it */
    double height;
    struct axis x, y;
};

void html_text(FILE *out, const char *raw);

/* Draws the grid and the labels. The caller adds shapes, and ends the chart. */
void chart_begin(const struct chart *chart);
void chart_end(const struct chart *chart);

/* Where a value is drawn; beyond its axis, at the edge. */
double chart_x(const struct chart *chart, double value);
double chart_y(const struct chart *chart, double value);

void chart_label_x(const struct chart *chart, double value, const char *raw);
void chart_label_y(const struct chart *chart, double value, const char *raw);

/* A dashed level, named in the right margin, `shift` pixels below it. */
void chart_level(const struct chart *chart, double value, const char *name, double shift);

/* `attributes` is markup. The tip is raw text, or NULL. */
void chart_box(const struct chart *chart, double x0, double x1, double y0, double y1,
               const char *attributes, const char *tip);

#endif
