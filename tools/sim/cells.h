/*
 * Times and sizes in a trace. A spelling is taken only if it can mean one thing, and what a file
 * has shown of its habits must hold to its end.
 */
#ifndef TOOLS_SIM_CELLS_H
#define TOOLS_SIM_CELLS_H

#include <coldlfs/error.h>
#include <coldlfs/types.h>

enum sim_clock {
    SIM_CLOCK_UNSEEN,
    SIM_CLOCK_SECONDS,
    SIM_CLOCK_LOCAL,
    SIM_CLOCK_ZONED,
};

/* Start it zeroed, but for the first field. */
struct sim_spelling {
    bool semicolons;   /* separate the fields, as where the decimal mark is a comma */
    char decimal_mark; /* in times, once one has been seen */
    enum sim_clock clock;
    bool unlike_days;          /* some time is no day number */
    uint64_t finely_like_days; /* times that are one, to six decimals or more */
};

/* Seconds, or an ISO 8601 date. Both may change the text. */
int sim_cell_time(struct sim_spelling *spelling, char *text, lfs_ns_t *time_ns,
                  struct lfs_error *error);
int sim_cell_bytes(const struct sim_spelling *spelling, char *text, uint64_t *bytes,
                   struct lfs_error *error);

/* Whether the times so far seem to be dates that a spreadsheet has saved as days since 1900. */
bool sim_cells_count_days(const struct sim_spelling *spelling);

#endif
