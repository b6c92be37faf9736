#include "fs/log/chain.h"

#include "fs/base/arith.h"
#include "fs/log/io.h"
#include "fs/log/read.h"

#include <stdlib.h>
#include <string.h>

#define WINDOW_BYTES LFS_MIB

struct source {
    struct lfs_log *log;
    bool rebuilt; /* from parity, although the disk is there */
};

static int read_at(const struct source *source, const struct lfs_place *segment,
                   uint64_t offset_bytes, uint64_t size_bytes, uint8_t *buffer)
{
    const struct lfs_place place = {segment->disk, segment->slot, (uint32_t)offset_bytes};

    return (source->rebuilt ? lfs_log_read_rebuilt : lfs_log_read)(source->log, &place, size_bytes,
                                                                   LFS_CAUSE_CHECK, buffer);
}

/* Whether the block at this place holds the first or the second header of some batch. */
static bool holds_header(const struct lfs_log *log, const struct lfs_place *place,
                         const uint8_t *block, struct lfs_header *header)
{
    if (lfs_header_unpack(block, &log->pool, header))
        return false;

    struct lfs_place copy = header->at.place;
    copy.offset_bytes += (uint32_t)lfs_batch_copy_offset(header->data_bytes, header->record_bytes);
    return lfs_place_equal(place, &header->at.place) || lfs_place_equal(place, &copy);
}

int lfs_chain_peek(struct lfs_log *log, const struct lfs_place *place, uint8_t *block,
                   struct lfs_header *header)
{
    const int err = read_at(&(const struct source){log, false}, place, place->offset_bytes,
                            LFS_BLOCK_BYTES, block);

    return err ? err : holds_header(log, place, block, header) ? 0 : -ENODATA;
}

struct sweep {
    struct lfs_place at;
    uint64_t end_bytes;
    bool (*wanted)(const struct lfs_header *header, void *context);
    void *context;
    bool unreadable;
};

static int sweep_window(const struct source *source, struct sweep *sweep, uint64_t size_bytes,
                        uint8_t *window, struct lfs_header *header)
{
    const int whole = read_at(source, &sweep->at, sweep->at.offset_bytes, size_bytes, window);

    for (uint64_t done = 0; done < size_bytes; done += LFS_BLOCK_BYTES) {
        const int err = whole ? read_at(source, &sweep->at, sweep->at.offset_bytes, LFS_BLOCK_BYTES,
                                        window + done)
                              : 0;

        if (err == -ENOMEM)
            return err;
        sweep->unreadable |= err != 0;
        if (!err && holds_header(source->log, &sweep->at, window + done, header) &&
            sweep->wanted(header, sweep->context))
            return 0;
        sweep->at.offset_bytes += LFS_BLOCK_BYTES;
    }
    return -ENODATA;
}

/* Tries every block of a range for a header that is wanted. */
static int sweep_blocks(const struct source *source, struct sweep *sweep, struct lfs_header *header)
{
    uint8_t *window = lfs_blocks_alloc(WINDOW_BYTES);
    int err = window ? -ENODATA : -ENOMEM;
    uint64_t size_bytes = LFS_BLOCK_BYTES; /* nearly always, the first block has it */

    sweep->end_bytes = lfs_min(sweep->end_bytes, source->log->pool.segment_bytes);
    while (err == -ENODATA && sweep->at.offset_bytes < sweep->end_bytes) {
        size_bytes = lfs_min(size_bytes, sweep->end_bytes - sweep->at.offset_bytes);
        err = sweep_window(source, sweep, size_bytes, window, header);
        size_bytes = WINDOW_BYTES;
    }
    free(window);
    return err;
}

static bool are_well_formed(const uint8_t *records, uint32_t size_bytes)
{
    struct lfs_unpacker in = {.rest = {records, size_bytes}};
    struct lfs_record record;

    while (in.rest.size)
        if (lfs_record_unpack(&in, &record) || lfs_record_validate(&record))
            return false;
    return true;
}

/* Reads one copy of the records, which starts at this offset in the batch. */
static int load_copy(const struct source *source, struct lfs_found *found, uint64_t offset_bytes,
                     bool with_header)
{
    const struct lfs_header *header = &found->header;
    const uint64_t first_bytes = lfs_round_down(offset_bytes, LFS_BLOCK_BYTES);
    const uint64_t size_bytes =
        lfs_round_up(offset_bytes + header->record_bytes, LFS_BLOCK_BYTES) - first_bytes;
    uint8_t *buffer = lfs_blocks_alloc(size_bytes + 1);
    struct lfs_header second;

    if (!buffer)
        return -ENOMEM;

    const uint8_t *records = buffer + (offset_bytes - first_bytes);
    const int err = size_bytes
                        ? read_at(source, &header->at.place,
                                  header->at.place.offset_bytes + first_bytes, size_bytes, buffer)
                        : 0;
    const bool good = !err && lfs_hash(records, header->record_bytes) == header->record_checksum;

    found->unreadable |= err != 0;
    found->copy_damaged |=
        !good || (with_header && (lfs_header_unpack(buffer, &source->log->pool, &second) ||
                                  second.checksum != header->checksum));
    if (good && !found->records && are_well_formed(records, header->record_bytes))
        found->records = memmove(buffer, records, header->record_bytes);
    else
        free(buffer);
    return err == -ENOMEM ? err : 0;
}

/* The sweep has just found the header. */
static int load_records(const struct source *source, const struct sweep *sweep,
                        struct lfs_found *found)
{
    const struct lfs_header *header = &found->header;
    const uint64_t copy_bytes = lfs_batch_copy_offset(header->data_bytes, header->record_bytes);

    found->copy_damaged = !lfs_place_equal(&sweep->at, &header->at.place);
    int err = load_copy(source, found, LFS_BATCH_HEADER_BYTES + header->data_bytes, false);
    if (!err)
        err = load_copy(source, found, copy_bytes + LFS_BATCH_HEADER_BYTES, true);
    if (err) {
        free(found->records);
        found->records = NULL;
    }
    return err;
}

struct expectation {
    const struct lfs_position *at;
    bool overtaken; /* a later batch says that this one was durable */
};

static bool is_expected(const struct lfs_header *header, void *context)
{
    struct expectation *expectation = context;
    const struct lfs_position *at = expectation->at;

    if (header->stream != LFS_STREAM_LOG || header->at.segment_seq != at->segment_seq)
        return false;
    expectation->overtaken |= at->batch_seq && header->flushed_seq >= at->batch_seq;
    return lfs_place_equal(&header->at.place, &at->place) &&
           (!at->batch_seq || (header->at.batch_seq == at->batch_seq &&
                               header->at.previous_checksum == at->previous_checksum));
}

static int read_from(const struct source *source, const struct lfs_position *at,
                     struct lfs_found *found)
{
    struct expectation expectation = {.at = at};
    struct sweep sweep = {at->place, at->place.offset_bytes + 2 * LFS_BATCH_MAX_BYTES, is_expected,
                          &expectation, false};
    const int err = sweep_blocks(source, &sweep, &found->header);

    if (err == -ENODATA)
        return sweep.unreadable ? -EIO : expectation.overtaken ? -LFS_ECORRUPT : err;
    return err ? err : load_records(source, &sweep, found);
}

int lfs_chain_read(struct lfs_log *log, const struct lfs_position *at, bool expected,
                   struct lfs_found *found)
{
    struct lfs_found second = {0};

    *found = second;
    if (!lfs_log_can_read(log, &at->place))
        return -ENODEV;

    const int err = read_from(&(const struct source){log, false}, at, found);
    if (!lfs_shelf_is_usable(log->shelf, at->place.disk))
        return err == -EIO ? -ENODEV : err;
    if (found->records || err == -ENOMEM || !log->parity || (err == -ENODATA && !expected))
        return err;

    const int rebuilt = read_from(&(const struct source){log, true}, at, &second);
    if (!second.records)
        return rebuilt == -ENOMEM ? rebuilt : err;
    *found = second;
    found->copy_damaged = true;
    return 0;
}

static bool starts_late_enough(const struct lfs_header *header, void *context)
{
    const struct lfs_place *from = context;

    return header->at.place.offset_bytes >= from->offset_bytes;
}

int lfs_chain_search(struct lfs_log *log, const struct lfs_place *from, struct lfs_found *found)
{
    const struct source *source = &(const struct source){log, false};
    struct lfs_place start = *from;
    struct sweep sweep = {start, log->pool.segment_bytes, starts_late_enough, &start, false};

    *found = (struct lfs_found){0};
    const int err =
        lfs_log_can_read(log, from) ? sweep_blocks(source, &sweep, &found->header) : -ENODATA;
    return err ? err : load_records(source, &sweep, found);
}

/* A batch may put a chunk twice while it grows; then each version matches a part of the data. */
static bool chunks_match(const struct lfs_found *found, const struct lfs_batch *batch)
{
    struct lfs_unpacker in = {.rest = {found->records, found->header.record_bytes}};
    struct lfs_record record;
    struct lfs_chunk chunk;

    while (in.rest.size && !lfs_record_unpack(&in, &record)) {
        if (record.kind != LFS_RECORD_PUT || record.table != LFS_TABLE_CHUNK ||
            lfs_chunk_unpack(record.value, &chunk))
            continue;

        const uint8_t *data = lfs_batch_find(batch, &chunk.place, chunk.size_bytes);
        if (data && lfs_hash(data, chunk.size_bytes) != chunk.checksum)
            return false;
    }
    return true;
}

static int verify_from(const struct source *source, const struct lfs_found *found)
{
    const struct lfs_header *header = &found->header;
    const uint64_t size_bytes = lfs_batch_copy_offset(header->data_bytes, 0);
    const struct lfs_batch batch = {.header = *header, .bytes = lfs_blocks_alloc(size_bytes)};
    int err = batch.bytes ? read_at(source, &header->at.place, header->at.place.offset_bytes,
                                    size_bytes, batch.bytes)
                          : -ENOMEM;

    if (!err && !chunks_match(found, &batch))
        err = -LFS_ECORRUPT;
    free(batch.bytes);
    return err;
}

int lfs_chain_verify(struct lfs_log *log, const struct lfs_found *found)
{
    const int err =
        found->header.data_bytes ? verify_from(&(const struct source){log, false}, found) : 0;

    if (!err || err == -ENOMEM || !log->parity)
        return err;

    /* Parity covers only what was durable, so a batch that it has whole was not torn. */
    const int rebuilt = verify_from(&(const struct source){log, true}, found);
    return !rebuilt || rebuilt == -ENOMEM ? rebuilt : err;
}
