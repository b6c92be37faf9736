/*
 * Block-aligned buffers, mapped straight from the kernel so that freeing one really frees it.
 * Sizes are rounded to a few classes and the last few freed are kept, so that a stream through a
 * full cache reuses memory that is already faulted in. Any thread may call; the lock is a leaf.
 */
#ifndef LFS_CACHE_BUFFERS_H
#define LFS_CACHE_BUFFERS_H

#include <coldlfs/types.h>

struct lfs_buffers;

struct lfs_buffer {
    uint8_t *data;
    size_t size_bytes;
};

int lfs_buffers_create(struct lfs_buffers **buffers);

/* Takes NULL. */
void lfs_buffers_destroy(struct lfs_buffers *buffers);

/* Of at least this size, with any contents. */
int lfs_buffers_take(struct lfs_buffers *buffers, size_t size_bytes, struct lfs_buffer *buffer);
void lfs_buffers_give(struct lfs_buffers *buffers, struct lfs_buffer buffer);

/* The size that lfs_buffers_take() gives. */
size_t lfs_buffer_size(size_t size_bytes);

/* Rounds up to a multiple of `least_step`, and by at most an eighth to one of few values. */
size_t lfs_size_class(size_t size_bytes, size_t least_step);

#endif
