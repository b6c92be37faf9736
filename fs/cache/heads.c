#include "fs/cache/heads.h"

#include "fs/base/arith.h"
#include "fs/cache/fetch.h"
#include "fs/cache/stash_policy.h"

/* A reader waits for this, so a head in more pieces is kept only as far as it is read. */
#define HEAD_PARTS_MAX 64u

struct part {
    struct lfs_extent extent;
    struct lfs_placed_chunk chunk;
};

/* The first extent in the range, if its chunk has reached a disk. */
static bool find_part(struct lfs_log *log, lfs_ino_t ino, uint64_t from_bytes, uint64_t to_bytes,
                      struct part *part)
{
    struct lfs_index *index = lfs_log_index(log);
    const struct lfs_chunk *chunk = &part->chunk.chunk;
    size_t count = 0;

    lfs_log_lock(log);
    const bool found =
        from_bytes < to_bytes &&
        !lfs_index_extents(index, ino, from_bytes, to_bytes, &part->extent, 1, &count) && count &&
        !lfs_index_chunk(index, part->extent.chunk, &part->chunk.chunk) &&
        chunk->place.disk < lfs_log_disk_count(log) && !lfs_log_buffered(log, chunk);
    lfs_log_unlock(log);
    part->chunk.id = found ? part->extent.chunk : 0;
    return found;
}

/* How much of the chunk it takes to hold the file up to this offset. */
static uint32_t needed_bytes(const struct part *part, uint64_t to_bytes)
{
    const struct lfs_extent *extent = &part->extent;

    return (uint32_t)lfs_min(extent->skip_bytes +
                                 lfs_min(extent->size_bytes, to_bytes - extent->offset_bytes),
                             part->chunk.chunk.size_bytes);
}

static bool is_at_hand(const struct lfs_levels *levels, const struct lfs_placed_chunk *chunk)
{
    return lfs_pages_contains(levels->pages, chunk) ||
           lfs_fetch_is_ready(levels->log, &chunk->chunk);
}

static void keep_part(const struct lfs_levels *levels, lfs_ino_t ino, const struct part *part)
{
    const struct lfs_cause cause = {.reason = LFS_WAKE_READ_AHEAD, .ino = ino};
    const uint32_t size_bytes = needed_bytes(part, LFS_STASH_HEAD_BYTES);
    struct lfs_shelf *shelf = lfs_log_shelf(levels->log);
    struct lfs_page *page;
    bool claimed;

    if (lfs_second_holds(levels->second, &part->chunk) >= size_bytes)
        return;
    /* Held, so that the disk cannot stop between the test and the read. */
    lfs_shelf_hold(shelf, part->chunk.chunk.place.disk);
    if (is_at_hand(levels, &part->chunk) &&
        !lfs_pages_acquire(levels->pages, &part->chunk, &page, &claimed)) {
        if (!claimed || (lfs_fetch_is_ready(levels->log, &part->chunk.chunk) &&
                         !lfs_load_chunk(levels->loader, &part->chunk, &cause, page)))
            lfs_second_keep_head(levels->second, &part->chunk, page, size_bytes);
        lfs_pages_release(levels->pages, page);
    }
    lfs_shelf_release(shelf, part->chunk.chunk.place.disk);
}

void lfs_heads_complete(const struct lfs_levels *levels, lfs_ino_t ino, uint64_t from_bytes)
{
    struct part part;

    for (uint32_t i = 0;
         i < HEAD_PARTS_MAX && find_part(levels->log, ino, from_bytes, LFS_STASH_HEAD_BYTES, &part);
         i++) {
        keep_part(levels, ino, &part);
        from_bytes = part.extent.offset_bytes + part.extent.size_bytes;
    }
}

bool lfs_heads_would_learn(const struct lfs_levels *levels, lfs_ino_t ino, uint64_t file_bytes)
{
    const uint64_t room_bytes = lfs_second_room_bytes(levels->second);
    /* Its first and last bytes stand for the file; of one that is too large, only the first. */
    const uint64_t probes[] = {0, file_bytes <= room_bytes ? lfs_excess(file_bytes, 1) : 0};
    bool lacking = false;

    for (size_t i = 0; i < LFS_COUNT_OF(probes) && room_bytes; i++) {
        struct part part;

        if (!find_part(levels->log, ino, probes[i], file_bytes, &part) ||
            lfs_second_holds(levels->second, &part.chunk) >=
                needed_bytes(&part, lfs_max(probes[i], part.extent.offset_bytes) + 1))
            continue;
        if (!is_at_hand(levels, &part.chunk))
            return false;
        lacking = true;
    }
    return lacking;
}
