#include "tools/mount/arguments.h"

#include "fs/base/names.h"
#include "tools/common/report.h"

#include <fnmatch.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SHORT_OPTIONS ":fhnN:o:rst:vVw"

/* Shell patterns, each list ending in NULL. */
/* clang-format off */
static const char *const for_the_kernel[] = {
    "ro", "rw", "suid", "nosuid", "dev", "nodev", "exec", "noexec", "sync", "async", "dirsync",
    "atime", "noatime", "allow_other", "allow_root", "auto_unmount", "debug", "user=*",
    "context=*", "fscontext=*", "defcontext=*", "rootcontext=*", NULL};

/* Meant for mount(8) or systemd, always on, or about access times, which reads never change. */
static const char *const without_effect[] = {
    "", "defaults", "auto", "noauto", "nofail", "_netdev", "user", "nouser", "users", "owner",
    "group", "comment=*", "[xX]-*", "silent", "loud", "default_permissions", "acl", "user_xattr",
    "relatime", "norelatime", "strictatime", "nostrictatime", "diratime", "nodiratime",
    "lazytime", "nolazytime", "iversion", "noiversion", "nomand", "user_id=*", "group_id=*",
    "seclabel", NULL};
/* clang-format on */

static bool is_among(const char *option, const char *const *patterns)
{
    while (*patterns && fnmatch(*patterns, option, 0) != 0)
        patterns++;
    return *patterns != NULL;
}

static const char *kernel_option(size_t index)
{
    return for_the_kernel[index];
}

/* The core suggests only among its own options. */
static void suggest_usual(const char *option, struct lfs_error *error)
{
    const char *nearest = lfs_names_nearest(kernel_option, option);

    if (nearest && !strchr(nearest, '*') && !lfs_names_nearest(lfs_options_name, option))
        lfs_names_advise(error, kernel_option, option, "options");
}

static int pass_to_kernel(struct mount_arguments *arguments, const char *option,
                          struct lfs_error *error)
{
    char *const list = arguments->kernel_options;
    const size_t used = strlen(list), room = sizeof arguments->kernel_options - used;

    if (!strcmp(option, "ro") || !strcmp(option, "rw"))
        arguments->read_only = !strcmp(option, "ro");
    if (!strcmp(option, "sync") || !strcmp(option, "async"))
        arguments->sync_files = !strcmp(option, "sync");
    if (!strcmp(option, "dirsync"))
        arguments->sync_directories = true;
    arguments->shared |= !strcmp(option, "allow_other") || !strcmp(option, "allow_root");
    if ((size_t)snprintf(list + used, room, "%s%s", used ? "," : "", option) >= room)
        return lfs_fail(error, -E2BIG, "the mount options are longer than %zu bytes",
                        sizeof arguments->kernel_options - 1);
    return 0;
}

static void note_name(struct mount_arguments *arguments, const char *option)
{
    const size_t length = strcspn(option, "=");

    for (size_t i = 0; lfs_options_name(i); i++)
        arguments->named[i] |=
            !strncmp(option, lfs_options_name(i), length) && !lfs_options_name(i)[length];
}

static int apply_option(struct mount_arguments *arguments, const char *option,
                        struct lfs_error *error)
{
    if (is_among(option, for_the_kernel))
        return pass_to_kernel(arguments, option, error);
    if (is_among(option, without_effect))
        return 0;
    if (!strcmp(option, "remount")) {
        arguments->remount = true;
        return 0;
    }

    const int err = lfs_options_set(&arguments->options, option, false, error);
    if (!err)
        note_name(arguments, option);
    if (err == -ENOENT)
        suggest_usual(option, error);
    if (err && !error->advice[0])
        lfs_advise(error, "Run: " PROGRAM " --help");
    return err == -ENOENT && arguments->sloppy ? 0 : err;
}

/* A comma between double quotes, as in an SELinux context, does not end an option. */
static size_t option_length(const char *list)
{
    bool quoted = false;
    size_t length = 0;

    for (; list[length] && (quoted || list[length] != ','); length++)
        quoted ^= list[length] == '"';
    return length;
}

static int apply_list(struct mount_arguments *arguments, const char *list, struct lfs_error *error)
{
    int err = 0;

    while (!err && *list) {
        const size_t length = option_length(list);
        char *option = strndup(list, length);

        err = option ? apply_option(arguments, option, error)
                     : lfs_fail(error, -ENOMEM, "out of memory");
        free(option);
        list += length + (list[length] == ',');
    }
    return err;
}

static int next_flag(int argc, char **argv)
{
    static const struct option long_options[] = {
        {"foreground", no_argument, NULL, 'f'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {0},
    };

    return getopt_long(argc, argv, SHORT_OPTIONS, long_options, NULL);
}

static int read_flags(int argc, char **argv, struct mount_arguments *arguments,
                      struct lfs_error *error)
{
    optind = 0;
    for (int flag; (flag = next_flag(argc, argv)) != -1;) {
        if (flag == '?' || flag == ':')
            return tool_bad_option(PROGRAM, flag, argv, error);
        if (flag == 'h' || flag == 'V')
            arguments->action = flag == 'h' ? MOUNT_HELP : MOUNT_VERSION;
        if (flag == 'N')
            arguments->mount_namespace = optarg;
        arguments->foreground |= flag == 'f';
        arguments->sloppy |= flag == 's';
        arguments->verbose |= flag == 'v';
    }
    return 0;
}

/* A second pass, because -s may follow the options that it forgives. */
static int read_options(int argc, char **argv, struct mount_arguments *arguments,
                        struct lfs_error *error)
{
    int err = 0;

    optind = 0;
    for (int flag; !err && (flag = next_flag(argc, argv)) != -1;) {
        if (flag == 'o')
            err = apply_list(arguments, optarg, error);
        else if (flag == 'r' || flag == 'w')
            err = apply_option(arguments, flag == 'r' ? "ro" : "rw", error);
    }
    /* On a remount the daemon checks them, together with those that it already has. */
    return err || arguments->remount ? err : lfs_options_check(&arguments->options, error);
}

int mount_parse_arguments(int argc, char **argv, struct mount_arguments *arguments,
                          struct lfs_error *error)
{
    *arguments = (struct mount_arguments){.action = MOUNT_RUN};
    lfs_options_default(&arguments->options);

    const int err = read_flags(argc, argv, arguments, error);
    if (err || arguments->action != MOUNT_RUN)
        return err;
    if (argc - optind != 2) {
        lfs_fail(error, -EINVAL, "expected two arguments, POOL and MOUNTPOINT, and got %d",
                 argc - optind);
        lfs_advise(error, "Run: " PROGRAM " POOL MOUNTPOINT [-f] [-o OPTION,...]");
        return -EINVAL;
    }
    arguments->directory = argv[optind];
    arguments->mountpoint = argv[optind + 1];
    return read_options(argc, argv, arguments, error);
}

void mount_print_help(void)
{
    struct lfs_options defaults;

    puts("Usage: " PROGRAM " POOL MOUNTPOINT [-f] [-o OPTION,...]\n"
         "Mounts a coldlfs pool, and returns once it is usable.\n"
         "\n"
         "  -f, --foreground  stay in the foreground until the pool is unmounted\n"
         "  -o OPTION,...     the options below, and the usual ones such as ro and allow_other\n"
         "  -r, -w            the same as -o ro and -o rw\n"
         "  -s                ignore unknown options\n"
         "  -v                say what was mounted\n"
         "  -N NAMESPACE      first enter the mount namespace at this path\n"
         "  -n, -t TYPE       passed by mount(8), and ignored\n"
         "  -h, --help        show this help\n"
         "  -V, --version     show the version\n"
         "\n"
         "Options, with their defaults; " PROGRAM "(8) explains them:");
    lfs_options_default(&defaults);
    for (size_t i = 0; lfs_options_name(i); i++) {
        char value[64];

        lfs_options_value(&defaults, i, value, sizeof value);
        printf("  %-16s  %s\n", lfs_options_name(i), value);
    }
}
