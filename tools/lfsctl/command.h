/* A command of lfsctl. Each has a file of its own, and a line here and in main.c. */
#ifndef TOOLS_LFSCTL_COMMAND_H
#define TOOLS_LFSCTL_COMMAND_H

#include <coldlfs/error.h>
#include <coldlfs/types.h>

#include <limits.h>

#define PROGRAM "lfsctl"
#define FLAGS_MAX 24u
#define OPTIONS_MAX 64u
#define ANY_NUMBER INT_MAX

/* Beside --json and --help, which every command takes. */
struct flag {
    const char *name;
    const char *value; /* what its value is called; NULL if it takes none */
    const char *help;
};

struct invocation {
    char *const *operands;
    int operand_count;
    bool json;
    const char *values[FLAGS_MAX]; /* by the flag's position: NULL if absent, "" if it has none */
    const char *options[OPTIONS_MAX]; /* each -o, in order */
    size_t option_count;
};

struct command {
    const char *name;
    const char *operands;
    const char *summary;
    int least_operands, most_operands;
    struct flag flags[FLAGS_MAX];
    bool takes_options; /* -o, as mount does */
    bool takes_force;   /* -f, for its first flag */
    /* Returns the exit status, or a negative errno after filling in the error. */
    int (*run)(const struct invocation *invocation, struct lfs_error *error);
};

extern const struct command status_command, where_command, wakes_command, set_command,
    clean_command, scrub_command, add_command, replace_command, retire_command, migrate_command,
    umount_command, plan_command, simulate_command;

#endif
