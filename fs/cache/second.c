#include "fs/cache/second.h"

#include "fs/cache/slabs.h"
#include "fs/cache/stash.h"
#include "fs/log/stage.h"

#include <stdlib.h>

struct lfs_second {
    struct lfs_log *log;
    struct lfs_pages *pages;
    _Atomic uint64_t misses;
    _Atomic uint32_t count; /* only grows, after the stash is in place */
    struct lfs_stash *stashes[LFS_DISKS_MAX];
};

int lfs_second_create(struct lfs_log *log, struct lfs_pages *pages, struct lfs_second **second)
{
    *second = calloc(1, sizeof **second);
    if (!*second)
        return -ENOMEM;
    (*second)->log = log;
    (*second)->pages = pages;
    return 0;
}

static bool is_new_drive(struct lfs_second *second, lfs_disk_id_t disk)
{
    lfs_log_lock(second->log);
    bool fresh = lfs_stage_is_drive(second->log, disk) &&
                 lfs_shelf_is_usable(lfs_log_shelf(second->log), disk);
    lfs_log_unlock(second->log);

    for (uint32_t i = 0; i < second->count && fresh; i++)
        fresh = lfs_stash_disk(second->stashes[i]) != disk;
    return fresh;
}

int lfs_second_attach(struct lfs_second *second, bool writable)
{
    for (lfs_disk_id_t disk = 0; disk < lfs_log_disk_count(second->log); disk++) {
        if (!is_new_drive(second, disk))
            continue;

        const int err =
            lfs_stash_open(second->log, disk, writable, &second->stashes[second->count]);
        if (err)
            return err;
        second->count++;
    }
    return 0;
}

void lfs_second_step(struct lfs_second *second)
{
    for (uint32_t i = 0; i < second->count; i++)
        lfs_stash_step(second->stashes[i]);
}

void lfs_second_save(struct lfs_second *second)
{
    for (uint32_t i = 0; i < second->count; i++)
        lfs_stash_save(second->stashes[i]);
}

void lfs_second_destroy(struct lfs_second *second)
{
    for (uint32_t i = 0; second && i < second->count; i++)
        lfs_stash_close(second->stashes[i]);
    free(second);
}

/* The stash that has the most of the chunk, or NULL. */
static struct lfs_stash *holder(struct lfs_second *second, const struct lfs_placed_chunk *chunk,
                                uint32_t *size_bytes)
{
    struct lfs_stash *best = NULL;

    *size_bytes = 0;
    for (uint32_t i = 0; i < second->count; i++) {
        const uint32_t held_bytes = lfs_stash_holds(second->stashes[i], chunk);

        if (held_bytes > *size_bytes) {
            best = second->stashes[i];
            *size_bytes = held_bytes;
        }
    }
    return best;
}

/* NULL if no stash admits anything. */
static struct lfs_stash *home_of(struct lfs_second *second, const struct lfs_placed_chunk *chunk)
{
    const uint32_t count = second->count;
    uint32_t size_bytes;
    struct lfs_stash *stash = count > 1 ? holder(second, chunk, &size_bytes) : NULL;

    for (uint32_t i = 0; i < count && !(stash && lfs_stash_is_open(stash)); i++)
        stash = second->stashes[(chunk->id + i) % count];
    return stash && lfs_stash_is_open(stash) ? stash : NULL;
}

uint32_t lfs_second_holds(struct lfs_second *second, const struct lfs_placed_chunk *chunk)
{
    uint32_t size_bytes;

    holder(second, chunk, &size_bytes);
    return size_bytes;
}

int lfs_second_read(struct lfs_second *second, const struct lfs_placed_chunk *chunk,
                    uint32_t skip_bytes, uint32_t size_bytes, const struct lfs_cause *cause,
                    uint8_t *to)
{
    int err = -ENOENT;

    for (uint32_t i = 0; i < second->count && err == -ENOENT; i++)
        err = lfs_stash_read(second->stashes[i], chunk, skip_bytes, size_bytes, cause, to);
    return err;
}

uint64_t lfs_second_room_bytes(struct lfs_second *second)
{
    struct lfs_stash_stats stats = {0};

    for (uint32_t i = 0; i < second->count; i++)
        if (lfs_stash_is_open(second->stashes[i]))
            lfs_stash_add_stats(second->stashes[i], &stats);
    return stats.limit_bytes;
}

static bool offer(struct lfs_second *second, struct lfs_stash *stash,
                  const struct lfs_placed_chunk *chunk, const struct lfs_page *page,
                  struct lfs_stash_wish wish)
{
    const uint8_t *bytes = lfs_page_bytes(page);
    uint8_t small[LFS_SLOT_MAX_BYTES];

    if (!bytes)
        lfs_pages_copy(second->pages, page, 0, wish.size_bytes, small);
    return lfs_stash_offer(stash, chunk, wish, bytes ? bytes : small);
}

bool lfs_second_note(struct lfs_second *second, const struct lfs_served_piece *piece)
{
    const struct lfs_placed_chunk *chunk = piece->chunk;
    struct lfs_stash *stash = home_of(second, chunk);

    if (!stash)
        return false;

    const struct lfs_stash_read read = {{chunk->id, chunk->chunk.checksum},
                                        chunk->chunk.size_bytes,
                                        piece->skip_bytes,
                                        piece->size_bytes,
                                        piece->file_offset_bytes};
    const struct lfs_stash_wish wish = lfs_stash_note(stash, &read);
    return wish.size_bytes && piece->page && offer(second, stash, chunk, piece->page, wish);
}

void lfs_second_keep_head(struct lfs_second *second, const struct lfs_placed_chunk *chunk,
                          struct lfs_page *page, uint32_t size_bytes)
{
    struct lfs_stash *stash = home_of(second, chunk);

    if (stash)
        offer(second, stash, chunk, page,
              (struct lfs_stash_wish){size_bytes, LFS_STASH_HEAD, false});
}

void lfs_second_count_miss(struct lfs_second *second)
{
    if (second->count)
        second->misses++;
}

void lfs_second_stats(struct lfs_second *second, struct lfs_stash_stats *stats)
{
    *stats = (struct lfs_stash_stats){.misses = second->misses};
    for (uint32_t i = 0; i < second->count; i++)
        lfs_stash_add_stats(second->stashes[i], stats);
}
