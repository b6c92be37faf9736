#include "fs/tree/refs.h"

#include <errno.h>
#include <stdlib.h>

#define SHARD_BITS 6u
#define SHARDS (1u << SHARD_BITS)
#define CAPACITY_MIN 16u
/* A count that gets here stays: the inode is then kept until the next mount. */
#define COUNT_MAX UINT32_MAX

struct __attribute__((packed)) slot {
    lfs_ino_t ino;
    uint32_t count; /* 0 if the slot is empty */
};

struct shard {
    struct slot *slots;
    size_t capacity; /* 0 or a power of two */
    size_t used;
};

struct lfs_refs {
    struct shard shards[SHARDS];
};

int lfs_refs_create(struct lfs_refs **refs)
{
    *refs = calloc(1, sizeof **refs);
    return *refs ? 0 : -ENOMEM;
}

void lfs_refs_destroy(struct lfs_refs *refs)
{
    for (size_t i = 0; refs && i < SHARDS; i++)
        free(refs->shards[i].slots);
    free(refs);
}

/* Fibonacci hashing: the top bits of consecutive numbers spread evenly. */
static uint64_t hash_of(lfs_ino_t ino)
{
    return ino * UINT64_C(0x9e3779b97f4a7c15);
}

static size_t shard_of(lfs_ino_t ino)
{
    return hash_of(ino) >> (64 - SHARD_BITS);
}

static size_t home_of(const struct shard *shard, lfs_ino_t ino)
{
    return hash_of(ino) << SHARD_BITS >> (64 - __builtin_ctzll(shard->capacity));
}

/* The inode's slot, or the empty one that it would take. */
static struct slot *probe(const struct shard *shard, lfs_ino_t ino)
{
    size_t at = home_of(shard, ino);

    while (shard->slots[at].count && shard->slots[at].ino != ino)
        at = (at + 1) & (shard->capacity - 1);
    return &shard->slots[at];
}

static int resize(struct shard *shard, size_t capacity)
{
    const struct shard resized = {calloc(capacity, sizeof(struct slot)), capacity, shard->used};

    if (!resized.slots)
        return -ENOMEM;
    for (size_t i = 0; i < shard->capacity; i++)
        if (shard->slots[i].count)
            *probe(&resized, shard->slots[i].ino) = shard->slots[i];
    free(shard->slots);
    *shard = resized;
    return 0;
}

int lfs_refs_reserve(struct lfs_refs *refs, lfs_ino_t ino)
{
    struct shard *shard = &refs->shards[shard_of(ino)];

    if (shard->used < shard->capacity / 4 * 3)
        return 0;
    return resize(shard, shard->capacity ? shard->capacity * 2 : CAPACITY_MIN);
}

void lfs_refs_take(struct lfs_refs *refs, lfs_ino_t ino)
{
    struct shard *shard = &refs->shards[shard_of(ino)];
    struct slot *slot = probe(shard, ino);

    if (!slot->count)
        shard->used++;
    slot->ino = ino;
    if (slot->count < COUNT_MAX)
        slot->count++;
}

/* Moves later slots back, so that no probe ends early at the gap. */
static void vacate(struct shard *shard, size_t gap)
{
    const size_t mask = shard->capacity - 1;

    for (size_t at = (gap + 1) & mask; shard->slots[at].count; at = (at + 1) & mask) {
        if (((at - home_of(shard, shard->slots[at].ino)) & mask) >= ((at - gap) & mask)) {
            shard->slots[gap] = shard->slots[at];
            gap = at;
        }
    }
    shard->slots[gap].count = 0;
    shard->used--;
}

bool lfs_refs_drop(struct lfs_refs *refs, lfs_ino_t ino, uint64_t count)
{
    struct shard *shard = &refs->shards[shard_of(ino)];
    struct slot *slot = shard->used ? probe(shard, ino) : NULL;

    if (!slot || !slot->count || slot->count == COUNT_MAX)
        return false;
    if (count < slot->count) {
        slot->count -= (uint32_t)count;
        return false;
    }
    vacate(shard, (size_t)(slot - shard->slots));
    if (shard->capacity > CAPACITY_MIN && shard->used < shard->capacity / 4)
        (void)resize(shard, shard->capacity / 2); /* without memory it just stays large */
    return true;
}

bool lfs_refs_held(const struct lfs_refs *refs, lfs_ino_t ino)
{
    const struct shard *shard = &refs->shards[shard_of(ino)];

    return shard->used && probe(shard, ino)->count;
}

size_t lfs_refs_memory_bytes(const struct lfs_refs *refs)
{
    size_t size_bytes = sizeof *refs;

    for (size_t i = 0; i < SHARDS; i++)
        size_bytes += refs->shards[i].capacity * sizeof(struct slot);
    return size_bytes;
}
