/* A block device or an image file as a struct lfs_device. */
#include "fs/disk/device.h"

#include "fs/disk/motor.h"
#include "fs/disk/port.h"
#include "fs/disk/topology.h"
#include "fs/disk/transfer.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

/* udev holds a shared lock while it probes a disk that was just written or closed. */
#define PATIENCE_STEPS 100u
#define PATIENCE_STEP_US 20000u
#define START_WAIT_SECONDS 120u

struct real_device {
    struct lfs_device base;
    int fd;
    enum lfs_access access;
    _Atomic bool direct;
    _Atomic int flush_failure;
    struct lfs_rings rings;
    struct lfs_motor motor; /* without a port for an image */
    _Atomic bool started;
};

static struct real_device *real_of(struct lfs_device *device)
{
    return (struct real_device *)device;
}

static bool is_inside(const struct lfs_device *device, size_t size_bytes, uint64_t offset_bytes)
{
    return offset_bytes <= device->size_bytes && size_bytes <= device->size_bytes - offset_bytes;
}

/* A SAS drive that the last mount stopped fails all I/O until it is told to start. */
static void start_once(struct real_device *real)
{
    if (!real->motor.port || real->started)
        return;
    if (lfs_motor_is_unready(&real->motor))
        for (uint32_t i = 0;
             i < START_WAIT_SECONDS && lfs_motor_start(&real->motor, NULL) == -EAGAIN; i++)
            sleep(1);
    real->started = true;
}

/*
 * After a failed writeback the page cache keeps bytes that the disk never got, marked clean. What
 * an earlier process left there must not pass for the disk's contents.
 */
static void drop_cached_pages(const struct real_device *real)
{
    posix_fadvise(real->fd, 0, 0, POSIX_FADV_DONTNEED);
}

/* Some file systems accept O_DIRECT and then refuse each transfer. True if worth a second try. */
static bool fall_back(struct real_device *real, bool was_direct, int err)
{
    if (err != -EINVAL || !was_direct || fcntl(real->fd, F_SETFL, 0))
        return false;
    drop_cached_pages(real);
    real->direct = false;
    return true;
}

static int read_real(struct lfs_device *device, void *buffer, size_t size_bytes,
                     uint64_t offset_bytes)
{
    struct real_device *real = real_of(device);
    const bool direct = real->direct;

    if (!is_inside(device, size_bytes, offset_bytes))
        return -EIO;
    start_once(real);

    const int err = lfs_transfer_read(real->fd, buffer, size_bytes, offset_bytes);
    if (fall_back(real, direct, err))
        return lfs_transfer_read(real->fd, buffer, size_bytes, offset_bytes);
    return err;
}

static int write_real(struct lfs_device *device, const struct lfs_write *writes, size_t count)
{
    struct real_device *real = real_of(device);
    const bool direct = real->direct;

    if (real->access != LFS_ACCESS_WRITE)
        return -EROFS;
    for (size_t i = 0; i < count; i++)
        if (!is_inside(device, writes[i].size_bytes, writes[i].offset_bytes))
            return -EIO;
    start_once(real);

    const int err = lfs_transfer_write(&real->rings, real->fd, writes, count);
    if (fall_back(real, direct, err))
        return lfs_transfer_write(&real->rings, real->fd, writes, count);
    return err;
}

/* The kernel reports a lost write once; a second flush would then succeed, and lie. */
static int flush_real(struct lfs_device *device)
{
    struct real_device *real = real_of(device);

    start_once(real);
    while (!real->flush_failure && fdatasync(real->fd)) {
        /* A read-only file system may have no flush at all, and has nothing to lose. */
        if (real->access == LFS_ACCESS_READ && (errno == EINVAL || errno == EROFS))
            return 0;
        if (errno != EINTR)
            real->flush_failure = -errno;
    }
    return real->flush_failure;
}

static void close_real(struct lfs_device *device)
{
    struct real_device *real = real_of(device);

    lfs_rings_destroy(&real->rings);
    if (real->motor.port)
        real->motor.port->ops->close(real->motor.port);
    if (real->fd >= 0) {
        /* A ring is torn down in the background, and may keep the file open a little longer. */
        flock(real->fd, LOCK_UN);
        close(real->fd);
    }
    free(real);
}

static const struct lfs_device_ops real_ops = {read_real, write_real, flush_real, close_real};

static int open_descriptor(struct real_device *real, const char *path, bool block)
{
    const bool writes = real->access == LFS_ACCESS_WRITE;
    const int flags = O_CLOEXEC | (writes ? O_RDWR : O_RDONLY) | (writes && block ? O_EXCL : 0);

    real->fd = open(path, flags | O_DIRECT);
    real->direct = real->fd >= 0;
    if (real->fd < 0 && errno != EBUSY)
        real->fd = open(path, flags);
    return real->fd < 0 ? -errno : 0;
}

static int lock_descriptor(const struct real_device *real, bool block)
{
    const int kind = real->access == LFS_ACCESS_WRITE ? LOCK_EX : LOCK_SH;

    for (uint32_t step = 0; flock(real->fd, kind | LOCK_NB); step++) {
        if (errno != EWOULDBLOCK && errno != EINTR)
            return -errno;
        if (!block || kind == LOCK_SH || step == PATIENCE_STEPS)
            return -EBUSY;
        usleep(PATIENCE_STEP_US);
    }
    return 0;
}

static int measure(struct real_device *real)
{
    struct stat status;

    if (fstat(real->fd, &status))
        return -errno;
    real->base.size_bytes = (uint64_t)status.st_size;
    if (S_ISBLK(status.st_mode) && ioctl(real->fd, BLKGETSIZE64, &real->base.size_bytes))
        return -errno;
    return 0;
}

static int meet_drive(struct real_device *real, const char *path, dev_t number,
                      struct lfs_manners manners)
{
    struct lfs_motor *motor = &real->motor;
    const int err = lfs_port_open(path, &motor->port);

    if (err || !motor->port)
        return err;
    lfs_topology_serial("", number, real->base.serial);
    motor->method = manners.method == LFS_METHOD_COMMAND || motor->port->solid_state
                        ? LFS_METHOD_NONE
                        : manners.method;
    real->base.asleep = manners.may_ask && lfs_motor_query(motor) == LFS_POWER_STANDBY;
    return 0;
}

static int explain(const char *path, int err, struct lfs_error *error)
{
    if (err == -EBUSY) {
        lfs_fail(error, err, "%s is in use", path);
        lfs_advise(error, "Unmount it, or stop the program that has it open.");
        return err;
    }
    lfs_fail(error, err, "cannot open %s: %s", path, lfs_strerror(err));
    if (err == -EACCES)
        lfs_advise(error, "Run as root, or as a user who may open it.");
    else if (err == -EMFILE)
        lfs_advise(error, "Raise the limit on open files (ulimit -n).");
    return err;
}

int lfs_device_open_with(const char *path, enum lfs_access access, struct lfs_manners manners,
                         struct lfs_device **device, struct lfs_error *error)
{
    struct stat status;

    if (stat(path, &status))
        return explain(path, -errno, error);

    const bool block = S_ISBLK(status.st_mode);
    if (!block && !S_ISREG(status.st_mode))
        return lfs_fail(error, -ENOTBLK, "%s is neither a block device nor an image file", path);

    struct real_device *real = calloc(1, sizeof *real);
    if (!real)
        return explain(path, -ENOMEM, error);
    real->base.ops = &real_ops;
    real->access = access;
    lfs_rings_init(&real->rings);

    int err = open_descriptor(real, path, block);
    if (!err)
        err = lock_descriptor(real, block);
    if (!err)
        err = measure(real);
    if (!err && block)
        err = meet_drive(real, path, status.st_rdev, manners);
    if (err) {
        close_real(&real->base);
        return explain(path, err, error);
    }
    if (!real->direct)
        drop_cached_pages(real);
    *device = &real->base;
    return 0;
}

int lfs_device_open(const char *path, enum lfs_access access, struct lfs_device **device,
                    struct lfs_error *error)
{
    return lfs_device_open_with(path, access, (struct lfs_manners){LFS_METHOD_AUTO, true}, device,
                                error);
}
