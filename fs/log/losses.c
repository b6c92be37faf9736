#include "fs/log/losses.h"

#include "fs/base/arith.h"
#include "fs/log/state.h"

#include <stdlib.h>
#include <string.h>

void lfs_losses_free(struct lfs_losses *losses)
{
    free(losses->chunks);
    free(losses->list);
}

/* Where the id is, or would go. */
static size_t place_of(const struct lfs_losses *losses, lfs_chunk_id_t id)
{
    size_t low = 0;

    for (size_t high = losses->chunk_count; low < high;) {
        const size_t middle = low + (high - low) / 2;

        if (losses->chunks[middle].id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct lfs_lost_chunk *find(const struct lfs_losses *losses, lfs_chunk_id_t id)
{
    const size_t at = place_of(losses, id);

    return at < losses->chunk_count && losses->chunks[at].id == id ? &losses->chunks[at] : NULL;
}

static void want_list(struct lfs_losses *losses)
{
    losses->list_wanted = true;
    lfs_worker_kick(losses->scrubber);
}

static bool make_room(struct lfs_losses *losses)
{
    const size_t capacity = lfs_max(2 * losses->capacity, 64);

    if (losses->chunk_count < losses->capacity)
        return true;

    struct lfs_lost_chunk *chunks =
        capacity > LFS_LOST_CHUNKS_MAX ? NULL : realloc(losses->chunks, capacity * sizeof *chunks);
    if (chunks) {
        losses->chunks = chunks;
        losses->capacity = capacity;
    }
    return chunks;
}

void lfs_losses_note(struct lfs_log *log, struct lfs_lost_chunk chunk)
{
    struct lfs_losses *losses = &log->losses;
    struct lfs_lost_chunk *known = find(losses, chunk.id);
    const size_t at = place_of(losses, chunk.id);

    if (known && known->checksum == chunk.checksum)
        return;
    if (known) {
        *known = chunk;
    } else if (make_room(losses)) {
        memmove(&losses->chunks[at + 1], &losses->chunks[at],
                (losses->chunk_count++ - at) * sizeof chunk);
        losses->chunks[at] = chunk;
    } else if (losses->overflowed) {
        return;
    } else {
        losses->overflowed = true;
    }
    losses->unsaved = true;
    want_list(losses);
}

void lfs_losses_clear(struct lfs_log *log, lfs_chunk_id_t id)
{
    struct lfs_losses *losses = &log->losses;
    struct lfs_lost_chunk *known = find(losses, id);

    if (!known)
        return;
    memmove(known, known + 1,
            (size_t)(&losses->chunks[--losses->chunk_count] - known) * sizeof *known);
    losses->unsaved = true;
    want_list(losses);
}

bool lfs_losses_cover(struct lfs_log *log, const struct lfs_extent *extent,
                      enum lfs_loss_kind *kind)
{
    const struct lfs_lost_chunk *known = find(&log->losses, extent->chunk);
    struct lfs_chunk chunk;

    if ((!known && !log->losses.absent_disks) || lfs_index_chunk(log->index, extent->chunk, &chunk))
        return false;
    *kind = chunk.place.disk < log->disk_count && !lfs_shelf_is_usable(log->shelf, chunk.place.disk)
                ? LFS_LOSS_UNAVAILABLE
                : LFS_LOSS_DAMAGED;
    return (known && known->checksum == chunk.checksum) ||
           (lfs_log_is_lost(log, &chunk) && !lfs_log_buffered(log, &chunk));
}

/* Only as far as the last one that still exists: that keeps a look at the status cheap. */
static void forget_deleted_chunks(struct lfs_log *log)
{
    struct lfs_losses *losses = &log->losses;
    struct lfs_chunk chunk;

    while (losses->chunk_count) {
        const struct lfs_lost_chunk *last = &losses->chunks[losses->chunk_count - 1];
        const int err = lfs_index_chunk(log->index, last->id, &chunk);

        if (err ? err != -ENOENT : chunk.checksum == last->checksum)
            return;
        losses->chunk_count--;
        losses->unsaved = true;
    }
}

static bool still_holds(struct lfs_log *log, const struct lfs_loss *loss)
{
    struct lfs_inode inode;
    struct lfs_extent extent;
    enum lfs_loss_kind kind;
    size_t count = 0;

    if (lfs_index_inode(log->index, loss->ino, &inode) || !inode.links)
        return false;
    if (inode.flags & LFS_INODE_DAMAGED)
        return true;
    return loss->offset_bytes < inode.size_bytes &&
           !lfs_index_extents(log->index, loss->ino, loss->offset_bytes, loss->offset_bytes + 1,
                              &extent, 1, &count) &&
           count && lfs_losses_cover(log, &extent, &kind);
}

/* A file that is dropped here may be damaged elsewhere too, and a new list will tell. */
static void forget_changed_files(struct lfs_log *log, struct lfs_loss_list *list)
{
    const size_t listed = lfs_min(list->count, LFS_LOST_FILES_MAX);
    size_t kept = 0;

    for (size_t i = 0; i < listed; i++)
        if (still_holds(log, &list->files[i]))
            list->files[kept++] = list->files[i];
    if (kept == listed)
        return;
    list->count = kept;
    want_list(&log->losses);
}

void lfs_losses_review(struct lfs_log *log)
{
    struct lfs_losses *losses = &log->losses;
    uint32_t absent_disks = 0;

    for (lfs_disk_id_t disk = 0; disk < log->disk_count; disk++)
        absent_disks += lfs_log_lacks_disk(log, disk) || log->disks[disk]->stale ||
                        log->disks[disk]->write_error;
    if (absent_disks != losses->absent_disks)
        want_list(losses);
    losses->absent_disks = absent_disks;
    forget_deleted_chunks(log);
    if (losses->list)
        forget_changed_files(log, losses->list);
}

bool lfs_losses_are_final(const struct lfs_log *log)
{
    const struct lfs_losses *losses = &log->losses;
    bool final = losses->overflowed || (losses->chunk_count && !losses->list);

    for (size_t i = 0; losses->list && i < lfs_min(losses->list->count, LFS_LOST_FILES_MAX); i++)
        final |= losses->list->files[i].kind == LFS_LOSS_DAMAGED;
    return final || (losses->chunk_count && (losses->list_wanted || losses->listing));
}
