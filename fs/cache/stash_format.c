#include "fs/cache/stash_format.h"

#include "fs/base/arith.h"
#include "fs/base/codec.h"
#include "fs/base/hash.h"

#include <string.h>

#define BODY_BYTES (LFS_BLOCK_BYTES - sizeof(uint64_t))

static uint32_t blocks_for(uint32_t count, uint32_t per_block)
{
    return (count + per_block - 1) / per_block;
}

static uint64_t stride_of(const struct lfs_stash_layout *layout)
{
    return (uint64_t)layout->directory_blocks * LFS_BLOCK_BYTES + layout->shape.band_bytes;
}

struct lfs_stash_layout lfs_stash_layout_of(const struct lfs_identity *pool,
                                            const struct lfs_member *member)
{
    const uint64_t start_bytes =
        LFS_LABEL_AREA_BYTES + (uint64_t)member->slots * pool->segment_bytes;
    const uint64_t end_bytes = lfs_super_offset(member->size_bytes, 1);
    struct lfs_stash_layout layout = {
        .shape = lfs_stash_shape_for(lfs_excess(end_bytes, start_bytes)),
        .seed = lfs_hash_seeded(member->uuid.bytes, sizeof member->uuid.bytes, pool->salt),
        .sightings_offset_bytes = start_bytes,
    };

    layout.sightings_blocks = blocks_for(layout.shape.sightings, LFS_STASH_BLOCK_SIGHTINGS);
    layout.directory_blocks = blocks_for(layout.shape.band_entries, LFS_STASH_BLOCK_ENTRIES);
    layout.bands_offset_bytes = start_bytes + (uint64_t)layout.sightings_blocks * LFS_BLOCK_BYTES;
    layout.shape.bands = (uint32_t)lfs_min(
        layout.shape.bands, lfs_excess(end_bytes, layout.bands_offset_bytes) / stride_of(&layout));
    return layout;
}

uint64_t lfs_stash_directory_offset(const struct lfs_stash_layout *layout, uint32_t band,
                                    uint32_t block)
{
    return layout->bands_offset_bytes + band * stride_of(layout) +
           (uint64_t)block * LFS_BLOCK_BYTES;
}

uint64_t lfs_stash_data_offset(const struct lfs_stash_layout *layout, uint32_t band)
{
    return lfs_stash_directory_offset(layout, band, layout->directory_blocks);
}

static struct lfs_packer begin_block(uint8_t *block, const char *magic, uint64_t clock_bytes)
{
    struct lfs_packer out = {.data = block, .capacity = LFS_BLOCK_BYTES};

    memset(block, 0, LFS_BLOCK_BYTES);
    lfs_pack_raw(&out, magic, LFS_MAGIC_BYTES);
    lfs_pack_fixed(&out, clock_bytes, 8);
    return out;
}

static void end_block(struct lfs_packer *out, uint64_t seed)
{
    out->size = BODY_BYTES;
    lfs_pack_fixed(out, lfs_hash_seeded(out->data, BODY_BYTES, seed), 8);
}

static bool open_block(const uint8_t *block, uint64_t seed, const char *magic,
                       struct lfs_unpacker *in, uint64_t *clock_bytes)
{
    struct lfs_unpacker end = {.rest = {block + BODY_BYTES, sizeof(uint64_t)}};

    *in = (struct lfs_unpacker){.rest = {block + LFS_MAGIC_BYTES, BODY_BYTES - LFS_MAGIC_BYTES}};
    *clock_bytes = lfs_unpack_fixed(in, 8);
    return !memcmp(block, magic, LFS_MAGIC_BYTES) && *clock_bytes < LFS_ID_LIMIT &&
           lfs_unpack_fixed(&end, 8) == lfs_hash_seeded(block, BODY_BYTES, seed);
}

void lfs_stash_page_pack(uint8_t *block, uint64_t seed, const struct lfs_stash_page *page)
{
    struct lfs_packer out = begin_block(block, LFS_STASH_MAGIC, page->opened);

    lfs_pack_fixed(&out, page->kind, 4);
    lfs_pack_fixed(&out, page->count, 4);
    for (const struct lfs_stash_entry *entry = page->entries; entry < page->entries + page->count;
         entry++) {
        lfs_pack_fixed(&out, entry->key.id, 8);
        lfs_pack_fixed(&out, entry->key.checksum, 8);
        lfs_pack_fixed(&out, entry->sum, 8);
        lfs_pack_fixed(&out, entry->offset_bytes, 4);
        lfs_pack_fixed(&out, entry->size_bytes, 4);
    }
    end_block(&out, seed);
}

int lfs_stash_page_unpack(const uint8_t *block, uint64_t seed, struct lfs_stash_page *page)
{
    struct lfs_unpacker in;

    if (!open_block(block, seed, LFS_STASH_MAGIC, &in, &page->opened))
        return -LFS_ECORRUPT;

    const uint64_t kind = lfs_unpack_fixed(&in, 4);
    page->count = (uint32_t)lfs_unpack_fixed(&in, 4);
    if (kind >= LFS_STASH_KINDS || page->count > LFS_STASH_BLOCK_ENTRIES)
        return -LFS_ECORRUPT;
    page->kind = (enum lfs_stash_kind)kind;
    for (struct lfs_stash_entry *entry = page->entries; entry < page->entries + page->count;
         entry++) {
        entry->key.id = lfs_unpack_fixed(&in, 8);
        entry->key.checksum = lfs_unpack_fixed(&in, 8);
        entry->sum = lfs_unpack_fixed(&in, 8);
        entry->band = 0;
        entry->offset_bytes = (uint32_t)lfs_unpack_fixed(&in, 4);
        entry->size_bytes = (uint32_t)lfs_unpack_fixed(&in, 4);
        if (entry->size_bytes > LFS_CHUNK_MAX_BYTES)
            return -LFS_ECORRUPT;
    }
    return 0;
}

static uint32_t end_of_block(const struct lfs_sightings *sightings, uint32_t number)
{
    return (uint32_t)lfs_min((number + UINT64_C(1)) * LFS_STASH_BLOCK_SIGHTINGS, sightings->count);
}

void lfs_sightings_pack(uint8_t *block, uint64_t seed, const struct lfs_sightings *sightings,
                        uint32_t number)
{
    struct lfs_packer out = begin_block(block, LFS_SIGHTINGS_MAGIC, sightings->clock_bytes);

    for (uint32_t i = number * LFS_STASH_BLOCK_SIGHTINGS; i < end_of_block(sightings, number);
         i++) {
        lfs_pack_fixed(&out, sightings->all[i].tag, 4);
        lfs_pack_fixed(&out, sightings->all[i].seen, 4);
        lfs_pack_fixed(&out, sightings->all[i].mark_bytes, 4);
        lfs_pack_fixed(&out, sightings->all[i].served_bytes, 4);
    }
    end_block(&out, seed);
}

int lfs_sightings_unpack(const uint8_t *block, uint64_t seed, struct lfs_sightings *sightings,
                         uint32_t number)
{
    struct lfs_unpacker in;
    uint64_t clock_bytes;

    if (!open_block(block, seed, LFS_SIGHTINGS_MAGIC, &in, &clock_bytes))
        return -LFS_ECORRUPT;
    sightings->clock_bytes = lfs_max(sightings->clock_bytes, clock_bytes);
    for (uint32_t i = number * LFS_STASH_BLOCK_SIGHTINGS; i < end_of_block(sightings, number);
         i++) {
        sightings->all[i].tag = (uint32_t)lfs_unpack_fixed(&in, 4);
        sightings->all[i].seen = (uint32_t)lfs_unpack_fixed(&in, 4);
        sightings->all[i].mark_bytes = (uint32_t)lfs_unpack_fixed(&in, 4);
        sightings->all[i].served_bytes = (uint32_t)lfs_unpack_fixed(&in, 4);
    }
    return 0;
}
