#include "fs/fuse/mount.h"

#include "fs/fuse/handlers.h"
#include "fs/fuse/loop.h"
#include "fs/fuse/setid.h"
#include "fs/fuse/tuning.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define DEVICE "/dev/fuse"

struct lfs_mount {
    struct lfs_server server;
    struct lfs_loop *loop;
    dev_t device; /* of the mounted file system; 0 until then */
};

/* Asks for no attribute, so that the kernel does not ask the daemon. 0 if it fails. */
static dev_t device_at(const char *path)
{
    struct statx status;

    if (statx(AT_FDCWD, path, AT_STATX_DONT_SYNC, 0, &status))
        return 0;
    return makedev(status.stx_dev_major, status.stx_dev_minor);
}

/* For free(); NULL if memory runs out. */
static char *session_options(const struct lfs_mount_config *config)
{
    char *source = NULL, *options = NULL;

    if (asprintf(&source, "fsname=%s", config->directory) < 0)
        return NULL;
    if (fuse_opt_add_opt(&options, "default_permissions,subtype=" LFS_SUBTYPE) ||
        fuse_opt_add_opt_escaped(&options, source) ||
        (config->kernel_options[0] && fuse_opt_add_opt(&options, config->kernel_options))) {
        free(options);
        options = NULL;
    }
    free(source);
    return options;
}

static struct fuse_session *new_session(struct lfs_server *server)
{
    char *words[] = {LFS_SUBTYPE, "-o", session_options(&server->config), NULL};
    struct fuse_args arguments = FUSE_ARGS_INIT(3, words);
    struct fuse_lowlevel_ops handlers = {0};

    if (!words[2])
        return NULL;
    lfs_handle_session(&handlers);
    lfs_handle_names(&handlers);
    lfs_handle_listings(&handlers);
    lfs_handle_inodes(&handlers);
    lfs_handle_xattrs(&handlers);
    lfs_handle_contents(&handlers);

    struct fuse_session *session = fuse_session_new(&arguments, &handlers, sizeof handlers, server);
    fuse_opt_free_args(&arguments);
    free(words[2]);
    return session;
}

/* libfuse or fusermount3 has printed its own reason by now, and gives us none. */
static int explain_refusal(const char *mountpoint, struct lfs_error *error)
{
    if (access(DEVICE, R_OK | W_OK)) {
        const int err = -errno;

        lfs_fail(error, err, "cannot use " DEVICE ": %s", lfs_strerror(err));
        lfs_advise(error, err == -ENOENT ? "Run modprobe fuse, or give the container this device."
                                         : "Mount as root, or have root give you access to " DEVICE
                                           ".");
        return err;
    }
    lfs_fail(error, -EPERM, "cannot mount on %s", mountpoint);
    if (geteuid())
        lfs_advise(error, "You need fusermount3 and a mount point that you can write to; for "
                          "allow_other, also user_allow_other in /etc/fuse.conf.");
    else
        lfs_advise(error, "Check the options, and that this process has CAP_SYS_ADMIN.");
    return -EPERM;
}

static int bring_up(struct lfs_mount *mount, struct lfs_error *error)
{
    struct lfs_server *server = &mount->server;

    server->has_cache_drive = lfs_pool_has_cache_drive(server->config.pool);
    server->ctl = lfs_ctl_create(&server->config, &server->counts);
    server->session = server->ctl ? new_session(server) : NULL;

    int err = server->session ? lfs_parking_start(server) : -ENOMEM;
    if (!err && fuse_session_mount(server->session, server->config.mountpoint))
        return explain_refusal(server->config.mountpoint, error);
    if (!err) {
        mount->device = device_at(server->config.mountpoint);
        err = lfs_setid_take_over(server);
    }
    if (!err)
        err = lfs_loop_start(server->session, &server->counts.received, &mount->loop);
    if (err)
        return lfs_fail(error, err, "cannot start serving the mount: %s", lfs_strerror(err));
    lfs_tuning_begin(server, mount->device);
    return 0;
}

int lfs_mount_start(const struct lfs_mount_config *config, struct lfs_mount **mount,
                    struct lfs_error *error)
{
    struct lfs_mount *made = calloc(1, sizeof *made);

    if (!made)
        return lfs_fail(error, -ENOMEM, "out of memory");
    made->server.config = *config;
    made->server.tree = lfs_pool_tree(config->pool);

    int err = lfs_recorder_open(config->pool, config->directory, &made->server.recorder, error);
    if (!err)
        err = bring_up(made, error);
    if (err)
        lfs_mount_stop(made);
    else
        *mount = made;
    return err;
}

int lfs_mount_wait(struct lfs_mount *mount, int stop_fd)
{
    return lfs_loop_wait(mount->loop, stop_fd);
}

/* libfuse unmounts by path, which after a lazy unmount may lead to another file system. */
static bool may_unmount(const struct lfs_mount *mount)
{
    struct pollfd connection = {.fd = fuse_session_fd(mount->server.session)};
    const bool gone = poll(&connection, 1, 0) > 0; /* then libfuse only tidies up */

    return gone || device_at(mount->server.config.mountpoint) == mount->device;
}

void lfs_mount_stop(struct lfs_mount *mount)
{
    lfs_loop_stop(mount->loop);
    lfs_parking_stop(mount->server.parking);
    if (mount->server.session) {
        if (may_unmount(mount))
            fuse_session_unmount(mount->server.session);
        fuse_session_destroy(mount->server.session);
    }
    lfs_recorder_close(mount->server.recorder);
    lfs_ctl_destroy(mount->server.ctl);
    free(mount);
}
