#include "cleaner/scrub_inspect.h"

#include "fs/base/arith.h"
#include "fs/log/pending.h"
#include "fs/log/read.h"
#include "fs/log/rescan.h"

#include <stdlib.h>
#include <string.h>

#define PIECE_BYTES LFS_MIB
#define VERSIONS_MAX (2 * LFS_CODE_PARITY_MAX)
#define CHUNKS_PER_LOCK 128u

struct member {
    uint32_t end_bytes; /* of what is read */
    uint32_t covered_bytes, needed_bytes;
    uint64_t sum;                 /* of the pieces so far */
    struct lfs_placed_chunk open; /* goes on in the next piece, unless its id is 0 */
    struct lfs_hasher *hasher;
};

struct version {
    struct lfs_version stored;
    uint32_t position;
    bool read;
    uint8_t *residue; /* its piece plus those of its members: zeros if all is well */
};

struct lfs_inspection {
    struct lfs_log *log;
    lfs_chunk_seen_fn seen;
    void *context;
    struct lfs_subject subject;
    struct lfs_group *group;
    uint64_t members_read;
    uint32_t at_bytes, end_bytes;
    uint64_t read_bytes;
    struct lfs_faults faults;
    uint8_t *data;
    uint32_t version_count;
    struct version versions[VERSIONS_MAX];
    struct member members[LFS_CODE_DATA_MAX];
    struct lfs_placed_chunk chunks[CHUNKS_PER_LOCK];
};

struct lfs_inspection *lfs_inspection_create(struct lfs_log *log, lfs_chunk_seen_fn seen,
                                             void *context)
{
    struct lfs_inspection *made = calloc(1, sizeof *made);

    if (!made)
        return NULL;
    made->log = log;
    made->seen = seen;
    made->context = context;
    made->data = lfs_blocks_alloc((1 + 2 * (size_t)log->pool.code.parity) * PIECE_BYTES);

    bool whole = made->data;
    for (uint32_t i = 0; whole && i < lfs_max(log->pool.code.data, 1); i++)
        whole = (made->members[i].hasher = lfs_hasher_create());
    if (whole)
        return made;
    lfs_inspection_destroy(made);
    return NULL;
}

void lfs_inspection_destroy(struct lfs_inspection *inspection)
{
    if (!inspection)
        return;
    for (size_t i = 0; i < LFS_CODE_DATA_MAX; i++)
        lfs_hasher_destroy(inspection->members[i].hasher);
    free(inspection->data);
    free(inspection);
}

lfs_disk_id_t lfs_subject_disk(const struct lfs_log *log, const struct lfs_subject *subject,
                               uint64_t position)
{
    const struct lfs_group *group = subject->group;
    const lfs_disk_id_t disk = group      ? group->disks[position]
                               : position ? LFS_NO_DISK
                                          : subject->disk;

    return disk < log->disk_count ? disk : LFS_NO_DISK;
}

static void take_version(struct lfs_inspection *inspection, uint64_t position,
                         const struct lfs_version *stored)
{
    const bool read = inspection->subject.positions >> position & 1;

    if (!stored->id)
        return;
    inspection->version_count++;
    inspection->versions[inspection->version_count - 1] =
        (struct version){*stored, (uint32_t)position, read,
                         inspection->data + inspection->version_count * PIECE_BYTES};
    for (uint32_t i = 0; i < inspection->log->pool.code.data; i++) {
        struct member *member = &inspection->members[i];

        member->covered_bytes =
            (uint32_t)lfs_max(member->covered_bytes, stored->covers[i].size_bytes);
        inspection->members_read |= (uint64_t)(read && stored->covers[i].size_bytes) << i;
    }
}

/* Returns the positions whose maps are loaded. */
static uint64_t take_versions(struct lfs_inspection *inspection)
{
    struct lfs_log *log = inspection->log;
    struct lfs_stripe stripe;
    uint64_t loaded = 0;

    LFS_EACH_BIT(position, lfs_usable_parity(log, inspection->group))
    {
        if (lfs_group_get(log, inspection->group, position, inspection->subject.number, &stripe))
            loaded |= lfs_bit((uint32_t)position);
        take_version(inspection, position, &stripe.settled);
        take_version(inspection, position, &stripe.next);
    }
    return loaded;
}

/* With the log's lock. */
static void take_segment(struct lfs_inspection *inspection, uint32_t position)
{
    struct lfs_log *log = inspection->log;
    struct member *member = &inspection->members[position];
    const lfs_disk_id_t disk = lfs_subject_disk(log, &inspection->subject, position);
    const lfs_slot_t slot = inspection->subject.number;
    struct lfs_segment segment;

    *member = (struct member){.hasher = member->hasher};
    if (disk == LFS_NO_DISK || slot >= log->disks[disk]->slots ||
        lfs_index_segment(log->index, disk, slot, &segment))
        return;
    member->needed_bytes = lfs_rescan_needed_bytes(log, &segment);
    member->end_bytes = segment.live_bytes ? member->needed_bytes : 0;
    if (!inspection->group || lfs_parity_is_owed(log, disk, slot))
        member->needed_bytes = 0;
}

static void check_coverage(struct lfs_inspection *inspection, uint32_t position, uint64_t loaded)
{
    struct lfs_log *log = inspection->log;
    const uint32_t needed_bytes = inspection->members[position].needed_bytes;
    const uint64_t guards =
        needed_bytes ? lfs_group_guards(log, inspection->group, position) & loaded : 0;

    /* What a lost disk had beyond its parity shows as lost chunks, and cannot be covered now. */
    if (guards && (guards | lfs_bit(position)) & inspection->subject.positions &&
        lfs_shelf_is_usable(log->shelf, inspection->group->disks[position]) &&
        lfs_group_coverage(log, inspection->group, guards, position, inspection->subject.number)
                .least_bytes < needed_bytes)
        inspection->faults.uncovered |= lfs_bit(position);
}

static uint64_t plan_reads(struct lfs_inspection *inspection)
{
    uint64_t reads = 0;

    LFS_EACH_BIT(position, inspection->members_read)
    {
        struct member *member = &inspection->members[position];
        const bool has_chunks = inspection->subject.chunks_of >> position & 1;

        member->end_bytes =
            (uint32_t)lfs_max(has_chunks ? member->end_bytes : 0, member->covered_bytes);
        inspection->end_bytes = (uint32_t)lfs_max(inspection->end_bytes, member->end_bytes);
        reads |= (uint64_t)(member->end_bytes != 0) << position;
    }
    for (uint32_t i = 0; i < inspection->version_count; i++) {
        struct version *version = &inspection->versions[i];

        /* Parity past the end of its last member is never read. */
        version->stored.extent_bytes =
            (uint32_t)lfs_min(version->stored.extent_bytes,
                              lfs_version_bytes(&version->stored, inspection->log->pool.code.data));
        reads |= (uint64_t)(version->read && version->stored.extent_bytes) << version->position;
    }
    return reads;
}

uint64_t lfs_inspection_begin(struct lfs_inspection *inspection, const struct lfs_subject *subject)
{
    struct lfs_log *log = inspection->log;

    inspection->subject = *subject;
    inspection->group = subject->group;
    inspection->faults = (struct lfs_faults){0};
    inspection->read_bytes = inspection->at_bytes = inspection->end_bytes = 0;
    inspection->version_count = 0;

    const uint32_t member_count = inspection->group ? log->pool.code.data : 1;
    inspection->members_read = subject->positions & (lfs_bit(member_count) - 1);
    /* The maps after the index: what is owed no more has then reached them. */
    lfs_log_lock(log);
    for (uint32_t i = 0; i < member_count; i++)
        take_segment(inspection, i);

    const uint64_t loaded = inspection->group ? take_versions(inspection) : 0;
    for (uint32_t i = 0; i < member_count; i++)
        check_coverage(inspection, i, loaded);
    lfs_log_unlock(log);
    return plan_reads(inspection);
}

static size_t part_of(const struct lfs_inspection *inspection, uint32_t end_bytes)
{
    return lfs_min(PIECE_BYTES, lfs_excess(end_bytes, inspection->at_bytes));
}

static bool is_fatal(int err)
{
    return err == -ENOMEM || err == -LFS_EWAIT;
}

static int read_version(struct lfs_inspection *inspection, struct version *version)
{
    struct lfs_log *log = inspection->log;
    const size_t size_bytes = part_of(inspection, version->stored.extent_bytes);
    const struct lfs_place place = {inspection->group->disks[version->position],
                                    version->stored.slot, inspection->at_bytes};

    if (!version->read || !size_bytes)
        return 0;

    const int err =
        lfs_shelf_read(log->shelf, place.disk, &inspection->subject.cause, version->residue,
                       size_bytes, lfs_place_offset(&place, log->pool.segment_bytes));
    inspection->read_bytes += err ? 0 : size_bytes;
    if (!err || is_fatal(err))
        return err;
    lfs_group_suspect(log, place.disk);
    inspection->faults.parity |= lfs_bit(version->position);
    version->read = false;
    return 0;
}

/* The piece is in hand. Checks the covers that end in it, and adds it to the residues. */
static void sum_member(struct lfs_inspection *inspection, uint32_t position)
{
    const struct lfs_code *code = &inspection->log->pool.code;
    struct member *member = &inspection->members[position];
    const uint32_t at_bytes = inspection->at_bytes;
    const size_t whole_bytes = part_of(inspection, member->covered_bytes);
    const uint64_t whole_sum = lfs_cover_sum(inspection->data, whole_bytes, at_bytes);

    for (uint32_t i = 0; i < inspection->version_count; i++) {
        const struct version *version = &inspection->versions[i];
        const struct lfs_cover *cover = &version->stored.covers[position];
        const size_t part_bytes = part_of(inspection, cover->size_bytes);

        if (part_bytes && at_bytes + part_bytes == cover->size_bytes &&
            cover->sum - member->sum !=
                (part_bytes == whole_bytes ? whole_sum
                                           : lfs_cover_sum(inspection->data, part_bytes, at_bytes)))
            inspection->faults.members |= lfs_bit(position);
        if (version->read && part_bytes)
            lfs_code_add(version->residue, inspection->data,
                         lfs_min(part_bytes, part_of(inspection, version->stored.extent_bytes)),
                         lfs_code_factor(code, version->position - code->data, position));
    }
    member->sum += whole_sum;
}

/* Takes in what the piece holds of a chunk; `data` is NULL if it could not be read. */
static int hash_chunk(struct lfs_inspection *inspection, struct member *member,
                      const struct lfs_placed_chunk *placed, const uint8_t *data)
{
    const struct lfs_placed_chunk chunk = *placed;
    const uint64_t start_bytes = chunk.chunk.place.offset_bytes;
    const uint64_t end_bytes = start_bytes + chunk.chunk.size_bytes;
    const uint64_t from_bytes = lfs_max(start_bytes, inspection->at_bytes);
    const uint64_t to_bytes =
        lfs_min(end_bytes, inspection->at_bytes + part_of(inspection, member->end_bytes));
    uint64_t checksum;

    member->open.id = 0;
    if (!data || end_bytes > member->end_bytes)
        return inspection->seen(inspection->context, &chunk, false);
    data += from_bytes - inspection->at_bytes;
    if (from_bytes == start_bytes && to_bytes == end_bytes) {
        checksum = lfs_hash(data, chunk.chunk.size_bytes);
    } else {
        if (from_bytes == start_bytes)
            lfs_hasher_reset(member->hasher);
        checksum = lfs_hasher_add(member->hasher, data, to_bytes - from_bytes);
    }
    if (to_bytes == end_bytes)
        return inspection->seen(inspection->context, &chunk, checksum == chunk.chunk.checksum);
    member->open = chunk;
    return 0;
}

static int hash_chunks(struct lfs_inspection *inspection, struct member *member,
                       struct lfs_place from, const uint8_t *data)
{
    struct lfs_log *log = inspection->log;
    const uint64_t end_bytes = from.offset_bytes + part_of(inspection, member->end_bytes);
    int err = member->open.id ? hash_chunk(inspection, member, &member->open, data) : 0;

    for (size_t count = CHUNKS_PER_LOCK; !err && count == CHUNKS_PER_LOCK;) {
        lfs_log_lock(log);
        err = lfs_index_chunks_at(log->index, &from, inspection->chunks, CHUNKS_PER_LOCK, &count);
        lfs_log_unlock(log);
        for (size_t i = 0; !err && i < count; i++) {
            from = inspection->chunks[i].chunk.place;
            if (from.offset_bytes++ >= end_bytes)
                return 0;
            err = hash_chunk(inspection, member, &inspection->chunks[i], data);
        }
    }
    return err;
}

/* A disk that is lost is read from the rest, which shows that it can be. */
static int read_member(struct lfs_inspection *inspection, uint32_t position)
{
    struct member *member = &inspection->members[position];
    const size_t size_bytes = part_of(inspection, member->end_bytes);
    const struct lfs_place place = {
        lfs_subject_disk(inspection->log, &inspection->subject, position),
        inspection->subject.number, inspection->at_bytes};

    if (!size_bytes)
        return 0;

    const int err = lfs_log_read(inspection->log, &place, size_bytes, &inspection->subject.cause,
                                 inspection->data);
    if (is_fatal(err))
        return err;
    if (!err) {
        inspection->read_bytes += size_bytes;
        sum_member(inspection, position);
    } else if (inspection->at_bytes < member->covered_bytes) {
        inspection->faults.members |= lfs_bit(position);
        inspection->faults.unreadable |= lfs_bit(position);
    }
    if (place.disk == LFS_NO_DISK || !(inspection->subject.chunks_of >> position & 1))
        return 0;
    return hash_chunks(inspection, member, place, err ? NULL : inspection->data);
}

static bool is_zero(const uint8_t *data, size_t size_bytes)
{
    return !size_bytes || (!data[0] && !memcmp(data, data + 1, size_bytes - 1));
}

int lfs_inspection_step(struct lfs_inspection *inspection)
{
    int err = 0;

    for (uint32_t i = 0; i < inspection->version_count && !err; i++)
        err = read_version(inspection, &inspection->versions[i]);
    LFS_EACH_BIT(position, inspection->members_read)
    err = err ? err : read_member(inspection, (uint32_t)position);
    for (uint32_t i = 0; i < inspection->version_count && !err; i++) {
        const struct version *version = &inspection->versions[i];

        if (version->read &&
            !is_zero(version->residue, part_of(inspection, version->stored.extent_bytes)))
            inspection->faults.parity |= lfs_bit(version->position);
    }
    inspection->at_bytes += PIECE_BYTES;
    return err ? err : inspection->at_bytes < inspection->end_bytes;
}

const struct lfs_faults *lfs_inspection_faults(const struct lfs_inspection *inspection)
{
    return &inspection->faults;
}

uint64_t lfs_inspection_read_bytes(const struct lfs_inspection *inspection)
{
    return inspection->read_bytes;
}

uint32_t lfs_inspection_needed_bytes(const struct lfs_inspection *inspection, uint64_t position)
{
    return inspection->members[position].needed_bytes;
}

bool lfs_inspection_is_outdated(const struct lfs_inspection *inspection)
{
    struct lfs_stripe stripe;
    bool outdated = false;

    for (uint32_t i = 0; i < inspection->version_count; i++) {
        const struct version *version = &inspection->versions[i];

        lfs_group_get(inspection->log, inspection->group, version->position,
                      inspection->subject.number, &stripe);
        outdated |= stripe.settled.id != version->stored.id && stripe.next.id != version->stored.id;
    }
    return outdated;
}
