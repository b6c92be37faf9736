#include "fs/log/salvage.h"

#include "fs/base/arith.h"
#include "fs/index/apply.h"
#include "fs/log/checkpoint.h"
#include "fs/log/io.h"

#include <search.h>
#include <stdlib.h>

static bool is_gap(int err)
{
    return !err || err == -ENODEV || err == -EIO || err == -LFS_ECORRUPT;
}

/* Replays from the first batch at or after the place. -ENODATA if the segment has no more. */
static int replay_from(struct lfs_log *log, struct lfs_replay *replay, struct lfs_place *from,
                       lfs_seq_t seq)
{
    struct lfs_found found;
    int err = lfs_chain_search(log, from, &found);
    const struct lfs_header *header = &found.header;

    free(found.records);
    if (err)
        return err;
    from->offset_bytes = header->at.place.offset_bytes + LFS_BLOCK_BYTES;
    /* Else it is left from the slot's earlier use, or from a tail that a later mount replaced. */
    if (header->stream != LFS_STREAM_LOG || header->at.segment_seq != seq ||
        header->epoch < log->mark.epoch)
        return 0;

    log->mark.next = header->at;
    err = lfs_replay(log, replay);
    if (log->mark.next.segment_seq != seq)
        return is_gap(err) ? -ENODATA : err;
    from->offset_bytes = (uint32_t)lfs_max(from->offset_bytes, log->mark.next.place.offset_bytes);
    return is_gap(err) ? 0 : err;
}

static int salvage_segment(struct lfs_log *log, struct lfs_replay *replay,
                           const struct lfs_link *link)
{
    const struct lfs_place *reached = &log->mark.next.place;
    struct lfs_place from = {link->disk, link->slot, 0};
    int err = 0;

    if (log->mark.next.segment_seq == link->seq && reached->disk == link->disk &&
        reached->slot == link->slot)
        from = *reached;
    while (!err)
        err = replay_from(log, replay, &from, link->seq);
    return err == -ENODATA ? 0 : err;
}

int lfs_salvage_log(struct lfs_log *log, const struct lfs_survey *survey, lfs_seq_t from_seq,
                    struct lfs_replay *replay)
{
    int err = 0;

    for (size_t i = 0; i < survey->count && !err; i++) {
        const struct lfs_sighting *seen = &survey->segments[i];
        const bool abandoned =
            seen->tentative && survey->base.seq &&
            seen->link.seq / LFS_ERA_SEGMENTS > survey->base.seq / LFS_ERA_SEGMENTS;

        if (seen->stream == LFS_STREAM_LOG && !abandoned && seen->link.seq >= from_seq &&
            seen->link.seq >= log->mark.next.segment_seq)
            err = salvage_segment(log, replay, &seen->link);
    }
    return err;
}

struct adoption {
    struct lfs_log *log;
    bool names;
    void *adopted;  /* a tsearch() tree of the inodes that came from a stable disk */
    uint8_t *chunk; /* room for one */
};

static int compare_inodes(const void *left, const void *right)
{
    const lfs_ino_t *a = left;
    const lfs_ino_t *b = right;

    return (*a > *b) - (*a < *b);
}

static int remember_inode(struct adoption *adoption, lfs_ino_t ino)
{
    lfs_ino_t *copy = malloc(sizeof *copy);

    if (!copy)
        return -ENOMEM;
    *copy = ino;
    if (tsearch(copy, &adoption->adopted, compare_inodes))
        return 0;
    free(copy);
    return -ENOMEM;
}

static int apply(struct lfs_log *log, const struct lfs_record *record)
{
    lfs_log_touch(log);
    return lfs_index_settle(log->index,
                            lfs_index_apply(log->index, record, log->mark.next.segment_seq));
}

/* The record of the move may be among those that were lost. Any intact copy is as good. */
static int adopt_chunk(struct adoption *adoption, lfs_chunk_id_t id, struct lfs_record record)
{
    struct lfs_chunk copy, present;
    struct lfs_value value;
    int err = lfs_chunk_unpack(record.value, &copy);

    if (!err)
        err = lfs_index_chunk(adoption->log->index, id, &present);
    if (err == -ENOENT && adoption->names)
        present = copy;
    else if (err || present.checksum != copy.checksum ||
             lfs_place_equal(&present.place, &copy.place))
        return err == -ENOENT ? 0 : err;
    if (lfs_log_read_chunk(adoption->log, &(const struct lfs_placed_chunk){id, copy},
                           LFS_CAUSE_CHECK, adoption->chunk))
        return 0;
    present.place = copy.place;
    lfs_chunk_pack(&value, &present);
    record.value = LFS_BYTES_OF(value);
    return apply(adoption->log, &record);
}

/* Only what is absent is added, and nothing to a file that the log itself knows. */
static int adopt_record(struct adoption *adoption, const struct lfs_record *record)
{
    struct lfs_key_parts parts;
    struct lfs_key key;
    struct lfs_bytes present;
    struct lfs_entry entry;
    int err = lfs_key_unpack(record->table, record->key, &parts);
    lfs_ino_t ino = parts.number[0];

    if (!err && record->table == LFS_TABLE_CHUNK)
        return adopt_chunk(adoption, parts.number[0], *record);
    if (err || !adoption->names)
        return err;
    if (record->table == LFS_TABLE_NAME && !lfs_entry_unpack(record->value, &entry))
        ino = entry.ino;
    if (record->table != LFS_TABLE_INODE && !tfind(&ino, &adoption->adopted, compare_inodes))
        return 0;

    lfs_key_copy(&key, record->key);
    err = lfs_index_get(adoption->log->index, record->table, &key, &present);
    if (err != -ENOENT)
        return err;
    err = record->table == LFS_TABLE_INODE ? remember_inode(adoption, ino) : 0;
    return err ? err : apply(adoption->log, record);
}

static int adopt_batch(struct adoption *adoption, const struct lfs_found *found)
{
    struct lfs_mark *mark = &adoption->log->mark;
    struct lfs_unpacker in = {.rest = {found->records, found->header.record_bytes}};
    struct lfs_record record;
    int err = 0;

    mark->next_ino = lfs_max(mark->next_ino, found->header.next_ino);
    mark->next_chunk = lfs_max(mark->next_chunk, found->header.next_chunk);
    while (!err && in.rest.size && !lfs_record_unpack(&in, &record))
        if (record.kind == LFS_RECORD_PUT)
            err = adopt_record(adoption, &record);
    return err ? err : lfs_checkpoint_if_large(adoption->log);
}

static int adopt_segment(struct adoption *adoption, const struct lfs_sighting *seen)
{
    struct lfs_place from = {seen->link.disk, seen->link.slot, 0};
    struct lfs_found found;
    int err;

    while (!(err = lfs_chain_search(adoption->log, &from, &found))) {
        const struct lfs_header *header = &found.header;

        from.offset_bytes = header->at.place.offset_bytes + LFS_BLOCK_BYTES;
        if (found.records && header->stream == LFS_STREAM_STABLE &&
            header->at.segment_seq == seen->link.seq && header->epoch == seen->epoch) {
            err = adopt_batch(adoption, &found);
            from.offset_bytes = lfs_header_next(header).place.offset_bytes;
        }
        free(found.records);
        if (err)
            return err;
    }
    return err == -ENODATA ? 0 : err;
}

int lfs_salvage_stable(struct lfs_log *log, const struct lfs_survey *survey, bool names)
{
    struct adoption adoption = {log, names, NULL, malloc(LFS_CHUNK_MAX_BYTES)};
    int err = adoption.chunk ? 0 : -ENOMEM;

    for (size_t i = survey->count; i-- && !err;) /* the newest version of a row wins */
        if (survey->segments[i].stream == LFS_STREAM_STABLE)
            err = adopt_segment(&adoption, &survey->segments[i]);
    tdestroy(adoption.adopted, free);
    free(adoption.chunk);
    return err;
}
