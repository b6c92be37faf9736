#include "fs/index/apply.h"

#include "fs/base/arith.h"

/* The two sizes before a key and a value in a snapshot, on average. */
#define ROW_OVERHEAD_BYTES 3u

/* Sets a derived row. */
static int put_derived(struct lfs_index *index, enum lfs_table table, const struct lfs_key *key,
                       const struct lfs_value *value)
{
    struct lfs_bytes bytes;
    const int found = lfs_index_get(index, table, key, &bytes);

    if (found && found != -ENOENT)
        return found;
    if (value)
        bytes = LFS_BYTES_OF(*value);
    return lfs_index_set(index, table, LFS_BYTES_OF(*key), value ? &bytes : NULL, !found);
}

/* Deletes a derived row unless another has taken its key, as happens within a batch. */
static int drop_derived(struct lfs_index *index, enum lfs_table table, const struct lfs_key *key,
                        const struct lfs_value *value)
{
    struct lfs_bytes present;
    const int err = lfs_index_get(index, table, key, &present);

    if (err)
        return err == -ENOENT ? 0 : err;
    if (lfs_bytes_compare(present, LFS_BYTES_OF(*value)))
        return 0;
    return lfs_index_set(index, table, LFS_BYTES_OF(*key), NULL, true);
}

static int set_derived(struct lfs_index *index, enum lfs_table table, const struct lfs_key *key,
                       const struct lfs_value *value, bool present)
{
    return present ? put_derived(index, table, key, value) : drop_derived(index, table, key, value);
}

static int derive_listing(struct lfs_index *index, const struct lfs_key_parts *name,
                          struct lfs_bytes packed, bool present)
{
    struct lfs_entry entry;
    struct lfs_key key;
    struct lfs_value value;
    const int err = lfs_entry_unpack(packed, &entry);

    if (err)
        return err;
    lfs_key_pair(&key, name->number[0], entry.cookie);
    lfs_listing_pack(&value, &entry, name->name);
    return set_derived(index, LFS_TABLE_ORDER, &key, &value, present);
}

static int derive_place(struct lfs_index *index, lfs_chunk_id_t id, const struct lfs_place *place,
                        bool present)
{
    struct lfs_key key;
    struct lfs_value value;

    lfs_key_triple(&key, place->disk, place->slot, place->offset_bytes);
    lfs_place_pack(&value, id);
    return set_derived(index, LFS_TABLE_PLACE, &key, &value, present);
}

int lfs_index_set_segment(struct lfs_index *index, lfs_disk_id_t disk, lfs_slot_t slot,
                          const struct lfs_segment *segment)
{
    struct lfs_key key;
    struct lfs_value value;

    lfs_key_pair(&key, disk, slot);
    if (segment)
        lfs_segment_pack(&value, segment);
    return put_derived(index, LFS_TABLE_SEGMENT, &key, segment ? &value : NULL);
}

static void add_live(struct lfs_segment *segment, const struct lfs_chunk *chunk, uint32_t bytes)
{
    const uint32_t end_bytes = chunk->place.offset_bytes + chunk->size_bytes;

    /* A replay does not see the cleaner free a segment, only that it is filled again. */
    if (!segment->live_bytes)
        segment->filled_bytes = segment->youngest = segment->last_death = 0;
    segment->live_bytes += bytes;
    segment->filled_bytes += bytes;
    segment->youngest = lfs_max(segment->youngest, chunk->born);
    segment->end_bytes = (uint32_t)lfs_max(segment->end_bytes, end_bytes);
}

/* The chunk's live bytes in its segment go from one number to another. */
static int account(struct lfs_index *index, const struct lfs_chunk *chunk, uint32_t before_bytes,
                   uint32_t after_bytes, lfs_seq_t now)
{
    struct lfs_segment segment = {0};

    if (before_bytes == after_bytes)
        return 0;

    const int err = lfs_index_segment(index, chunk->place.disk, chunk->place.slot, &segment);
    if (err && err != -ENOENT)
        return err;
    if (after_bytes > before_bytes) {
        add_live(&segment, chunk, after_bytes - before_bytes);
    } else {
        segment.live_bytes = lfs_excess(segment.live_bytes, before_bytes - after_bytes);
        segment.last_death = now;
    }
    lfs_index_totals(index)->live_bytes += after_bytes;
    lfs_index_totals(index)->live_bytes -= before_bytes;
    return lfs_index_set_segment(index, chunk->place.disk, chunk->place.slot, &segment);
}

static int derive_from_chunk(struct lfs_index *index, lfs_chunk_id_t id,
                             const struct lfs_bytes *old, const struct lfs_bytes *new,
                             lfs_seq_t now)
{
    struct lfs_chunk before, after;
    int err = 0;

    if ((old && lfs_chunk_unpack(*old, &before)) || (new &&lfs_chunk_unpack(*new, &after)))
        return -LFS_ECORRUPT;
    if (old && new &&lfs_place_equal(&before.place, &after.place))
        return account(index, &after, lfs_chunk_live_bytes(&before), lfs_chunk_live_bytes(&after),
                       now);
    if (old)
        err = derive_place(index, id, &before.place, false);
    if (old && !err)
        err = account(index, &before, lfs_chunk_live_bytes(&before), 0, now);
    if (new && !err)
        err = derive_place(index, id, &after.place, true);
    if (new && !err)
        err = account(index, &after, 0, lfs_chunk_live_bytes(&after), now);
    return err;
}

static int derive(struct lfs_index *index, enum lfs_table table, struct lfs_bytes key,
                  const struct lfs_bytes *old, const struct lfs_bytes *new, lfs_seq_t now)
{
    struct lfs_key_parts parts;

    if (table != LFS_TABLE_CHUNK && table != LFS_TABLE_NAME)
        return 0;

    int err = lfs_key_unpack(table, key, &parts);
    if (!err && table == LFS_TABLE_CHUNK)
        return derive_from_chunk(index, parts.number[0], old, new, now);
    if (!err && old)
        err = derive_listing(index, &parts, *old, false);
    if (!err && new)
        err = derive_listing(index, &parts, *new, true);
    return err;
}

/*
 * A batch drops a row's earlier records, so a row that left and came back may seem unchanged,
 * although another row took its derived key in between and gave it up again.
 */
static int derive_again(struct lfs_index *index, enum lfs_table table, struct lfs_bytes key,
                        struct lfs_bytes value)
{
    struct lfs_key_parts parts;
    struct lfs_chunk chunk;

    if (table != LFS_TABLE_CHUNK)
        return derive(index, table, key, NULL, &value, 0);
    if (lfs_key_unpack(table, key, &parts) || lfs_chunk_unpack(value, &chunk))
        return -LFS_ECORRUPT;
    return derive_place(index, parts.number[0], &chunk.place, true);
}

static uint64_t row_bytes(struct lfs_bytes key, const struct lfs_bytes *value)
{
    return value ? key.size + value->size + ROW_OVERHEAD_BYTES : 0;
}

static int change_row(struct lfs_index *index, enum lfs_table table, struct lfs_bytes key,
                      const struct lfs_bytes *new, lfs_seq_t now)
{
    struct lfs_index_totals *totals = lfs_index_totals(index);
    struct lfs_key whole_key;
    struct lfs_bytes present;

    lfs_key_copy(&whole_key, key);
    int err = lfs_index_get(index, table, &whole_key, &present);
    const struct lfs_bytes *old = err ? NULL : &present;
    if (err && err != -ENOENT)
        return err;
    if (!old && !new)
        return 0;
    if (old && new && !lfs_bytes_compare(*old, *new))
        return derive_again(index, table, key, *new);

    totals->row_bytes += row_bytes(key, new) - row_bytes(key, old);
    if (table == LFS_TABLE_INODE)
        totals->inodes += (uint64_t)(new != NULL) - (uint64_t)(old != NULL);
    err = derive(index, table, key, old, new, now);
    return err ? err : lfs_index_set(index, table, key, new, old != NULL);
}

static int take_key(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    (void)value;
    lfs_key_copy(context, key);
    return LFS_SCAN_STOP;
}

/* Moves key to the first row of the range at or after it; empties it if there is none. */
static int find_present(struct lfs_index *index, const struct lfs_record *range,
                        struct lfs_key *key)
{
    const struct lfs_key from = *key;
    struct lfs_key limit;

    lfs_key_copy(&limit, range->limit);
    key->size = 0;
    const int err =
        lfs_index_scan(index, range->table, &from, limit.size ? &limit : NULL, take_key, key);
    return err < 0 ? err : 0;
}

/* Makes the range hold exactly the record's rows, by merging them with those that it has. */
static int apply_range(struct lfs_index *index, const struct lfs_record *range, lfs_seq_t now)
{
    struct lfs_unpacker in = {.rest = range->value};
    struct lfs_bytes key, value;
    struct lfs_key present;
    bool listed = lfs_range_next(&in, &key, &value);

    lfs_key_copy(&present, range->key);
    int err = find_present(index, range, &present);
    while (!err && (listed || present.size)) {
        const int order = !present.size ? 1
                          : !listed     ? -1
                                        : lfs_bytes_compare(LFS_BYTES_OF(present), key);

        if (order < 0) {
            err = change_row(index, range->table, LFS_BYTES_OF(present), NULL, now);
        } else {
            err = change_row(index, range->table, key, &value, now);
            listed = lfs_range_next(&in, &key, &value);
        }
        if (!err && order <= 0) {
            lfs_key_after(&present, LFS_BYTES_OF(present));
            err = find_present(index, range, &present);
        }
    }
    return err;
}

int lfs_index_apply(struct lfs_index *index, const struct lfs_record *record, lfs_seq_t now)
{
    if (record->kind == LFS_RECORD_RANGE)
        return apply_range(index, record, now);
    return change_row(index, record->table, record->key,
                      record->kind == LFS_RECORD_PUT ? &record->value : NULL, now);
}
