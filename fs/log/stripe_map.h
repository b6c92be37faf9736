/*
 * A parity disk's map: where each stripe's parity is, and exactly what it is the sum of.
 *
 * Stripe number s takes slot s of every data disk in the group. Its parity is never changed in
 * place: a next version is written to a free slot, and writing the map's page is what commits it.
 * The map lives on the parity disk, so parity needs no index. The caller does the locking.
 */
#ifndef LFS_LOG_STRIPE_MAP_H
#define LFS_LOG_STRIPE_MAP_H

#include "fs/log/label.h"

/* Slots that a parity disk keeps free for next versions. */
#define LFS_PARITY_SPARE_SLOTS 3u
#define LFS_NO_POSITION 0xffu

/* The part of a data segment that a version includes; beyond it, the segment counts as zeros. */
struct lfs_cover {
    uint32_t size_bytes;
    uint64_t sum; /* lfs_cover_sum() of that part */
};

struct lfs_version {
    uint64_t id; /* 0: there is none. The same on each parity disk that one change involved */
    lfs_slot_t slot;
    uint32_t extent_bytes; /* how much of the parity is written */
    uint8_t involved;      /* those parity disks, a bit each */
    uint8_t growing;       /* the data position that it is taking in, or LFS_NO_POSITION */
    struct lfs_cover covers[LFS_CODE_DATA_MAX];
};

/* Each version is true by itself, as far as its extent. */
struct lfs_stripe {
    struct lfs_version settled, next;
};

struct lfs_stripe_map;

/* How many stripes a parity disk of this many slots has room for. */
lfs_slot_t lfs_parity_stripes(const struct lfs_identity *pool, lfs_slot_t slots);

/* Adds up over whole blocks, in any order. */
uint64_t lfs_cover_sum(const uint8_t *data, size_t size_bytes, uint32_t offset_bytes);

/* How much parity the version has once it is complete. */
uint32_t lfs_version_bytes(const struct lfs_version *version, uint32_t data_count);

/* An empty map. */
struct lfs_stripe_map *lfs_map_create(const struct lfs_identity *pool,
                                      const struct lfs_member *member);
void lfs_map_destroy(struct lfs_stripe_map *map);

uint32_t lfs_map_pages(const struct lfs_stripe_map *map);
uint64_t lfs_map_page_offset(const struct lfs_stripe_map *map, uint32_t page, uint32_t copy);

/* Takes a copy of a page as read from the disk, if it is well formed and the newer of the two. */
int lfs_map_offer(struct lfs_stripe_map *map, uint32_t number, uint32_t copy, const uint8_t *block);

/* Neither copy could be read: what they say must be overwritten before it is contradicted. */
int lfs_map_forfeit(struct lfs_stripe_map *map, uint32_t number);

/* The page that holds a stripe, and where it was last written. False if it is empty or changed. */
bool lfs_map_find_stored(const struct lfs_stripe_map *map, lfs_slot_t number, uint32_t *page,
                         uint64_t *offset_bytes);

/* Whether the block read from there says what the map does. */
bool lfs_map_confirms(const struct lfs_stripe_map *map, uint32_t page, const uint8_t *block);

/* After the last offer. Returns the highest id or page version that the map has seen. */
uint64_t lfs_map_loaded(struct lfs_stripe_map *map);

void lfs_map_get(const struct lfs_stripe_map *map, lfs_slot_t number, struct lfs_stripe *stripe);

/* A slot that the stripe gives up is free once the page is committed. */
int lfs_map_set(struct lfs_stripe_map *map, lfs_slot_t number, const struct lfs_stripe *stripe);

/* False if there is none. */
bool lfs_map_free_slot(struct lfs_stripe_map *map, lfs_slot_t *slot);

/* The first stripe at or after *number that has a next version. */
bool lfs_map_find_open(const struct lfs_stripe_map *map, lfs_slot_t *number);

/* Packs the first changed page at or after *page, and says where to write it. False if none is. */
bool lfs_map_pack_changed(struct lfs_stripe_map *map, uint32_t *page, uint64_t version,
                          uint8_t *block, uint64_t *offset_bytes);

/* Every changed page has been written and flushed. */
void lfs_map_committed(struct lfs_stripe_map *map);

#endif
