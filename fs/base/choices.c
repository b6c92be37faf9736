#include "fs/base/choices.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool scan_disk(char **at, size_t *disk)
{
    if (!isdigit((uint8_t) * *at))
        return false;
    *disk = strtoul(*at, at, 10);
    return *disk < LFS_DISKS_MAX;
}

static bool scan_range(char *at, size_t *first, size_t *last)
{
    if (!scan_disk(&at, first))
        return false;
    *last = *first;
    if (*at != '-')
        return !*at;
    at++;
    return scan_disk(&at, last) && !*at && *first <= *last;
}

static int apply_term(lfs_names_fn words, char *term, uint8_t *choices, struct lfs_error *error)
{
    const char *word = strsep(&term, "@");
    size_t first = 0, last = LFS_DISKS_MAX - 1;

    if (term && !scan_range(term, &first, &last)) {
        lfs_fail(error, -EINVAL, "'%s' is not a disk number or a range of them", term);
        lfs_advise(error, "Write %s@3 or %s@3-5; disks are numbered from 0.", word, word);
        return -EINVAL;
    }
    for (uint8_t i = 0; words(i); i++) {
        if (!strcmp(word, words(i))) {
            memset(choices + first, i, last - first + 1);
            return 0;
        }
    }
    lfs_fail(error, -EINVAL, "unknown value '%s'", word);
    lfs_names_advise(error, words, word, "values");
    return -EINVAL;
}

int lfs_choices_parse(lfs_names_fn words, const char *text, uint8_t choices[LFS_DISKS_MAX],
                      struct lfs_error *error)
{
    for (;; text++) {
        const size_t length = strcspn(text, "+");
        char term[64];

        if (length >= sizeof term)
            return lfs_fail(error, -EINVAL, "'%s' is too long", text);
        snprintf(term, sizeof term, "%.*s", (int)length, text);
        text += length;

        const int err = apply_term(words, term, choices, error);
        if (err || !*text)
            return err;
    }
}

void lfs_choices_format(lfs_names_fn words, const uint8_t choices[LFS_DISKS_MAX], char *text,
                        size_t size)
{
    const uint8_t usual = choices[LFS_DISKS_MAX - 1];
    size_t used = (size_t)snprintf(text, size, "%s", words(usual));

    for (size_t first = 0, last = 0; first < LFS_DISKS_MAX && used < size; first = ++last) {
        const char *word = words(choices[first]);

        while (last + 1 < LFS_DISKS_MAX && choices[last + 1] == choices[first])
            last++;
        if (choices[first] == usual)
            continue;
        if (first == last)
            used += (size_t)snprintf(text + used, size - used, "+%s@%zu", word, first);
        else
            used += (size_t)snprintf(text + used, size - used, "+%s@%zu-%zu", word, first, last);
    }
}
