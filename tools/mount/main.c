/* mount.coldlfs: opens the pool, starts its cleaner, serves it until it is unmounted, commits. */
#include "fs/base/env.h"
#include "fs/fuse/mount.h"
#include "fs/pool/glance.h"
#include "tools/common/namespace.h"
#include "tools/common/report.h"
#include "tools/mount/arguments.h"
#include "tools/mount/commands.h"
#include "tools/mount/daemon.h"
#include "tools/mount/guard.h"
#include "tools/mount/remount.h"
#include "tools/mount/utab.h"
#include "tools/mount/verdict.h"

#include <coldlfs/check.h>

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#define DISK_POLL_US 100000u

struct session {
    struct mount_arguments arguments;
    struct mount_places places;
    struct daemon daemon;
    struct lfs_env env;
    struct lfs_pool *pool;
    struct mount_services services;
};

static void announce(struct session *session)
{
    const struct mount_places *places = &session->places;
    const int err = utab_announce(places->mountpoint);

    if (err)
        lfs_say(&session->env, LFS_LEVEL_WARNING,
                "cannot update /run/mount/utab: %s; umount may not wait, so use lfsctl umount",
                lfs_strerror(err));
    if (session->arguments.verbose)
        lfs_say(&session->env, LFS_LEVEL_NOTICE, "%s is mounted on %s", places->directory,
                places->mountpoint);
    daemon_ready(&session->daemon, places->mountpoint);
    hook_attach(session->daemon.hook, session->pool);
}

static int serve(struct session *session, int signal_fd, struct lfs_error *error)
{
    const struct lfs_mount_config config = {
        .pool = session->pool,
        .directory = session->places.directory,
        .mountpoint = session->places.mountpoint,
        .kernel_options = session->arguments.kernel_options,
        .sync_names = session->arguments.sync_files || session->arguments.sync_directories,
        .commands = mount_commands(&session->services),
    };
    struct lfs_mount *mount;
    int err = lfs_mount_start(&config, &mount, error);

    if (err)
        return err;
    announce(session);
    err = lfs_mount_wait(mount, signal_fd);
    verdict_closing(session->services.verdict_fd);
    lfs_mount_stop(mount);
    return err ? lfs_fail(error, err, "lost the connection to the kernel: %s", lfs_strerror(err))
               : 0;
}

static int serve_with_cleaner(struct session *session, struct lfs_error *error)
{
    const int signal_fd = daemon_catch_signals();
    int err = signal_fd < 0 ? signal_fd : 0;

    if (!err && !session->arguments.read_only)
        err = lfs_cleaner_start(session->pool, LFS_CLEAN_CLASSIFY, &session->services.cleaner);
    if (!err && session->services.cleaner)
        err =
            lfs_steward_start(session->pool, session->services.cleaner, &session->services.steward);
    session->services.pool = session->pool;
    if (!err)
        err = lfs_scrubber_start(session->pool, &session->services.scrubber);
    err = err ? lfs_fail(error, err, "cannot start the daemon: %s", lfs_strerror(err))
              : serve(session, signal_fd, error);
    lfs_scrubber_stop(session->services.scrubber);
    lfs_steward_stop(session->services.steward);
    if (session->services.cleaner)
        lfs_cleaner_stop(session->services.cleaner);
    return err;
}

/* A failure of the last commit matters more than any before it, which is then reported at once. */
static int close_pool(struct session *session, int earlier, struct lfs_error *error)
{
    struct lfs_error failure = {0};

    hook_detach(session->daemon.hook);
    const int err = lfs_pool_close(session->pool, &failure);
    if (err && !failure.cause[0])
        lfs_fail(&failure, err, "the last commit failed: %s", lfs_strerror(err));
    verdict_final(session->services.verdict_fd, err ? &failure : NULL);
    if (!err) {
        daemon_note(&session->daemon, "unmounted, and everything is committed");
        return earlier;
    }
    hook_last_words(session->daemon.hook, "commit-failed", failure.cause);
    if (earlier)
        daemon_report(&session->daemon, error);
    *error = failure;
    return err;
}

static int run_pool(struct session *session, struct lfs_error *error)
{
    const struct lfs_open_request request = {
        .directory = session->places.directory,
        .mode = session->arguments.read_only ? LFS_OPEN_READ : LFS_OPEN_WRITE,
        .options = session->arguments.options,
    };
    const int verdict_fd = session->services.verdict_fd = verdict_create();

    if (verdict_fd < 0)
        return lfs_fail(error, verdict_fd, "cannot start the daemon: %s", lfs_strerror(verdict_fd));

    int err = lfs_pool_recover(&session->env, &request, &session->pool, error);
    /* With nofail, nobody is watching. A pool that is only in use is in no trouble. */
    if (err && err != -EBUSY)
        hook_last_words(session->daemon.hook, "mount-failed", error->cause);
    if (err)
        return err;
    err = mount_check_disks(session->pool, session->places.mountpoint, error);
    if (!err)
        err = serve_with_cleaner(session, error);
    return close_pool(session, err, error);
}

/* At boot, drives may appear long after the system disk. What is still absent, opening reports. */
static void await_disks(const struct session *session)
{
    const lfs_ns_t start_ns = lfs_monotonic_ns(&session->env);
    struct lfs_attendance attendance;

    for (bool first = true;
         lfs_monotonic_ns(&session->env) - start_ns < session->arguments.options.disk_wait_ns &&
         !lfs_pool_attendance(session->places.directory, &attendance, NULL) && attendance.absent;
         first = false) {
        if (first)
            lfs_say(&session->env, LFS_LEVEL_NOTICE,
                    "waiting for %" PRIu32 " of %" PRIu32 " disks to appear", attendance.absent,
                    attendance.disks);
        usleep(DISK_POLL_US);
    }
}

static int run_daemon(struct session *session, struct lfs_error *error)
{
    struct hook *hook = NULL;
    int err = daemon_begin(&session->daemon, session->arguments.foreground, error);

    session->env = daemon_env(&session->daemon);
    if (!err)
        err = hook_create(&session->env, &session->arguments.options, session->places.mountpoint,
                          &hook, error);
    if (err)
        return err;
    session->daemon.hook = hook;
    await_disks(session);
    err = run_pool(session, error);
    session->daemon.hook = NULL;
    hook_destroy(hook);
    return err;
}

static int run(struct session *session, struct lfs_error *error)
{
    const struct mount_arguments *arguments = &session->arguments;
    /* To mount(8), which passes it on, -f means "do everything but mount". */
    const bool fake = arguments->foreground && daemon_is_child_of("mount");
    int err = tool_enter_namespace(arguments->mount_namespace, error);

    if (!err && arguments->remount)
        return fake ? 0 : mount_again(arguments, error);
    if (!err)
        err = mount_resolve_places(arguments->directory, arguments->mountpoint, &session->places,
                                   error);
    return err || fake ? err : run_daemon(session, error);
}

int main(int argc, char **argv)
{
    struct session session = {0};
    struct lfs_error error = {0};
    int err = mount_parse_arguments(argc, argv, &session.arguments, &error);

    if (!err && session.arguments.action == MOUNT_HELP)
        mount_print_help();
    else if (!err && session.arguments.action == MOUNT_VERSION)
        tool_print_version(PROGRAM);
    else if (!err)
        err = run(&session, &error);
    if (err)
        daemon_report(&session.daemon, &error);
    return !err && tool_finish_output(PROGRAM) ? EXIT_SUCCESS : EXIT_FAILURE;
}
