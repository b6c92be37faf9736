#include "fs/base/names.h"

#include "fs/base/arith.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define LONGEST 40u

static bool alike(char a, char b)
{
    return tolower((uint8_t)a) == tolower((uint8_t)b);
}

/* Letters added, dropped, changed or swapped with a neighbour. */
static uint64_t count_edits(const char *a, const char *b)
{
    const size_t rows = strnlen(a, LONGEST), columns = strnlen(b, LONGEST);
    uint64_t edits[LONGEST + 1][LONGEST + 1] = {{0}};

    for (size_t i = 0; i <= LONGEST; i++)
        edits[i][0] = edits[0][i] = i;
    for (size_t i = 1; i <= rows; i++) {
        for (size_t j = 1; j <= columns; j++) {
            uint64_t best = lfs_min(edits[i - 1][j], edits[i][j - 1]) + 1;

            best = lfs_min(best, edits[i - 1][j - 1] + !alike(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && alike(a[i - 1], b[j - 2]) && alike(a[i - 2], b[j - 1]))
                best = lfs_min(best, edits[i - 2][j - 2] + 1);
            edits[i][j] = best;
        }
    }
    return edits[rows][columns];
}

const char *lfs_names_nearest(lfs_names_fn names, const char *typed)
{
    const size_t length = strlen(typed);
    const uint64_t most = lfs_min(3, (length + 1) / 3);
    const char *nearest = NULL;
    uint64_t fewest = most + 2;

    for (size_t i = 0; names(i); i++) {
        const char *name = names(i);
        uint64_t edits = count_edits(typed, name);

        /* A name cut short comes after any small slip. */
        if (edits > most)
            edits = length >= 4 && !strncasecmp(typed, name, length) ? most + 1 : UINT64_MAX;
        if (edits < fewest) {
            nearest = name;
            fewest = edits;
        }
    }
    return nearest;
}

void lfs_names_advise(struct lfs_error *error, lfs_names_fn names, const char *typed,
                      const char *plural)
{
    const char *nearest = lfs_names_nearest(names, typed);
    char list[sizeof error->advice] = "";

    if (nearest) {
        lfs_advise(error, "Did you mean '%s'?", nearest);
        return;
    }
    for (size_t i = 0, used = 0; names(i) && used < sizeof list; i++)
        used += (size_t)snprintf(list + used, sizeof list - used, "%s%s", i ? ", " : "", names(i));
    lfs_advise(error, "The %s are: %s.", plural, list);
}
