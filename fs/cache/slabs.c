#include "fs/cache/slabs.h"

#include "fs/base/arith.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define SLAB_BYTES (128 * LFS_KIB)
#define STEP_BYTES 512u

struct slab {
    struct slab *below;
    size_t used; /* slots */
};

struct slot {
    uint8_t **owner;
    uint8_t data[];
};

struct lfs_slabs {
    struct lfs_buffers *buffers;
    struct slab *tops[LFS_SLOT_MAX_BYTES / STEP_BYTES + 1]; /* by size; never an empty slab */
};

int lfs_slabs_create(struct lfs_buffers *buffers, struct lfs_slabs **slabs)
{
    *slabs = calloc(1, sizeof **slabs);
    if (!*slabs)
        return -ENOMEM;
    (*slabs)->buffers = buffers;
    return 0;
}

void lfs_slabs_destroy(struct lfs_slabs *slabs)
{
    free(slabs);
}

static size_t slot_bytes(size_t size_bytes)
{
    return sizeof(struct slot) + lfs_size_class(size_bytes, STEP_BYTES);
}

static size_t slots_in_slab(size_t size_bytes)
{
    return (lfs_buffer_size(SLAB_BYTES) - sizeof(struct slab)) / slot_bytes(size_bytes);
}

size_t lfs_slabs_charge(size_t size_bytes)
{
    return lfs_buffer_size(SLAB_BYTES) / slots_in_slab(size_bytes);
}

static struct slab **top_of(struct lfs_slabs *slabs, size_t size_bytes)
{
    return &slabs->tops[lfs_size_class(size_bytes, STEP_BYTES) / STEP_BYTES];
}

static struct slot *slot_at(struct slab *slab, size_t size_bytes, size_t number)
{
    return (struct slot *)((uint8_t *)(slab + 1) + number * slot_bytes(size_bytes));
}

int lfs_slabs_allocate(struct lfs_slabs *slabs, size_t size_bytes, uint8_t **owner)
{
    struct slab **top = top_of(slabs, size_bytes);

    if (!*top || (*top)->used == slots_in_slab(size_bytes)) {
        struct lfs_buffer buffer;
        const int err = lfs_buffers_take(slabs->buffers, SLAB_BYTES, &buffer);

        if (err)
            return err;
        *(struct slab *)buffer.data = (struct slab){.below = *top};
        *top = (struct slab *)buffer.data;
    }

    struct slot *slot = slot_at(*top, size_bytes, (*top)->used++);
    slot->owner = owner;
    *owner = slot->data;
    return 0;
}

void lfs_slabs_free(struct lfs_slabs *slabs, size_t size_bytes, uint8_t *data)
{
    struct slab **top = top_of(slabs, size_bytes);
    struct slab *slab = *top;
    struct slot *gap = (struct slot *)(data - offsetof(struct slot, data));
    const struct slot *last = slot_at(slab, size_bytes, --slab->used);

    if (gap != last) {
        memcpy(gap, last, slot_bytes(size_bytes));
        *gap->owner = gap->data;
    }
    if (!slab->used) {
        *top = slab->below;
        lfs_buffers_give(slabs->buffers,
                         (struct lfs_buffer){(uint8_t *)slab, lfs_buffer_size(SLAB_BYTES)});
    }
}
