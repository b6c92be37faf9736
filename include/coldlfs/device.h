/* The core's only way to a disk. Tests supply devices that lose power or fail on demand. */
#ifndef COLDLFS_DEVICE_H
#define COLDLFS_DEVICE_H

#include <coldlfs/error.h>
#include <coldlfs/types.h>

/* Buffers, offsets and sizes are all multiples of this. */
#define LFS_BLOCK_BYTES 4096u

#define LFS_SERIAL_BYTES 128u

struct lfs_write {
    const void *data;
    size_t size_bytes;
    uint64_t offset_bytes;
};

struct lfs_device;

/* All may be called from several threads at once. A short transfer is -EIO. */
struct lfs_device_ops {
    int (*read)(struct lfs_device *device, void *buffer, size_t size_bytes, uint64_t offset_bytes);
    /* Puts all the writes in flight and returns when every one has ended. */
    int (*write)(struct lfs_device *device, const struct lfs_write *writes, size_t count);
    /* Makes every completed write durable. */
    int (*flush)(struct lfs_device *device);
    void (*close)(struct lfs_device *device);
};

/* An implementation embeds this as its first member. */
struct lfs_device {
    const struct lfs_device_ops *ops;
    uint64_t size_bytes;
    /* What the hardware calls itself, learned without touching the medium; may be empty. */
    char serial[LFS_SERIAL_BYTES];
    /* The drive said, when it was opened, that it is in standby. */
    bool asleep;
};

enum lfs_access {
    LFS_ACCESS_READ,  /* shared with other readers; writes fail */
    LFS_ACCESS_WRITE, /* exclusive */
};

/* Opens a block device or an image file, and does no I/O on it. -EBUSY if it is in use. */
int lfs_device_open(const char *path, enum lfs_access access, struct lfs_device **device,
                    struct lfs_error *error);

#endif
