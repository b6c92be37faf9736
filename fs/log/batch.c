#include "fs/log/batch.h"

#include "fs/base/arith.h"
#include "fs/base/hash.h"

#include <stdlib.h>
#include <string.h>

#define RECORDS_MAX_BYTES LFS_MIB
#define DRAFT_BYTES (4 * LFS_MIB)
#define LATEST_SLOTS 1024u
/* In the draft each record follows its size, whose top bit says that it was overridden. */
#define PREFIX_BYTES 4u
#define OVERRIDDEN 0x80000000u

struct lfs_draft {
    uint32_t size_bytes;
    /* By a hash of table and key: 1 + where a recent record is. A collision only costs space. */
    uint32_t latest[LATEST_SLOTS];
    uint8_t bytes[DRAFT_BYTES];
};

struct lfs_batch *lfs_batch_create(void)
{
    struct lfs_batch *batch = calloc(1, sizeof *batch);

    if (batch)
        batch->bytes = lfs_blocks_alloc(LFS_BATCH_MAX_BYTES);
    if (batch && !batch->bytes) {
        free(batch);
        return NULL;
    }
    return batch;
}

void lfs_batch_destroy(struct lfs_batch *batch)
{
    if (batch)
        free(batch->bytes);
    free(batch);
}

void lfs_batches_destroy(struct lfs_batches *batches)
{
    while (!TAILQ_EMPTY(batches)) {
        struct lfs_batch *batch = TAILQ_FIRST(batches);

        TAILQ_REMOVE(batches, batch, queue);
        lfs_batch_destroy(batch);
    }
}

struct lfs_draft *lfs_draft_create(void)
{
    return malloc(sizeof(struct lfs_draft));
}

void lfs_draft_destroy(struct lfs_draft *draft)
{
    free(draft);
}

void lfs_batch_start(struct lfs_batch *batch, struct lfs_draft *draft,
                     const struct lfs_position *at, uint32_t segment_bytes)
{
    batch->header = (struct lfs_header){.at = *at, .next_disk = LFS_NO_DISK};
    batch->limit_bytes =
        (uint32_t)lfs_min(LFS_BATCH_MAX_BYTES, segment_bytes - at->place.offset_bytes);
    batch->closes = batch->holds_moves = false;
    batch->draft = draft;
    draft->size_bytes = 0;
    memset(draft->latest, 0, sizeof draft->latest);
}

bool lfs_batch_is_empty(const struct lfs_batch *batch)
{
    return !batch->header.record_bytes;
}

uint32_t lfs_batch_bytes(const struct lfs_batch *batch)
{
    return (uint32_t)lfs_batch_size(batch->header.data_bytes, batch->header.record_bytes);
}

bool lfs_batch_is_last(const struct lfs_batch *batch, uint32_t segment_bytes)
{
    return batch->header.at.place.offset_bytes + batch->limit_bytes == segment_bytes;
}

bool lfs_batch_is_ripe(const struct lfs_batch *batch, uint32_t segment_bytes)
{
    const uint32_t size_bytes = lfs_batch_bytes(batch);

    return size_bytes >= LFS_BATCH_TARGET_BYTES &&
           segment_bytes - batch->header.at.place.offset_bytes - size_bytes >= LFS_MIB;
}

uint32_t lfs_batch_data_room(const struct lfs_batch *batch, uint32_t record_bytes)
{
    const uint64_t records = (uint64_t)batch->header.record_bytes + record_bytes;

    return (uint32_t)lfs_excess(batch->limit_bytes, lfs_batch_copy_offset(0, records) +
                                                        LFS_BATCH_HEADER_BYTES + records +
                                                        batch->header.data_bytes);
}

struct lfs_place lfs_batch_data_end(const struct lfs_batch *batch)
{
    struct lfs_place place = batch->header.at.place;

    place.offset_bytes += LFS_BATCH_HEADER_BYTES + batch->header.data_bytes;
    return place;
}

void lfs_batch_add_data(struct lfs_batch *batch, struct lfs_bytes data)
{
    memcpy(batch->bytes + LFS_BATCH_HEADER_BYTES + batch->header.data_bytes, data.data, data.size);
    batch->header.data_bytes += (uint32_t)data.size;
}

static uint32_t prefix_at(const struct lfs_draft *draft, uint32_t offset)
{
    uint32_t prefix;

    memcpy(&prefix, draft->bytes + offset, sizeof prefix);
    return prefix;
}

static void set_prefix(struct lfs_draft *draft, uint32_t offset, uint32_t prefix)
{
    memcpy(draft->bytes + offset, &prefix, sizeof prefix);
}

bool lfs_batch_add_record(struct lfs_batch *batch, const struct lfs_record *record)
{
    struct lfs_draft *draft = batch->draft;
    struct lfs_packer out = {draft->bytes, DRAFT_BYTES, draft->size_bytes, false};

    lfs_pack_fixed(&out, 0, PREFIX_BYTES);
    lfs_record_pack(&out, record);
    if (out.failed)
        return false;

    const uint32_t size_bytes = (uint32_t)out.size - draft->size_bytes - PREFIX_BYTES;
    const uint32_t record_bytes = batch->header.record_bytes + size_bytes;
    if (record_bytes > RECORDS_MAX_BYTES ||
        lfs_batch_size(batch->header.data_bytes, record_bytes) > batch->limit_bytes)
        return false;
    set_prefix(draft, draft->size_bytes, size_bytes);
    draft->size_bytes = (uint32_t)out.size;
    batch->header.record_bytes = record_bytes;
    return true;
}

struct lfs_batch_level lfs_batch_level(const struct lfs_batch *batch)
{
    return (struct lfs_batch_level){batch->header.data_bytes, batch->header.record_bytes,
                                    batch->draft->size_bytes};
}

void lfs_batch_undo(struct lfs_batch *batch, const struct lfs_batch_level *level)
{
    batch->header.data_bytes = level->data_bytes;
    batch->header.record_bytes = level->record_bytes;
    batch->draft->size_bytes = level->draft_bytes;
}

static struct lfs_record record_at(const struct lfs_draft *draft, uint32_t offset)
{
    struct lfs_unpacker in = {
        .rest = {draft->bytes + offset + PREFIX_BYTES, prefix_at(draft, offset)}};
    struct lfs_record record = {0};

    lfs_record_unpack(&in, &record);
    return record;
}

/* A batch is applied whole or not at all, so only a row's last record matters. */
static void override_earlier(struct lfs_batch *batch, uint32_t offset)
{
    struct lfs_draft *draft = batch->draft;
    const struct lfs_record record = record_at(draft, offset);

    if (record.kind == LFS_RECORD_RANGE)
        return;

    const uint64_t hash = lfs_hash_seeded(record.key.data, record.key.size, record.table);
    uint32_t *latest = &draft->latest[hash % LATEST_SLOTS];
    if (*latest) {
        const struct lfs_record earlier = record_at(draft, *latest - 1);
        const uint32_t size_bytes = prefix_at(draft, *latest - 1);

        if (earlier.table == record.table && !lfs_bytes_compare(earlier.key, record.key)) {
            set_prefix(draft, *latest - 1, size_bytes | OVERRIDDEN);
            batch->header.record_bytes -= size_bytes;
        }
    }
    *latest = offset + 1;
}

void lfs_batch_keep(struct lfs_batch *batch, const struct lfs_batch_level *level)
{
    for (uint32_t offset = level->draft_bytes; offset < batch->draft->size_bytes;
         offset += PREFIX_BYTES + prefix_at(batch->draft, offset))
        override_earlier(batch, offset);
}

static void copy_records(const struct lfs_draft *draft, uint8_t *to)
{
    for (uint32_t offset = 0; offset < draft->size_bytes;) {
        const uint32_t prefix = prefix_at(draft, offset);

        offset += PREFIX_BYTES;
        if (!(prefix & OVERRIDDEN))
            to = mempcpy(to, draft->bytes + offset, prefix);
        offset += prefix & ~OVERRIDDEN;
    }
}

void lfs_batch_seal(struct lfs_batch *batch, const struct lfs_identity *pool)
{
    struct lfs_header *header = &batch->header;
    const uint32_t record_bytes = header->record_bytes;
    uint8_t *records = batch->bytes + LFS_BATCH_HEADER_BYTES + header->data_bytes;
    uint8_t *copy = batch->bytes + lfs_batch_copy_offset(header->data_bytes, record_bytes);
    const uint8_t *end = batch->bytes + lfs_batch_bytes(batch);

    copy_records(batch->draft, records);
    batch->draft = NULL;
    memset(records + record_bytes, 0, (size_t)(copy - records) - record_bytes);
    header->record_checksum = lfs_hash(records, record_bytes);
    lfs_header_pack(batch->bytes, pool, header);

    copy = mempcpy(copy, batch->bytes, LFS_BATCH_HEADER_BYTES);
    copy = mempcpy(copy, records, record_bytes);
    memset(copy, 0, (size_t)(end - copy));
}

const uint8_t *lfs_batch_find(const struct lfs_batch *batch, const struct lfs_place *place,
                              uint32_t size_bytes)
{
    const struct lfs_place *start = &batch->header.at.place;

    if (place->disk != start->disk || place->slot != start->slot ||
        place->offset_bytes < start->offset_bytes + LFS_BATCH_HEADER_BYTES ||
        place->offset_bytes + size_bytes > lfs_batch_data_end(batch).offset_bytes)
        return NULL;
    return batch->bytes + (place->offset_bytes - start->offset_bytes);
}
