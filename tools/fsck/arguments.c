#include "tools/fsck/arguments.h"

#include "tools/common/report.h"

#include <getopt.h>
#include <stdio.h>

enum {
    OPTION_DATA = 256,
    OPTION_REBUILD
};

void fsck_print_help(void)
{
    fputs("Usage: fsck.coldlfs [-n|-y] [--data] POOL\n"
          "       fsck.coldlfs -a [-f] POOL\n"
          "       fsck.coldlfs --rebuild POOL [DISK...]\n"
          "\n"
          "Checks a coldlfs pool that is not mounted.\n"
          "\n"
          "  -n             report, and write nothing (the default)\n"
          "  -y             repair what can be repaired\n"
          "  -a, -p         as at boot: check only POOL, and touch no disk\n"
          "  -f             with -a or -p, check and repair everything, as -y does\n"
          "  -v, -C FD      passed by fsck(8), and ignored\n"
          "  --data         also read all file data and verify its checksums\n"
          "  --rebuild      make POOL anew from the disks, in any order, as many as\n"
          "                 survive; without DISK, from those that POOL lists\n"
          "  -h, --help     show this help\n"
          "  -V, --version  show the version\n"
          "\n"
          "Exit status, the sum of: 1 repaired, 4 faults remain, 8 could not check, 16 usage.\n",
          stdout);
}

static int misuse(struct lfs_error *error, const char *cause)
{
    lfs_fail(error, -EINVAL, "%s", cause);
    lfs_advise(error, "Run: " FSCK_PROGRAM " --help");
    return -EINVAL;
}

static int check_combination(const struct fsck_arguments *arguments, bool dry,
                             struct lfs_error *error)
{
    const bool rebuild = arguments->action == FSCK_REBUILD;

    if (!arguments->pool)
        return misuse(error, "POOL is missing: name the directory that holds the index");
    if (dry && (arguments->repair || rebuild))
        return misuse(error, "-n writes nothing, so it cannot go with -y or --rebuild");
    if (rebuild && arguments->data)
        return misuse(error, "--data cannot go with --rebuild: rebuild first, then check");
    if (!rebuild && arguments->disk_count)
        return misuse(error, "a check takes only POOL; disks are named with --rebuild");
    return 0;
}

static void apply_preen(struct fsck_arguments *arguments, bool dry, bool force)
{
    if (force || arguments->data || arguments->repair)
        arguments->repair |= !dry;
    else if (arguments->action == FSCK_CHECK)
        arguments->action = FSCK_GLANCE;
}

int fsck_parse(int argc, char **argv, struct fsck_arguments *arguments, struct lfs_error *error)
{
    static const struct option options[] = {{"data", no_argument, NULL, OPTION_DATA},
                                            {"rebuild", no_argument, NULL, OPTION_REBUILD},
                                            {"help", no_argument, NULL, 'h'},
                                            {"version", no_argument, NULL, 'V'},
                                            {0}};
    bool dry = false, preen = false, force = false;

    *arguments = (struct fsck_arguments){.action = FSCK_CHECK};
    for (int found; (found = getopt_long(argc, argv, ":aC:fhnpvVy", options, NULL)) != -1;) {
        if (found == '?' || found == ':')
            return tool_bad_option(FSCK_PROGRAM, found, argv, error);
        if (found == 'h' || found == 'V') {
            arguments->action = found == 'h' ? FSCK_HELP : FSCK_VERSION;
            return 0;
        }
        if (found == OPTION_REBUILD)
            arguments->action = FSCK_REBUILD;
        dry |= found == 'n';
        preen |= found == 'a' || found == 'p';
        force |= found == 'f';
        arguments->repair |= found == 'y';
        arguments->data |= found == OPTION_DATA;
    }
    if (preen)
        apply_preen(arguments, dry, force);
    if (optind < argc) {
        arguments->pool = argv[optind];
        arguments->disks = argv + optind + 1;
        arguments->disk_count = (uint32_t)(argc - optind - 1);
    }
    return check_combination(arguments, dry, error);
}
