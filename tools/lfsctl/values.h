/* The values of a command's own flags. One that was not given leaves its place as it is. */
#ifndef TOOLS_LFSCTL_VALUES_H
#define TOOLS_LFSCTL_VALUES_H

#include "tools/lfsctl/command.h"

/* Keeps the first failure, so that a command can read all its flags and then look once. */
struct values {
    const struct command *command;
    const struct invocation *invocation;
    struct lfs_error *error;
    int err;
};

/* NULL if it was not given, or after a failure. */
const char *values_text(const struct values *values, size_t flag);

void values_require(struct values *values, size_t flag);

/* Refuses `flag` together with `other`, or without it. */
void values_exclude(struct values *values, size_t flag, size_t other);
void values_depend(struct values *values, size_t flag, size_t other);

/* Takes the result of a parser that was given values->error, and names the flag in a failure. */
void values_note(struct values *values, size_t flag, int err);

void values_number(struct values *values, size_t flag, double *number);
void values_whole(struct values *values, size_t flag, uint32_t least, uint32_t most,
                  uint32_t *number);
void values_percent(struct values *values, size_t flag, double *percent); /* above 0 */
void values_seconds(struct values *values, size_t flag, double *seconds);
void values_size(struct values *values, size_t flag, uint64_t *size_bytes);

#endif
