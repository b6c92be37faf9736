#include "fs/log/stripe_map.h"

#include "fs/base/arith.h"
#include "fs/base/codec.h"
#include "fs/base/hash.h"

#include <stdlib.h>
#include <string.h>

/* Magic, page number and version; at the end, a checksum. */
#define PAGE_HEAD_BYTES 20u
#define PAGE_CHECKED_BYTES (LFS_BLOCK_BYTES - 8u)
#define VERSION_HEAD_BYTES 18u
#define COVER_BYTES 12u

enum slot_use {
    SLOT_FREE,
    SLOT_USED,
    SLOT_LEAVING
};

struct page {
    uint64_t version;
    uint32_t newer_copy;
    uint32_t open_stripes;
    bool changed;
    uint8_t entries[PAGE_CHECKED_BYTES - PAGE_HEAD_BYTES];
};

struct lfs_stripe_map {
    uint64_t seed;
    uint32_t data_count, segment_bytes;
    lfs_slot_t stripes, first_slot, slots, rotor;
    uint32_t page_count;
    bool leaving;        /* some slot is */
    struct page **pages; /* NULL: empty */
    uint8_t *uses;       /* by slot */
};

static size_t entry_bytes(uint32_t data_count)
{
    return 2 * (VERSION_HEAD_BYTES + COVER_BYTES * (size_t)data_count);
}

static uint32_t entries_per_page(uint32_t data_count)
{
    return (uint32_t)((PAGE_CHECKED_BYTES - PAGE_HEAD_BYTES) / entry_bytes(data_count));
}

static uint32_t pages_for(uint32_t data_count, lfs_slot_t stripes)
{
    return stripes / entries_per_page(data_count) + 1;
}

static lfs_slot_t map_slots(const struct lfs_identity *pool, lfs_slot_t slots)
{
    const uint64_t size_bytes = 2 * (uint64_t)pages_for(pool->code.data, slots) * LFS_BLOCK_BYTES;

    return (lfs_slot_t)(lfs_round_up(size_bytes, pool->segment_bytes) / pool->segment_bytes);
}

lfs_slot_t lfs_parity_stripes(const struct lfs_identity *pool, lfs_slot_t slots)
{
    return (lfs_slot_t)lfs_excess(slots, (uint64_t)map_slots(pool, slots) + LFS_PARITY_SPARE_SLOTS);
}

uint64_t lfs_cover_sum(const uint8_t *data, size_t size_bytes, uint32_t offset_bytes)
{
    uint64_t sum = 0;

    for (size_t at = 0; at < size_bytes; at += LFS_BLOCK_BYTES)
        sum += lfs_hash(data + at, LFS_BLOCK_BYTES) *
               (2 * ((offset_bytes + at) / LFS_BLOCK_BYTES) + 1);
    return sum;
}

uint32_t lfs_version_bytes(const struct lfs_version *version, uint32_t data_count)
{
    uint32_t size_bytes = 0;

    for (uint32_t i = 0; i < data_count; i++)
        size_bytes = (uint32_t)lfs_max(size_bytes, version->covers[i].size_bytes);
    return size_bytes;
}

struct lfs_stripe_map *lfs_map_create(const struct lfs_identity *pool,
                                      const struct lfs_member *member)
{
    struct lfs_stripe_map *map = calloc(1, sizeof *map);

    if (!map)
        return NULL;
    map->seed = lfs_hash_seeded(member->uuid.bytes, sizeof member->uuid.bytes, pool->salt);
    map->data_count = pool->code.data;
    map->segment_bytes = pool->segment_bytes;
    map->slots = lfs_disk_slots(member->size_bytes, pool->segment_bytes);
    map->stripes = lfs_parity_stripes(pool, map->slots);
    map->rotor = map->first_slot = map_slots(pool, map->slots);
    map->page_count = pages_for(map->data_count, map->stripes);
    map->pages = calloc(map->page_count, sizeof(struct page *));
    map->uses = calloc(map->slots + 1, 1);
    if (map->pages && map->uses)
        return map;
    lfs_map_destroy(map);
    return NULL;
}

void lfs_map_destroy(struct lfs_stripe_map *map)
{
    if (!map)
        return;
    for (uint32_t i = 0; map->pages && i < map->page_count; i++)
        free(map->pages[i]);
    free(map->pages);
    free(map->uses);
    free(map);
}

uint32_t lfs_map_pages(const struct lfs_stripe_map *map)
{
    return map->page_count;
}

uint64_t lfs_map_page_offset(const struct lfs_stripe_map *map, uint32_t page, uint32_t copy)
{
    return LFS_LABEL_AREA_BYTES + ((uint64_t)copy * map->page_count + page) * LFS_BLOCK_BYTES;
}

static void pack_version(struct lfs_packer *out, const struct lfs_version *version,
                         uint32_t data_count)
{
    static const struct lfs_version none = {0};

    version = version->id ? version : &none;
    lfs_pack_fixed(out, version->id, 8);
    lfs_pack_fixed(out, version->slot, 4);
    lfs_pack_fixed(out, version->extent_bytes, 4);
    lfs_pack_fixed(out, version->involved, 1);
    lfs_pack_fixed(out, version->growing, 1);
    for (uint32_t i = 0; i < data_count; i++) {
        lfs_pack_fixed(out, version->covers[i].size_bytes, 4);
        lfs_pack_fixed(out, version->covers[i].sum, 8);
    }
}

static bool is_size(const struct lfs_stripe_map *map, uint32_t size_bytes)
{
    return size_bytes <= map->segment_bytes && size_bytes % LFS_BLOCK_BYTES == 0;
}

/* One that makes no sense is none. */
static void unpack_version(const struct lfs_stripe_map *map, struct lfs_unpacker *in,
                           struct lfs_version *version)
{
    *version = (struct lfs_version){.id = lfs_unpack_fixed(in, 8)};
    version->slot = (lfs_slot_t)lfs_unpack_fixed(in, 4);
    version->extent_bytes = (uint32_t)lfs_unpack_fixed(in, 4);
    version->involved = (uint8_t)lfs_unpack_fixed(in, 1);
    version->growing = (uint8_t)lfs_unpack_fixed(in, 1);

    bool sensible = version->id && version->slot >= map->first_slot && version->slot < map->slots &&
                    is_size(map, version->extent_bytes) &&
                    (version->growing < map->data_count || version->growing == LFS_NO_POSITION);
    for (uint32_t i = 0; i < map->data_count; i++) {
        version->covers[i].size_bytes = (uint32_t)lfs_unpack_fixed(in, 4);
        version->covers[i].sum = lfs_unpack_fixed(in, 8);
        sensible &= is_size(map, version->covers[i].size_bytes);
    }
    if (!sensible)
        *version = (struct lfs_version){0};
}

static struct page **page_of(const struct lfs_stripe_map *map, lfs_slot_t number)
{
    return &map->pages[number / entries_per_page(map->data_count)];
}

static uint8_t *entry_of(const struct lfs_stripe_map *map, lfs_slot_t number)
{
    return (*page_of(map, number))->entries +
           number % entries_per_page(map->data_count) * entry_bytes(map->data_count);
}

void lfs_map_get(const struct lfs_stripe_map *map, lfs_slot_t number, struct lfs_stripe *stripe)
{
    if (number >= map->stripes || !*page_of(map, number)) {
        *stripe = (struct lfs_stripe){0};
        return;
    }

    struct lfs_unpacker in = {.rest = {entry_of(map, number), entry_bytes(map->data_count)}};
    unpack_version(map, &in, &stripe->settled);
    unpack_version(map, &in, &stripe->next);
}

static int make_page(struct page **page)
{
    if (!*page)
        *page = calloc(1, sizeof **page);
    return *page ? 0 : -ENOMEM;
}

static void store(struct lfs_stripe_map *map, lfs_slot_t number, const struct lfs_stripe *stripe)
{
    struct lfs_packer out = {.data = entry_of(map, number),
                             .capacity = entry_bytes(map->data_count)};

    pack_version(&out, &stripe->settled, map->data_count);
    pack_version(&out, &stripe->next, map->data_count);
    (*page_of(map, number))->changed = true;
}

static void set_use(struct lfs_stripe_map *map, const struct lfs_stripe *stripe, enum slot_use use)
{
    if (stripe->settled.id)
        map->uses[stripe->settled.slot] = (uint8_t)use;
    if (stripe->next.id)
        map->uses[stripe->next.slot] = (uint8_t)use;
}

int lfs_map_set(struct lfs_stripe_map *map, lfs_slot_t number, const struct lfs_stripe *stripe)
{
    struct lfs_stripe before;
    const int err = number < map->stripes ? make_page(page_of(map, number)) : -ERANGE;

    if (err)
        return err;
    lfs_map_get(map, number, &before);
    set_use(map, &before, SLOT_LEAVING);
    set_use(map, stripe, SLOT_USED);
    map->leaving |= before.settled.id != stripe->settled.id || before.next.id != stripe->next.id;
    (*page_of(map, number))->open_stripes += (uint32_t) !!stripe->next.id - !!before.next.id;
    store(map, number, stripe);
    return 0;
}

/* 0 unless the block is that page of this map. */
static uint64_t version_of(const struct lfs_stripe_map *map, uint32_t number, const uint8_t *block)
{
    struct lfs_unpacker in = {.rest = {block + LFS_MAGIC_BYTES, PAGE_HEAD_BYTES - LFS_MAGIC_BYTES}};
    struct lfs_unpacker tail = {.rest = {block + PAGE_CHECKED_BYTES, 8}};

    if (memcmp(block, LFS_MAP_MAGIC, LFS_MAGIC_BYTES) != 0 || lfs_unpack_fixed(&in, 4) != number ||
        lfs_unpack_fixed(&tail, 8) != lfs_hash_seeded(block, PAGE_CHECKED_BYTES, map->seed))
        return 0;
    return lfs_unpack_fixed(&in, 8);
}

bool lfs_map_find_stored(const struct lfs_stripe_map *map, lfs_slot_t number, uint32_t *page,
                         uint64_t *offset_bytes)
{
    if (number >= map->stripes || !*page_of(map, number) || (*page_of(map, number))->changed)
        return false;
    *page = number / entries_per_page(map->data_count);
    *offset_bytes = lfs_map_page_offset(map, *page, map->pages[*page]->newer_copy);
    return true;
}

bool lfs_map_confirms(const struct lfs_stripe_map *map, uint32_t number, const uint8_t *block)
{
    const struct page *page = map->pages[number];

    return version_of(map, number, block) &&
           !memcmp(page->entries, block + PAGE_HEAD_BYTES, sizeof page->entries);
}

int lfs_map_offer(struct lfs_stripe_map *map, uint32_t number, uint32_t copy, const uint8_t *block)
{
    const uint64_t version = version_of(map, number, block);
    struct page **page = &map->pages[number];

    if (!version)
        return 0;
    if (make_page(page))
        return -ENOMEM;
    if (version > (*page)->version) {
        (*page)->version = version;
        (*page)->newer_copy = copy;
        memcpy((*page)->entries, block + PAGE_HEAD_BYTES, sizeof(*page)->entries);
    }
    return 0;
}

int lfs_map_forfeit(struct lfs_stripe_map *map, uint32_t number)
{
    const int err = make_page(&map->pages[number]);

    if (!err)
        map->pages[number]->changed = true;
    return err;
}

/* A page whose newer copy is lost may name a slot that has been reused since. */
static void drop_older_claim(struct lfs_stripe_map *map, lfs_slot_t slot)
{
    struct lfs_stripe stripe;
    uint64_t newest = 0;

    for (uint32_t pass = 0; pass < 2; pass++) {
        for (lfs_slot_t number = 0; number < map->stripes; number++) {
            lfs_map_get(map, number, &stripe);

            struct lfs_version *versions[] = {&stripe.settled, &stripe.next};
            for (size_t i = 0; i < LFS_COUNT_OF(versions); i++) {
                if (!versions[i]->id || versions[i]->slot != slot)
                    continue;
                newest = lfs_max(newest, versions[i]->id);
                if (pass && versions[i]->id < newest) {
                    versions[i]->id = 0;
                    store(map, number, &stripe);
                }
            }
        }
    }
}

static void claim(struct lfs_stripe_map *map, const struct lfs_version *version)
{
    if (version->id && map->uses[version->slot])
        drop_older_claim(map, version->slot);
    if (version->id)
        map->uses[version->slot] = SLOT_USED;
}

uint64_t lfs_map_loaded(struct lfs_stripe_map *map)
{
    struct lfs_stripe stripe;
    uint64_t highest = 0;

    for (lfs_slot_t number = 0; number < map->stripes; number++) {
        if (!*page_of(map, number))
            continue;
        lfs_map_get(map, number, &stripe);
        claim(map, &stripe.settled);
        claim(map, &stripe.next);
        (*page_of(map, number))->open_stripes += !!stripe.next.id;
        highest = lfs_max(highest, (*page_of(map, number))->version);
    }
    return highest;
}

bool lfs_map_free_slot(struct lfs_stripe_map *map, lfs_slot_t *slot)
{
    for (lfs_slot_t tries = map->first_slot; tries < map->slots; tries++) {
        *slot = map->rotor;
        map->rotor = *slot + 1 < map->slots ? *slot + 1 : map->first_slot;
        if (map->uses[*slot] == SLOT_FREE)
            return true;
    }
    return false;
}

bool lfs_map_find_open(const struct lfs_stripe_map *map, lfs_slot_t *number)
{
    struct lfs_stripe stripe;

    for (; *number < map->stripes; ++*number) {
        const struct page *page = *page_of(map, *number);

        if (!page || !page->open_stripes)
            continue;
        lfs_map_get(map, *number, &stripe);
        if (stripe.next.id)
            return true;
    }
    return false;
}

bool lfs_map_pack_changed(struct lfs_stripe_map *map, uint32_t *number, uint64_t version,
                          uint8_t *block, uint64_t *offset_bytes)
{
    struct lfs_packer out = {.data = block, .capacity = LFS_BLOCK_BYTES};

    while (*number < map->page_count && !(map->pages[*number] && map->pages[*number]->changed))
        ++*number;
    if (*number >= map->page_count)
        return false;

    const struct page *page = map->pages[*number];
    lfs_pack_raw(&out, LFS_MAP_MAGIC, LFS_MAGIC_BYTES);
    lfs_pack_fixed(&out, *number, 4);
    lfs_pack_fixed(&out, version, 8);
    lfs_pack_raw(&out, page->entries, sizeof page->entries);
    lfs_pack_fixed(&out, lfs_hash_seeded(block, PAGE_CHECKED_BYTES, map->seed), 8);
    *offset_bytes = lfs_map_page_offset(map, *number, 1 - page->newer_copy);
    return true;
}

void lfs_map_committed(struct lfs_stripe_map *map)
{
    for (uint32_t i = 0; i < map->page_count; i++) {
        if (map->pages[i] && map->pages[i]->changed) {
            map->pages[i]->newer_copy ^= 1;
            map->pages[i]->changed = false;
        }
    }
    for (lfs_slot_t slot = 0; map->leaving && slot < map->slots; slot++)
        if (map->uses[slot] == SLOT_LEAVING)
            map->uses[slot] = SLOT_FREE;
    map->leaving = false;
}
