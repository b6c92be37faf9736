/* The stash's place on a cache drive, and its bytes, as docs/cache.md specifies them. Pure. */
#ifndef LFS_CACHE_STASH_FORMAT_H
#define LFS_CACHE_STASH_FORMAT_H

#include "fs/cache/stash_policy.h"
#include "fs/log/label.h"

#define LFS_STASH_BLOCK_ENTRIES 127u
#define LFS_STASH_BLOCK_SIGHTINGS 254u

struct lfs_stash_layout {
    struct lfs_stash_shape shape;
    uint64_t seed; /* of the checksums: what another pool or layout left behind fails them */
    uint64_t sightings_offset_bytes;
    uint32_t sightings_blocks;
    uint64_t bands_offset_bytes;
    uint32_t directory_blocks; /* at the start of each band */
};

/* One block of a band's directory. */
struct lfs_stash_page {
    enum lfs_stash_kind kind;
    uint64_t opened;
    uint32_t count;
    struct lfs_stash_entry entries[LFS_STASH_BLOCK_ENTRIES]; /* their `band` is not stored */
};

struct lfs_stash_layout lfs_stash_layout_of(const struct lfs_identity *pool,
                                            const struct lfs_member *member);

uint64_t lfs_stash_directory_offset(const struct lfs_stash_layout *layout, uint32_t band,
                                    uint32_t block);
uint64_t lfs_stash_data_offset(const struct lfs_stash_layout *layout, uint32_t band);

/* Each takes one block, and the layout's seed plus the block's offset. Or -LFS_ECORRUPT. */
void lfs_stash_page_pack(uint8_t *block, uint64_t seed, const struct lfs_stash_page *page);
int lfs_stash_page_unpack(const uint8_t *block, uint64_t seed, struct lfs_stash_page *page);

/* Block number `number` of the table. Unpacking moves the clock only forwards. */
void lfs_sightings_pack(uint8_t *block, uint64_t seed, const struct lfs_sightings *sightings,
                        uint32_t number);
int lfs_sightings_unpack(const uint8_t *block, uint64_t seed, struct lfs_sightings *sightings,
                         uint32_t number);

#endif
