#include "tools/common/report.h"

#include "fs/base/text.h"

#include <getopt.h>
#include <stdio.h>
#include <string.h>

#define MESSAGE_MAX_BYTES 2048u

void tool_print_error(const char *program, const struct lfs_error *error)
{
    char text[LFS_ESCAPED_BYTES(sizeof error->cause)];

    fprintf(stderr, "%s: %s\n", program, lfs_escape(error->cause, text, sizeof text));
    if (error->advice[0])
        fprintf(stderr, "  %s\n", lfs_escape(error->advice, text, sizeof text));
}

void tool_print_message(const char *program, enum lfs_level level, const char *text)
{
    char escaped[LFS_ESCAPED_BYTES(MESSAGE_MAX_BYTES)];

    fprintf(stderr, "%s: %s%s\n", program, level == LFS_LEVEL_WARNING ? "warning: " : "",
            lfs_escape(text, escaped, sizeof escaped));
}

void tool_print_version(const char *program)
{
    printf("%s %s\n", program, LFS_VERSION);
}

static void print_message(void *program, enum lfs_level level, const char *text)
{
    tool_print_message(program, level, text);
}

struct lfs_env tool_stderr_env(const char *program)
{
    return (struct lfs_env){.context = (void *)program, .message = print_message};
}

int tool_bad_option(const char *program, int found, char *const *argv, struct lfs_error *error)
{
    const char *word = argv[optind - 1];
    const char letter[] = {'-', (char)optopt, '\0'};
    /* Inside a cluster such as -xy, optind still points at the cluster. */
    const bool is_long =
        !strncmp(word, "--", 2) && (!optopt || optopt > 127 || found == ':' || strchr(word, '='));

    lfs_fail(error, -EINVAL, found == ':' ? "option %s needs a value" : "unknown option %s",
             is_long ? word : letter);
    lfs_advise(error, "Run: %s --help", program);
    return -EINVAL;
}

bool tool_finish_output(const char *program)
{
    if (!fflush(stdout) && !ferror(stdout))
        return true;
    fprintf(stderr, "%s: cannot write the output: %s\n", program, lfs_strerror(-errno));
    return false;
}
