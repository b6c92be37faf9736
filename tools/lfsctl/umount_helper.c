/*
 * Unlike lfsctl umount, this must do all that a plain umount would: end one of several mounts,
 * clear away a dead daemon's, and work where the daemon cannot be watched.
 */
#include "tools/lfsctl/umount_helper.h"

#include "tools/common/namespace.h"
#include "tools/common/report.h"
#include "tools/lfsctl/ending.h"

#include <getopt.h>
#include <sys/mount.h>

#define EXIT_USAGE 1
#define EXIT_NOT_UNMOUNTED 32

struct request {
    const char *mountpoint, *mount_namespace;
    int flags;
    bool verbose, help, version;
};

static void print_help(void)
{
    puts("Usage: " UMOUNT_HELPER " MOUNTPOINT [-flv]\n"
         "Unmounts a coldlfs pool for umount(8), and waits for its last commit.\n"
         "\n"
         "  -f                abort the requests in progress, and do not wait\n"
         "  -l                detach the mount even if it is busy, and do not wait\n"
         "  -v                say what was unmounted\n"
         "  -N NAMESPACE      first enter the mount namespace at this path\n"
         "  -n, -r, -t TYPE   passed by umount(8), and ignored\n"
         "  -h, --help        show this help\n"
         "  -V, --version     show the version");
}

static int parse(int argc, char **argv, struct request *request, struct lfs_error *error)
{
    static const struct option options[] = {
        {"help", no_argument, NULL, 'h'}, {"version", no_argument, NULL, 'V'}, {0}};

    for (int found; (found = getopt_long(argc, argv, ":fhlnN:rt:vV", options, NULL)) != -1;) {
        if (found == '?' || found == ':')
            return tool_bad_option(UMOUNT_HELPER, found, argv, error);
        if (found == 'f' || found == 'l')
            request->flags |= found == 'f' ? MNT_FORCE : MNT_DETACH;
        if (found == 'N')
            request->mount_namespace = optarg;
        request->verbose |= found == 'v';
        request->help |= found == 'h';
        request->version |= found == 'V';
    }
    request->mountpoint = argv[optind];
    if (argc - optind == 1 || request->help || request->version)
        return 0;
    lfs_fail(error, -EINVAL, "expected one argument, MOUNTPOINT, and got %d", argc - optind);
    lfs_advise(error, "Run: umount MOUNTPOINT");
    return -EINVAL;
}

static int unmount_and_wait(const char *mountpoint, struct lfs_error *error)
{
    struct ending ending = {-1, -1, -1};
    struct location location;
    struct lfs_error why;
    /* A mount of only a part of the pool cannot reach the control file. */
    const bool whole = !locate(mountpoint, &location, &why) && location.is_mountpoint;
    const int unwatched = whole ? ending_watch(&location, &ending, &why) : -ENOENT;
    int err = ending_unmount(mountpoint, 0, error);

    if (!err && !unwatched && !ending_is_postponed(&ending))
        err = ending_await(mountpoint, &ending, error);
    else if (!err && unwatched == -ENOTCONN)
        tool_print_message(UMOUNT_HELPER, LFS_LEVEL_WARNING,
                           "the daemon had died: what was synced is safe, later work may be lost");
    else if (!err && unwatched && whole)
        tool_print_message(UMOUNT_HELPER, LFS_LEVEL_WARNING,
                           "cannot watch the daemon from here, so it may still be committing");
    ending_close(&ending);
    return err;
}

static int run(const struct request *request, struct lfs_error *error)
{
    int err = tool_enter_namespace(request->mount_namespace, error);

    /* -f and -l are for a daemon that does not answer, so it is not asked anything. */
    if (!err)
        err = request->flags ? ending_unmount(request->mountpoint, request->flags, error)
                             : unmount_and_wait(request->mountpoint, error);
    if (!err && request->verbose) {
        struct lfs_error done;

        lfs_fail(&done, 0, "%s is unmounted", request->mountpoint);
        tool_print_message(UMOUNT_HELPER, LFS_LEVEL_NOTICE, done.cause);
    }
    return err;
}

int umount_helper_main(int argc, char **argv)
{
    struct request request = {0};
    struct lfs_error error = {0};
    int status = 0;

    if (parse(argc, argv, &request, &error))
        status = EXIT_USAGE;
    else if (request.help)
        print_help();
    else if (request.version)
        tool_print_version(UMOUNT_HELPER);
    else if (run(&request, &error))
        status = EXIT_NOT_UNMOUNTED;
    if (status)
        tool_print_error(UMOUNT_HELPER, &error);
    return tool_finish_output(UMOUNT_HELPER) || status ? status : EXIT_USAGE;
}
