/* Fields of a row, as spreadsheets and people write them. */
#ifndef TOOLS_SIM_CSV_H
#define TOOLS_SIM_CSV_H

#include "fs/base/lines.h"

#define SIM_FIELDS_MAX 256u

struct sim_row {
    size_t count;                 /* without the empty ones at the end */
    char *fields[SIM_FIELDS_MAX]; /* trimmed, outside their quotes */
    char text[LFS_LINE_MAX_BYTES + 1];
};

/*
 * -EAGAIN if the text ends inside quotes, so that the row goes on in the next line; -EILSEQ if
 * something follows a closing quote; -E2BIG for too many fields.
 */
int sim_row_split(struct sim_row *row, const char *text, char separator);

#endif
