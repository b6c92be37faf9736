#include "fs/disk/port.h"

#include "fs/disk/topology.h"

#include <fcntl.h>
#include <linux/major.h>
#include <scsi/sg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define HOST_TIMED_OUT 0x03u
#define DRIVER_HAS_SENSE 0x08u

struct real_port {
    struct lfs_port base;
    int fd; /* or why it could not be opened */
    char node[PATH_MAX];
};

static int send_real(struct lfs_port *port, const struct lfs_scsi_request *request,
                     struct lfs_scsi_reply *reply)
{
    const struct real_port *real = (struct real_port *)port;
    struct lfs_scsi_request copy = *request;
    struct sg_io_hdr header = {
        .interface_id = 'S',
        .dxfer_direction = request->data_bytes ? SG_DXFER_FROM_DEV : SG_DXFER_NONE,
        .cmdp = copy.cdb,
        .cmd_len = request->cdb_bytes,
        .dxferp = reply->data,
        .dxfer_len = request->data_bytes,
        .sbp = reply->sense,
        .mx_sb_len = sizeof reply->sense,
        .timeout = request->timeout_seconds * 1000,
    };

    if (real->fd < 0)
        return real->fd;
    if (ioctl(real->fd, SG_IO, &header))
        return -errno;
    /* The kernel marks some errors of the drive's as the host's too; then the sense says more. */
    if (!header.sb_len_wr && (header.host_status || header.driver_status & ~DRIVER_HAS_SENSE))
        return header.host_status == HOST_TIMED_OUT ? -ETIMEDOUT : -EIO;
    reply->status = header.status;
    reply->sense_bytes = header.sb_len_wr;
    if (header.resid >= 0 && header.resid <= request->data_bytes)
        reply->data_bytes = (uint8_t)(request->data_bytes - header.resid);
    return 0;
}

static int check_real(struct lfs_port *port, const struct lfs_tenancy *tenancy,
                      struct lfs_error *error)
{
    return lfs_topology_check_tenants("", ((struct real_port *)port)->node, tenancy, error);
}

static void close_real(struct lfs_port *port)
{
    struct real_port *real = (struct real_port *)port;

    if (real->fd >= 0)
        close(real->fd);
    free(real);
}

static const struct lfs_port_ops real_ops = {send_real, check_real, close_real};

/* Read-only, since closing a descriptor that could write makes udev probe the drive. */
static int open_drive(const char *node)
{
    char path[PATH_MAX];
    struct stat status;

    if (!lfs_sysfs_device_path(node, path))
        return -ENOTTY;

    const int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return errno == ENOENT ? -ENOTTY : -errno;
    /* In a container, that name may belong to another drive. */
    if (!fstat(fd, &status) && S_ISBLK(status.st_mode) &&
        status.st_rdev == lfs_sysfs_device_number(node))
        return fd;
    close(fd);
    return -ENOTTY;
}

static void describe(struct real_port *real, dev_t number, const struct lfs_footing *footing)
{
    if (footing) {
        memcpy(real->node, footing->node, sizeof real->node);
        number = lfs_sysfs_device_number(real->node);
        real->base.solid_state = footing->solid_state;
        /* Disks only: to an optical drive, the 12-byte ATA command means "blank the disc". */
        real->base.speaks_scsi = footing->single && lfs_sysfs_has(real->node, "device/scsi_disk");
    }
    snprintf(real->base.drive, sizeof real->base.drive, "%u:%u", major(number), minor(number));
    real->fd = real->base.speaks_scsi ? open_drive(real->node) : -ENOTTY;
}

int lfs_port_open(const char *path, struct lfs_port **port)
{
    struct lfs_footing footing;
    struct stat status;

    *port = NULL;
    if (stat(path, &status) || !S_ISBLK(status.st_mode) || major(status.st_rdev) == LOOP_MAJOR)
        return 0;

    const bool known = lfs_topology_find("", status.st_rdev, &footing);
    if (known && footing.loop)
        return 0;

    struct real_port *real = calloc(1, sizeof *real);
    if (!real)
        return -ENOMEM;
    real->base.ops = &real_ops;
    describe(real, status.st_rdev, known ? &footing : NULL);
    *port = &real->base;
    return 0;
}

int lfs_port_find(const struct lfs_env *env, const char *path, struct lfs_port **port)
{
    *port = NULL;
    if (env->open_port)
        return env->open_port(env->context, path, port);
    return env->open_device ? 0 : lfs_port_open(path, port);
}
