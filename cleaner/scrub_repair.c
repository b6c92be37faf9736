#include "cleaner/scrub_repair.h"

#include "fs/base/arith.h"
#include "fs/log/encode.h"
#include "fs/log/io.h"
#include "fs/log/space.h"

#include <stdlib.h>
#include <string.h>

struct repair {
    struct lfs_log *log;
    struct lfs_group *group;
    struct lfs_inspection *inspection;
    struct lfs_subject subject;
    struct lfs_revision revision;
    uint64_t beyond; /* members that parity cannot give */
};

/* A member's bytes on its disk, beside what parity makes of them. */
struct rivals {
    struct lfs_place at;
    size_t size_bytes;
    uint8_t *present, *rebuilt;
    bool unreadable;
};

static int recheck(struct repair *repair, struct lfs_faults *faults)
{
    int more;

    lfs_inspection_begin(repair->inspection, &repair->subject);
    while ((more = lfs_inspection_step(repair->inspection)) > 0)
        continue;
    *faults = *lfs_inspection_faults(repair->inspection);
    return more;
}

static int read_rivals(struct repair *repair, uint32_t position, uint64_t avoid,
                       struct rivals *rivals)
{
    const int err = lfs_encode_read(&repair->revision, position, 0, rivals->at.offset_bytes,
                                    rivals->size_bytes, rivals->present);

    rivals->unreadable = err;
    return err == -ENOMEM
               ? err
               : lfs_encode_read(&repair->revision, position, avoid, rivals->at.offset_bytes,
                                 rivals->size_bytes, rivals->rebuilt);
}

/* Whether the disk holds a later use of the slot than the one that parity took in. */
static bool starts_later(const struct lfs_log *log, const struct rivals *rivals)
{
    struct lfs_header present, rebuilt;

    if (rivals->at.offset_bytes || lfs_header_unpack(rivals->present, &log->pool, &present))
        return false;
    return lfs_header_unpack(rivals->rebuilt, &log->pool, &rebuilt) ||
           present.epoch > rebuilt.epoch ||
           (present.epoch == rebuilt.epoch && present.at.segment_seq > rebuilt.at.segment_seq);
}

/* Whether parity has another idea of a live chunk than the chunk's own checksum. */
static int contradicts_a_chunk(struct repair *repair, uint32_t position, uint64_t avoid,
                               uint32_t end_bytes, uint8_t *buffer)
{
    struct lfs_place from = {repair->group->disks[position], repair->subject.number, 0};
    struct lfs_placed_chunk placed;

    for (size_t count = 1;; from.offset_bytes = placed.chunk.place.offset_bytes + 1) {
        lfs_log_lock(repair->log);
        int err = lfs_index_chunks_at(repair->log->index, &from, &placed, 1, &count);
        lfs_log_unlock(repair->log);
        if (err || !count ||
            (uint64_t)placed.chunk.place.offset_bytes + placed.chunk.size_bytes > end_bytes)
            return err;

        const uint32_t skip_bytes = placed.chunk.place.offset_bytes % LFS_BLOCK_BYTES;
        err = lfs_encode_read(
            &repair->revision, position, avoid, placed.chunk.place.offset_bytes - skip_bytes,
            lfs_round_up(skip_bytes + placed.chunk.size_bytes, LFS_BLOCK_BYTES), buffer);
        if (err || lfs_hash(buffer + skip_bytes, placed.chunk.size_bytes) != placed.chunk.checksum)
            return err ? err : 1;
    }
}

/* Writes each run of blocks that differ. */
static int write_back(struct repair *repair, const struct rivals *rivals)
{
    const uint64_t offset_bytes = lfs_place_offset(&rivals->at, repair->log->pool.segment_bytes);
    int err = 0;

    for (size_t start = 0, end = 0; start < rivals->size_bytes && !err;
         start = end + LFS_BLOCK_BYTES) {
        for (end = start; end < rivals->size_bytes; end += LFS_BLOCK_BYTES)
            if (!rivals->unreadable &&
                !memcmp(rivals->present + end, rivals->rebuilt + end, LFS_BLOCK_BYTES))
                break;
        if (end > start)
            err = lfs_io_write_blocks(repair->log, rivals->at.disk, &repair->subject.cause,
                                      &(const struct lfs_write){rivals->rebuilt + start,
                                                                end - start, offset_bytes + start});
    }
    return err;
}

/* -ESTALE, with nothing written, if it is the parity that is out of date. */
static int restore(struct repair *repair, uint32_t position, uint64_t avoid)
{
    const uint32_t end_bytes = lfs_encode_cover(&repair->revision, position).size_bytes;
    struct rivals rivals = {.at = {repair->group->disks[position], repair->subject.number, 0},
                            .present = lfs_revision_buffer(&repair->revision, 0),
                            .rebuilt = lfs_revision_buffer(&repair->revision, 1)};
    int err = contradicts_a_chunk(repair, position, avoid, end_bytes, rivals.rebuilt);

    for (; !err && rivals.at.offset_bytes < end_bytes; rivals.at.offset_bytes += LFS_PIECE_BYTES) {
        rivals.size_bytes = lfs_min(LFS_PIECE_BYTES, end_bytes - rivals.at.offset_bytes);
        err = read_rivals(repair, position, avoid, &rivals);
        if (!err)
            err = !rivals.unreadable && starts_later(repair->log, &rivals)
                      ? 1
                      : write_back(repair, &rivals);
    }
    if (err > 0)
        return -ESTALE;

    const int flushed = lfs_io_flush(repair->log, rivals.at.disk);
    if (flushed)
        lfs_group_alert(repair->log);
    return err ? err : flushed;
}

static int mend_member(struct repair *repair, uint32_t position)
{
    uint64_t avoid;
    int err = lfs_encode_recover(&repair->revision, position, NULL, NULL, &avoid);

    if (!err && avoid && lfs_shelf_is_usable(repair->log->shelf, repair->group->disks[position]))
        err = restore(repair, position, avoid);
    if (err == -ESTALE)
        return lfs_encode_detach(&repair->revision, position);
    repair->beyond |= (uint64_t)(err != 0) << position;
    return err == -ENOMEM ? err : 0;
}

/* Records that were among the wrong bytes are needed no more once there is a new snapshot. */
static void replace_records(struct repair *repair, uint64_t members)
{
    struct lfs_log *log = repair->log;
    struct lfs_segment segment;

    lfs_log_lock(log);
    LFS_EACH_BIT(position, members)
    {
        if (lfs_index_segment(log->index, repair->group->disks[position], repair->subject.number,
                              &segment) ||
            !lfs_space_is_pinned(log, &segment))
            continue;
        log->mark.mend_seq = lfs_max(log->mark.mend_seq, segment.log_seq);
        lfs_log_touch(log);
    }
    lfs_log_unlock(log);
}

/* The old parity may yet be of use: to a disk that returns, or one that reads again. */
static bool is_worth_keeping(const struct repair *repair, const struct lfs_faults *faults)
{
    const uint64_t usable = lfs_group_usable(repair->log, repair->group);
    bool absent = false;

    for (uint32_t i = 0; i < repair->log->pool.code.data + repair->log->pool.code.parity; i++) {
        const lfs_disk_id_t disk = lfs_subject_disk(repair->log, &repair->subject, i);

        absent |= disk != LFS_NO_DISK && !(usable >> i & 1) && !repair->log->disks[disk]->stale;
    }
    return faults->unreadable || (repair->beyond && absent);
}

static int mend_parity(struct repair *repair, const struct lfs_faults *faults)
{
    uint32_t sizes_bytes[LFS_CODE_DATA_MAX];
    uint64_t positions = faults->parity;
    uint64_t damaged;

    if (is_worth_keeping(repair, faults))
        return 0;
    LFS_EACH_BIT(position, faults->members | faults->uncovered)
    positions |= lfs_group_guards(repair->log, repair->group, (uint32_t)position);
    for (uint32_t i = 0; i < repair->log->pool.code.data; i++)
        sizes_bytes[i] = (uint32_t)lfs_max(
            lfs_encode_cover(&repair->revision, i).size_bytes,
            faults->uncovered >> i & 1 ? lfs_inspection_needed_bytes(repair->inspection, i) : 0);
    positions &= lfs_group_usable(repair->log, repair->group);
    replace_records(repair, repair->beyond);

    const int err =
        positions ? lfs_encode_afresh(&repair->revision, positions, sizes_bytes, &damaged) : 0;
    return err == -ENOMEM ? err : 0;
}

static int mend(struct repair *repair, struct lfs_faults *faults)
{
    int err = 0;

    lfs_revision_load(&repair->revision, repair->log, repair->group, repair->subject.number,
                      &repair->subject.cause);
    LFS_EACH_BIT(position, faults->members)
    err = err == -ENOMEM ? err : mend_member(repair, (uint32_t)position);
    if (err != -ENOMEM && faults->members)
        err = recheck(repair, faults);
    if (err || !lfs_faults_any(faults))
        return err;
    err = mend_parity(repair, faults);
    return err ? err : recheck(repair, faults);
}

int lfs_repair_stripe(struct lfs_log *log, struct lfs_inspection *inspection,
                      const struct lfs_subject *subject, bool repair, struct lfs_faults *found,
                      struct lfs_faults *left)
{
    struct repair state = {
        .log = log, .group = subject->group, .inspection = inspection, .subject = *subject};

    state.subject.chunks_of = 0;
    pthread_mutex_lock(&log->parity->work);
    int err = repair ? lfs_group_ready(log, state.group, &subject->cause) : 0;
    if (!err)
        err = recheck(&state, found);
    *left = *found;
    if (!err && repair && lfs_faults_any(found))
        err = mend(&state, left);
    pthread_mutex_unlock(&log->parity->work);
    return err;
}

static int rewrite_page(struct lfs_log *log, struct lfs_group *group, struct lfs_stripe_map *map,
                        uint32_t page)
{
    pthread_mutex_lock(&log->parity->lock);
    int err = lfs_map_forfeit(map, page);
    pthread_mutex_unlock(&log->parity->lock);
    if (!err)
        err = lfs_group_commit(log, group);
    return err ? err : -LFS_ECORRUPT;
}

int lfs_repair_map(struct lfs_log *log, const struct lfs_subject *subject, uint64_t position,
                   bool repair, uint32_t *last_page)
{
    struct lfs_group *group = subject->group;
    uint8_t *block = lfs_blocks_alloc(LFS_BLOCK_BYTES);
    uint64_t offset_bytes;
    uint32_t page;
    int err = 0;

    if (!block)
        return -ENOMEM;
    pthread_mutex_lock(&log->parity->work);
    pthread_mutex_lock(&log->parity->lock);
    struct lfs_stripe_map *map = group->maps[position - log->pool.code.data];
    pthread_mutex_unlock(&log->parity->lock);
    if (map && lfs_map_find_stored(map, subject->number, &page, &offset_bytes) &&
        page != *last_page) {
        err = lfs_shelf_read(log->shelf, group->disks[position], &subject->cause, block,
                             LFS_BLOCK_BYTES, offset_bytes);
        if (err == -EIO || (!err && !lfs_map_confirms(map, page, block)))
            err = repair ? rewrite_page(log, group, map, page) : -LFS_ECORRUPT;
        if (!err || err == -LFS_ECORRUPT)
            *last_page = page;
    }
    pthread_mutex_unlock(&log->parity->work);
    free(block);
    return err;
}
