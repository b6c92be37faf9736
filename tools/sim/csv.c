#include "tools/sim/csv.h"

#include <string.h>

static const char *skip_blanks(const char *at, char separator)
{
    while (*at != separator && (*at == ' ' || *at == '\t'))
        at++;
    return at;
}

/* *at is past the opening quote. */
static int copy_quoted(const char **at, char **out, char separator)
{
    for (; **at != '"' || (*at)[1] == '"'; ++*at) {
        if (!**at)
            return -EAGAIN;
        *at += **at == '"';
        *(*out)++ = **at;
    }
    *at = skip_blanks(*at + 1, separator);
    return !**at || **at == separator ? 0 : -EILSEQ;
}

int sim_row_split(struct sim_row *row, const char *text, char separator)
{
    char *out = row->text;

    row->count = 0;
    for (size_t index = 0;; index++, text++) {
        const bool quoted = *(text = skip_blanks(text, separator)) == '"';
        char *field = out;

        text += quoted;
        const int err = quoted ? copy_quoted(&text, &out, separator) : 0;
        if (err)
            return err;
        while (*text && *text != separator)
            *out++ = *text++;
        *out++ = '\0';
        field = quoted ? field : lfs_trim(field);
        if (index < SIM_FIELDS_MAX)
            row->fields[index] = field;
        else if (*field)
            return -E2BIG;
        row->count = *field ? index + 1 : row->count;
        if (!*text)
            return 0;
    }
}
