/* How every program speaks. Whatever may quote a path is escaped here, so callers pass it raw. */
#ifndef TOOLS_COMMON_REPORT_H
#define TOOLS_COMMON_REPORT_H

#include <coldlfs/env.h>

/* "program: cause", and the advice indented on the next line, to stderr. */
void tool_print_error(const char *program, const struct lfs_error *error);

/* One line of an lfs_env's messages, to stderr. */
void tool_print_message(const char *program, enum lfs_level level, const char *text);

void tool_print_version(const char *program);

/* A production setting whose messages go to stderr. The name must outlive it. */
struct lfs_env tool_stderr_env(const char *program);

/*
 * Describes what getopt_long() has just refused, and returns -EINVAL. `found` is its result, '?'
 * or ':'; the option string must start with ':' so that getopt itself prints nothing.
 */
int tool_bad_option(const char *program, int found, char *const *argv, struct lfs_error *error);

/* Flushes stdout. False, after saying so, if some of the output was lost. */
bool tool_finish_output(const char *program);

#endif
