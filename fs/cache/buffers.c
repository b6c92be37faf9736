#include "fs/cache/buffers.h"

#include "fs/base/arith.h"

#include <coldlfs/device.h>

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define SPARES_MAX 16u
#define SPARE_MAX_BYTES (8 * LFS_MIB)
/* An unaligned chunk takes up to two more blocks, which must not push it into the next class. */
#define SLACK_BYTES (2 * (size_t)LFS_BLOCK_BYTES)

struct lfs_buffers {
    pthread_mutex_t lock;
    struct lfs_buffer spares[SPARES_MAX]; /* oldest first */
    size_t spare_count;
    size_t spare_bytes;
};

int lfs_buffers_create(struct lfs_buffers **buffers)
{
    struct lfs_buffers *made = calloc(1, sizeof *made);

    if (!made)
        return -ENOMEM;
    pthread_mutex_init(&made->lock, NULL);
    *buffers = made;
    return 0;
}

void lfs_buffers_destroy(struct lfs_buffers *buffers)
{
    if (!buffers)
        return;
    for (size_t i = 0; i < buffers->spare_count; i++)
        munmap(buffers->spares[i].data, buffers->spares[i].size_bytes);
    pthread_mutex_destroy(&buffers->lock);
    free(buffers);
}

size_t lfs_size_class(size_t size_bytes, size_t least_step)
{
    size_t step = least_step;

    while (step * 16 <= size_bytes)
        step *= 2;
    return lfs_round_up(size_bytes, step);
}

size_t lfs_buffer_size(size_t size_bytes)
{
    return lfs_size_class(lfs_excess(size_bytes, SLACK_BYTES), LFS_BLOCK_BYTES) + SLACK_BYTES;
}

static struct lfs_buffer remove_spare(struct lfs_buffers *buffers, size_t at)
{
    const struct lfs_buffer spare = buffers->spares[at];

    buffers->spare_count--;
    buffers->spare_bytes -= spare.size_bytes;
    memmove(&buffers->spares[at], &buffers->spares[at + 1],
            (buffers->spare_count - at) * sizeof spare);
    return spare;
}

static uint8_t *take_spare(struct lfs_buffers *buffers, size_t size_bytes)
{
    uint8_t *data = NULL;

    pthread_mutex_lock(&buffers->lock);
    for (size_t i = buffers->spare_count; i-- > 0 && !data;)
        if (buffers->spares[i].size_bytes == size_bytes)
            data = remove_spare(buffers, i).data;
    pthread_mutex_unlock(&buffers->lock);
    return data;
}

int lfs_buffers_take(struct lfs_buffers *buffers, size_t size_bytes, struct lfs_buffer *buffer)
{
    const size_t class_bytes = lfs_buffer_size(size_bytes);
    void *data = take_spare(buffers, class_bytes);

    if (!data)
        data = mmap(NULL, class_bytes, PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    if (data == MAP_FAILED)
        return -ENOMEM;
    *buffer = (struct lfs_buffer){data, class_bytes};
    return 0;
}

void lfs_buffers_give(struct lfs_buffers *buffers, struct lfs_buffer buffer)
{
    pthread_mutex_lock(&buffers->lock);
    buffers->spares[buffers->spare_count++] = buffer;
    buffers->spare_bytes += buffer.size_bytes;
    while (buffers->spare_count == SPARES_MAX || buffers->spare_bytes > SPARE_MAX_BYTES) {
        const struct lfs_buffer oldest = remove_spare(buffers, 0);

        munmap(oldest.data, oldest.size_bytes);
    }
    pthread_mutex_unlock(&buffers->lock);
}
