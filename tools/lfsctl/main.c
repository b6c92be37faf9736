/* lfsctl: finds the command, parses its arguments by its table, and runs it. */
#include "fs/base/arith.h"
#include "tools/common/report.h"
#include "tools/lfsctl/command.h"
#include "tools/lfsctl/umount_helper.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXIT_USAGE 2

enum {
    FLAG_JSON = 256,
    FLAG_FIRST, /* of the command's own */
};

static const struct command *const commands[] = {
    &status_command, &where_command, &wakes_command,    &set_command,    &clean_command,
    &scrub_command,  &add_command,   &replace_command,  &retire_command, &migrate_command,
    &umount_command, &plan_command,  &simulate_command,
};

static void print_overview(void)
{
    puts("Usage: " PROGRAM " COMMAND [--json] ARGUMENT...\n"
         "Inspects and controls a mounted coldlfs pool, or plans one.\n");
    for (size_t i = 0; i < LFS_COUNT_OF(commands); i++)
        printf("  %-8s %-26s  %s\n", commands[i]->name, commands[i]->operands,
               commands[i]->summary);
    puts("\n  -h, --help     show this help; after a command, show its options\n"
         "  -V, --version  show the version");
}

static void print_flag(const char *letter, const struct flag *flag)
{
    char usage[64];

    snprintf(usage, sizeof usage, "%s--%s %s", letter, flag->name, flag->value ? flag->value : "");
    printf("  %-23s  %s\n", usage, flag->help);
}

static void print_usage(const struct command *command)
{
    printf("Usage: " PROGRAM " %s [OPTION...] %s\n  %s\n\n", command->name, command->operands,
           command->summary);
    for (size_t i = 0; i < FLAGS_MAX && command->flags[i].name; i++)
        print_flag(!i && command->takes_force ? "-f, " : "", &command->flags[i]);
    if (command->takes_options)
        printf("  %-23s  %s\n", "-o OPTION,...", "as for mount.coldlfs");
    print_flag("", &(struct flag){"json", NULL, "print the result as JSON"});
    print_flag("", &(struct flag){"help", NULL, "show this help"});
}

static int read_flags(const struct command *command, int argc, char **argv,
                      struct invocation *invocation, bool *help, struct lfs_error *error)
{
    struct option options[FLAGS_MAX + 3] = {{"json", no_argument, NULL, FLAG_JSON},
                                            {"help", no_argument, NULL, 'h'}};
    const char *letters = command->takes_options ? ":ho:" : command->takes_force ? ":hf" : ":h";
    char full_name[64];

    for (size_t i = 0; i < FLAGS_MAX && command->flags[i].name; i++)
        options[i + 2] = (struct option){command->flags[i].name,
                                         command->flags[i].value ? required_argument : no_argument,
                                         NULL, FLAG_FIRST + (int)i};
    snprintf(full_name, sizeof full_name, PROGRAM " %s", command->name);
    for (int found; (found = getopt_long(argc, argv, letters, options, NULL)) != -1;) {
        if (found == '?' || found == ':')
            return tool_bad_option(full_name, found, argv, error);
        if (found == 'o' && invocation->option_count == OPTIONS_MAX)
            return lfs_fail(error, -EINVAL, "-o is given more than %u times", OPTIONS_MAX);
        if (found == 'o')
            invocation->options[invocation->option_count++] = optarg;
        if (found == 'f')
            invocation->values[0] = "";
        if (found >= FLAG_FIRST)
            invocation->values[found - FLAG_FIRST] = optarg ? optarg : "";
        invocation->json |= found == FLAG_JSON;
        *help |= found == 'h';
    }
    invocation->operands = argv + optind;
    invocation->operand_count = argc - optind;
    return 0;
}

static int check_operands(const struct command *command, int count, struct lfs_error *error)
{
    if (count >= command->least_operands && count <= command->most_operands)
        return 0;
    lfs_fail(error, -EINVAL, "too %s arguments for %s",
             count < command->least_operands ? "few" : "many", command->name);
    lfs_advise(error, "Run: " PROGRAM " %s %s", command->name, command->operands);
    return -EINVAL;
}

static int fail(const struct lfs_error *error, int status)
{
    fflush(stdout);
    tool_print_error(PROGRAM, error);
    return status;
}

static int run(const struct command *command, int argc, char **argv)
{
    struct invocation invocation = {0};
    struct lfs_error error = {0};
    bool help = false;

    if (read_flags(command, argc, argv, &invocation, &help, &error))
        return fail(&error, EXIT_USAGE);
    if (help) {
        print_usage(command);
        return EXIT_SUCCESS;
    }
    if (check_operands(command, invocation.operand_count, &error))
        return fail(&error, EXIT_USAGE);

    const int status = command->run(&invocation, &error);
    return status < 0 ? fail(&error, EXIT_FAILURE) : status;
}

static int dispatch(int argc, char **argv)
{
    const char *name = argc > 1 ? argv[1] : "";
    struct lfs_error error;

    for (size_t i = 0; i < LFS_COUNT_OF(commands); i++) {
        if (!strcmp(commands[i]->name, name))
            return run(commands[i], argc - 1, argv + 1);
    }
    if (!strcmp(name, "--help") || !strcmp(name, "-h")) {
        print_overview();
        return EXIT_SUCCESS;
    }
    if (!strcmp(name, "--version") || !strcmp(name, "-V")) {
        tool_print_version(PROGRAM);
        return EXIT_SUCCESS;
    }
    lfs_fail(&error, -EINVAL, argc > 1 ? "unknown command %s" : "no command given%s", name);
    lfs_advise(&error, "Run: " PROGRAM " --help");
    return fail(&error, EXIT_USAGE);
}

int main(int argc, char **argv)
{
    if (!strcmp(program_invocation_short_name, UMOUNT_HELPER))
        return umount_helper_main(argc, argv);

    const int status = dispatch(argc, argv);
    return tool_finish_output(PROGRAM) || status ? status : EXIT_FAILURE;
}
