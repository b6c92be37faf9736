#include "fs/log/heal.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/log/group.h"
#include "fs/log/io.h"
#include "fs/log/read.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

bool lfs_chunk_is_stored(struct lfs_log *log, const struct lfs_placed_chunk *placed)
{
    struct lfs_chunk now;

    lfs_log_lock(log);
    const bool there = !lfs_index_chunk(log->index, placed->id, &now) &&
                       lfs_place_equal(&now.place, &placed->chunk.place) &&
                       now.checksum == placed->chunk.checksum && !lfs_log_buffered(log, &now);
    lfs_log_unlock(log);
    return there;
}

/* The chunk's checksum vouches for its own bytes only, so its neighbours' stay if they can. */
static int rewrite(struct lfs_log *log, const struct lfs_chunk *chunk,
                   const struct lfs_cause *cause, uint8_t *present, uint8_t *rebuilt)
{
    const uint32_t skip_bytes = chunk->place.offset_bytes % LFS_BLOCK_BYTES;
    const struct lfs_write write = {
        present, lfs_round_up(skip_bytes + chunk->size_bytes, LFS_BLOCK_BYTES),
        lfs_place_offset(&chunk->place, log->pool.segment_bytes) - skip_bytes};
    const int unread = lfs_shelf_read(log->shelf, chunk->place.disk, cause, present,
                                      write.size_bytes, write.offset_bytes);

    if (!unread && lfs_hash(present + skip_bytes, chunk->size_bytes) == chunk->checksum)
        return -EALREADY;

    int err = lfs_log_rebuild_blocks(log, chunk, cause, rebuilt);
    if (err)
        return err;
    if (unread)
        memcpy(present, rebuilt, write.size_bytes);
    else
        memcpy(present + skip_bytes, rebuilt + skip_bytes, chunk->size_bytes);
    err = lfs_io_write_blocks(log, chunk->place.disk, cause, &write);
    if (!err)
        err = lfs_io_flush(log, chunk->place.disk);
    if (err)
        lfs_group_alert(log);
    return err;
}

int lfs_heal_chunk(struct lfs_log *log, const struct lfs_placed_chunk *placed,
                   const struct lfs_cause *cause)
{
    const size_t room_bytes = LFS_CHUNK_MAX_BYTES + LFS_BLOCK_BYTES;
    const struct lfs_place *place = &placed->chunk.place;

    if (!lfs_group_of(log, place->disk) || log->mode != LFS_LOG_WRITE)
        return log->parity ? -EROFS : -EIO;

    uint8_t *blocks = lfs_blocks_alloc(2 * room_bytes);
    if (!blocks)
        return -ENOMEM;

    /* While this is held the slot is not reused, even if the chunk dies. */
    pthread_mutex_lock(&log->parity->work);
    const int err = lfs_chunk_is_stored(log, placed)
                        ? rewrite(log, &placed->chunk, cause, blocks, blocks + room_bytes)
                        : -EALREADY;
    pthread_mutex_unlock(&log->parity->work);
    free(blocks);
    if (err)
        return err;
    log->parity->healed++;
    lfs_say(log->env, LFS_LEVEL_WARNING,
            "disk %" PRIu32 ": repaired chunk %" PRIu64 " from parity, at byte %" PRIu64,
            place->disk, placed->id, lfs_place_offset(place, log->pool.segment_bytes));
    return 0;
}
