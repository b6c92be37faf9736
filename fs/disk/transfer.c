/*
 * A ring pays when it keeps several writes in flight. One transfer that the caller waits for is
 * the same single system call either way, so reads and lone writes take the plain one.
 */
#include "fs/disk/transfer.h"

#include "fs/base/arith.h"

#include <liburing.h>
#include <stdlib.h>
#include <unistd.h>

#define DEPTH 16u
/* The result of a write that the ring did not take. */
#define NOT_SENT (-ECANCELED)

struct lfs_ring {
    struct io_uring uring;
    bool broken;
};

void lfs_rings_init(struct lfs_rings *rings)
{
    pthread_mutex_init(&rings->lock, NULL);
    rings->spare = NULL;
    rings->refused = false;
}

static void free_ring(struct lfs_ring *ring)
{
    if (ring)
        io_uring_queue_exit(&ring->uring);
    free(ring);
}

void lfs_rings_destroy(struct lfs_rings *rings)
{
    free_ring(rings->spare);
    pthread_mutex_destroy(&rings->lock);
}

static struct lfs_ring *swap_spare(struct lfs_rings *rings, struct lfs_ring *ring)
{
    pthread_mutex_lock(&rings->lock);
    struct lfs_ring *spare = rings->spare;
    rings->spare = ring;
    pthread_mutex_unlock(&rings->lock);
    return spare;
}

static struct lfs_ring *borrow_ring(struct lfs_rings *rings)
{
    struct lfs_ring *ring = swap_spare(rings, NULL);

    if (ring || rings->refused)
        return ring;
    ring = calloc(1, sizeof *ring);
    if (!ring)
        return NULL;

    const int err = io_uring_queue_init(DEPTH, &ring->uring, 0);
    if (!err)
        return ring;
    if (err != -ENOMEM && err != -EMFILE && err != -ENFILE)
        rings->refused = true;
    free(ring);
    return NULL;
}

static void return_ring(struct lfs_rings *rings, struct lfs_ring *ring)
{
    if (ring->broken)
        rings->refused = true;
    free_ring(ring->broken ? ring : swap_spare(rings, ring));
}

int lfs_transfer_read(int fd, void *buffer, size_t size_bytes, uint64_t offset_bytes)
{
    for (size_t done = 0; done < size_bytes;) {
        const ssize_t got =
            pread(fd, (uint8_t *)buffer + done, size_bytes - done, (off_t)(offset_bytes + done));

        if (got > 0)
            done += (size_t)got;
        else if (!got || errno != EINTR)
            return got ? -errno : -EIO;
    }
    return 0;
}

static int write_rest(int fd, const struct lfs_write *write, size_t done)
{
    while (done < write->size_bytes) {
        const ssize_t put = pwrite(fd, (const uint8_t *)write->data + done,
                                   write->size_bytes - done, (off_t)(write->offset_bytes + done));

        if (put > 0)
            done += (size_t)put;
        else if (!put || errno != EINTR)
            return put ? -errno : -EIO;
    }
    return 0;
}

/* Returns how many the kernel took. */
static size_t submit(struct lfs_ring *ring, int fd, const struct lfs_write *writes, size_t count)
{
    size_t sent = 0;

    for (size_t i = 0; i < count; i++) {
        struct io_uring_sqe *entry = io_uring_get_sqe(&ring->uring);

        io_uring_prep_write(entry, fd, writes[i].data,
                            (unsigned)lfs_min(writes[i].size_bytes, LFS_GIB),
                            writes[i].offset_bytes);
        io_uring_sqe_set_data64(entry, i);
    }
    while (sent < count && !ring->broken) {
        const int taken = io_uring_submit(&ring->uring);

        if (taken > 0)
            sent += (size_t)taken;
        else if (taken != -EINTR)
            ring->broken = true;
    }
    return sent;
}

/* The kernel owns the buffers until each write ends, so this outwaits every failure. */
static void reap(struct lfs_ring *ring, size_t sent, int32_t *results)
{
    while (sent) {
        struct io_uring_cqe *ended;
        const int err = io_uring_wait_cqe(&ring->uring, &ended);

        if (!err) {
            results[io_uring_cqe_get_data64(ended)] = ended->res;
            io_uring_cqe_seen(&ring->uring, ended);
            sent--;
        } else if (err != -EINTR) {
            usleep(1000);
        }
    }
}

/* Results that say nothing about the disk: the write was not tried, or this kernel lacks it. */
static bool is_untried(int32_t result)
{
    return result == NOT_SENT || result == -EINTR || result == -EAGAIN || result == -EINVAL ||
           result == -EOPNOTSUPP;
}

static int write_window(struct lfs_ring *ring, int fd, const struct lfs_write *writes, size_t count)
{
    int32_t results[DEPTH];
    int err = 0;

    for (size_t i = 0; i < count; i++)
        results[i] = NOT_SENT;
    if (ring && !ring->broken)
        reap(ring, submit(ring, fd, writes, count), results);
    for (size_t i = 0; i < count && !err; i++) {
        if (results[i] >= 0)
            err = write_rest(fd, &writes[i], (size_t)results[i]);
        else
            err = is_untried(results[i]) ? write_rest(fd, &writes[i], 0) : results[i];
    }
    return err;
}

int lfs_transfer_write(struct lfs_rings *rings, int fd, const struct lfs_write *writes,
                       size_t count)
{
    struct lfs_ring *ring = count > 1 ? borrow_ring(rings) : NULL;
    int err = 0;

    for (size_t done = 0; done < count && !err; done += DEPTH)
        err = write_window(ring, fd, writes + done, lfs_min(count - done, DEPTH));
    if (ring)
        return_ring(rings, ring);
    return err;
}
