#include "fs/cache/fetch.h"

#include "fs/base/arith.h"
#include "fs/base/hash.h"

static uint64_t start_of(struct lfs_span span)
{
    return lfs_round_down(span.chunks[0].chunk.place.offset_bytes, LFS_BLOCK_BYTES);
}

size_t lfs_span_offset(struct lfs_span span, size_t number)
{
    return span.chunks[number].chunk.place.offset_bytes - start_of(span);
}

size_t lfs_span_bytes(struct lfs_span span)
{
    uint64_t end_bytes = 0;

    /* Not simply the last one's end: rows read at different times may overlap. */
    for (size_t i = 0; i < span.count; i++)
        end_bytes = lfs_max(end_bytes, lfs_span_offset(span, i) + span.chunks[i].chunk.size_bytes);
    return lfs_round_up(end_bytes, LFS_BLOCK_BYTES);
}

bool lfs_fetch_is_ready(struct lfs_log *log, const struct lfs_chunk *chunk)
{
    return lfs_log_is_ready(log, chunk);
}

int lfs_fetch_prepare(struct lfs_log *log, const struct lfs_chunk *chunk,
                      const struct lfs_cause *cause)
{
    return lfs_log_demand(log, chunk, cause);
}

int lfs_fetch(struct lfs_log *log, struct lfs_span span, const struct lfs_cause *cause,
              uint8_t *buffer, bool *verified)
{
    struct lfs_place from = span.chunks[0].chunk.place;

    from.offset_bytes = (uint32_t)start_of(span);

    const int err = lfs_log_read(log, &from, lfs_span_bytes(span), cause, buffer);

    for (size_t i = 0; i < span.count; i++) {
        const struct lfs_chunk *chunk = &span.chunks[i].chunk;

        verified[i] =
            !err && chunk->codec == LFS_CODEC_RAW &&
            lfs_hash(buffer + lfs_span_offset(span, i), chunk->size_bytes) == chunk->checksum;
    }
    /* A chunk that fails in a span is tried by itself, and only a reader is worth the wakes. */
    if (span.count > 1 || verified[0] || (err && err != -EIO) || !lfs_log_has_parity(log) ||
        cause->reason != LFS_WAKE_READ)
        return err;

    const int rebuilt =
        lfs_log_read_chunk(log, span.chunks, cause, buffer + lfs_span_offset(span, 0));
    verified[0] = !rebuilt;
    return rebuilt == -LFS_ECORRUPT ? 0 : rebuilt;
}
