/* Whole reads and writes on a descriptor: by io_uring, or by plain calls where it is refused. */
#ifndef LFS_DISK_TRANSFER_H
#define LFS_DISK_TRANSFER_H

#include <coldlfs/device.h>

#include <pthread.h>

struct lfs_ring;

/* One disk's rings. A caller borrows one, so threads never wait for each other's I/O. */
struct lfs_rings {
    pthread_mutex_t lock;
    struct lfs_ring *spare; /* made by the first write: most disks of a pool never need one */
    _Atomic bool refused;
};

void lfs_rings_init(struct lfs_rings *rings);
void lfs_rings_destroy(struct lfs_rings *rings);

int lfs_transfer_read(int fd, void *buffer, size_t size_bytes, uint64_t offset_bytes);

/* Returns once none of the writes is in flight, whatever failed. */
int lfs_transfer_write(struct lfs_rings *rings, int fd, const struct lfs_write *writes,
                       size_t count);

#endif
