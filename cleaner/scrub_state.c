#include "cleaner/scrub_state.h"

#include "fs/base/arith.h"
#include "fs/base/codec.h"
#include "fs/base/text.h"

#include <stdlib.h>

#define STATE_VERSION 1u
#define HEAD_MAX_BYTES 256u
#define DISK_MAX_BYTES 80u
#define CHUNK_BYTES 16u
#define CHECKSUM_BYTES 8u

static void pack_job(struct lfs_packer *out, const struct lfs_scrub_state *state)
{
    const struct lfs_scrub_report *done = &state->job.done;
    const uint64_t numbers[] = {state->job.running, state->request,   state->job.planned_segments,
                                done->disks,        done->segments,   done->read_bytes,
                                done->repaired,     done->unrepaired, done->absent_disks};

    for (size_t i = 0; i < LFS_COUNT_OF(numbers); i++)
        lfs_pack_varint(out, numbers[i]);
}

static void unpack_job(struct lfs_unpacker *in, struct lfs_scrub_state *state)
{
    struct lfs_scrub_report *done = &state->job.done;
    uint64_t *const numbers[] = {&state->job.planned_segments,
                                 &done->disks,
                                 &done->segments,
                                 &done->read_bytes,
                                 &done->repaired,
                                 &done->unrepaired,
                                 &done->absent_disks};

    state->job.running = lfs_unpack_varint(in, 1);
    state->request = (lfs_disk_id_t)lfs_unpack_varint(in, LFS_NO_DISK);
    for (size_t i = 0; i < LFS_COUNT_OF(numbers); i++)
        *numbers[i] = lfs_unpack_varint(in, INT64_MAX);
}

static void pack_disk(struct lfs_packer *out, const struct lfs_scrub_disk *disk,
                      const struct lfs_scrub_record *record)
{
    lfs_pack_raw(out, disk->uuid.bytes, sizeof disk->uuid.bytes);
    lfs_pack_varint(out, disk->since_ns > 0 ? (uint64_t)disk->since_ns : 0);
    lfs_pack_varint(out, disk->cursor);
    lfs_pack_varint(out, disk->flaws);
    lfs_pack_varint(out, disk->in_job);
    lfs_pack_varint(out, record->wall_ns > 0 ? (uint64_t)record->wall_ns : 0);
    lfs_pack_varint(out, record->flaws);
}

static void unpack_disk(struct lfs_unpacker *in, struct lfs_scrub_state *state, struct lfs_log *log,
                        lfs_disk_id_t id)
{
    struct lfs_scrub_disk disk;
    struct lfs_scrub_record record;

    lfs_unpack_copy(in, disk.uuid.bytes, sizeof disk.uuid.bytes);
    disk.since_ns = (lfs_ns_t)lfs_unpack_varint(in, INT64_MAX);
    disk.cursor = (lfs_slot_t)lfs_unpack_varint(in, UINT32_MAX);
    disk.flaws = lfs_unpack_varint(in, INT64_MAX);
    disk.in_job = lfs_unpack_varint(in, 1);
    record.wall_ns = (lfs_ns_t)lfs_unpack_varint(in, INT64_MAX);
    record.flaws = lfs_unpack_varint(in, INT64_MAX);
    if (in->failed || id >= log->disk_count ||
        !lfs_uuid_equal(&disk.uuid, &log->disks[id]->member.uuid))
        return;
    state->disks[id] = disk;
    log->disks[id]->scrubbed = record;
}

uint8_t *lfs_scrub_state_pack(const struct lfs_scrub_state *state, struct lfs_log *log,
                              size_t *size_bytes)
{
    const struct lfs_losses *losses = &log->losses;
    const uint32_t disk_count = log->disk_count;
    struct lfs_packer out = {.capacity = HEAD_MAX_BYTES + (size_t)disk_count * DISK_MAX_BYTES +
                                         losses->chunk_count * CHUNK_BYTES};

    out.data = malloc(out.capacity);
    if (!out.data)
        return NULL;
    lfs_pack_varint(&out, STATE_VERSION);
    pack_job(&out, state);
    lfs_pack_varint(&out, disk_count);
    for (lfs_disk_id_t id = 0; id < disk_count; id++)
        pack_disk(&out, &state->disks[id], &log->disks[id]->scrubbed);
    lfs_pack_varint(&out, losses->overflowed);
    lfs_pack_varint(&out, losses->list_wanted || losses->listing ||
                              (losses->list && losses->list->count));
    lfs_pack_varint(&out, losses->chunk_count);
    for (size_t i = 0; i < losses->chunk_count; i++) {
        lfs_pack_fixed(&out, losses->chunks[i].id, 8);
        lfs_pack_fixed(&out, losses->chunks[i].checksum, 8);
    }
    lfs_pack_fixed(&out, lfs_hash_seeded(out.data, out.size, log->pool.salt), CHECKSUM_BYTES);
    *size_bytes = out.size;
    return out.data;
}

int lfs_scrub_state_unpack(struct lfs_scrub_state *state, struct lfs_log *log,
                           struct lfs_bytes packed)
{
    struct lfs_unpacker in = {.rest = {packed.data, lfs_excess(packed.size, CHECKSUM_BYTES)}};
    struct lfs_unpacker tail = {.rest = {packed.data + in.rest.size, packed.size - in.rest.size}};

    if (lfs_unpack_fixed(&tail, CHECKSUM_BYTES) !=
            lfs_hash_seeded(in.rest.data, in.rest.size, log->pool.salt) ||
        lfs_unpack_varint(&in, UINT64_MAX) != STATE_VERSION)
        return -LFS_ECORRUPT;
    unpack_job(&in, state);
    for (uint64_t id = 0, count = lfs_unpack_varint(&in, LFS_DISKS_MAX); id < count; id++)
        unpack_disk(&in, state, log, (lfs_disk_id_t)id);
    log->losses.overflowed |= lfs_unpack_varint(&in, 1) != 0;
    log->losses.list_wanted |= lfs_unpack_varint(&in, 1) != 0;
    for (uint64_t count = lfs_unpack_varint(&in, LFS_LOST_CHUNKS_MAX); count && !in.failed;
         count--) {
        const lfs_chunk_id_t id = lfs_unpack_fixed(&in, 8);

        lfs_losses_note(log, (struct lfs_lost_chunk){id, lfs_unpack_fixed(&in, 8)});
    }
    return 0;
}
