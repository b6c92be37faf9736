#include "fs/index/index.h"

#include "fs/base/codec.h"
#include "fs/base/file.h"
#include "fs/index/tally.h"
#include "fs/index/vet.h"

#include <stdlib.h>
#include <string.h>

#define SET_ASIDE_FILE "index.old.mdb"

enum {
    OPEN,
    FROZEN,
    OVERLAYS
};

struct lfs_index {
    struct lfs_store *store;
    struct lfs_overlay *overlays[OVERLAYS]; /* FROZEN may be NULL */
    struct lfs_overlay *thawed;
    enum lfs_index_mode mode;
    int failure;
    bool was_sealed;
    struct lfs_index_totals totals, kept_totals;
    size_t note_size; /* the totals, then the mark */
    size_t mark_offset;
    uint8_t note[LFS_STORE_NOTE_MAX_BYTES];
    uint64_t disk_versions[LFS_DISKS_MAX];
    char directory[];
};

static int load_note(struct lfs_index *index)
{
    const struct lfs_bytes note = lfs_store_note(index->store);
    struct lfs_unpacker in = {.rest = note};

    index->totals.live_bytes = lfs_unpack_varint(&in, INT64_MAX);
    index->totals.row_bytes = lfs_unpack_varint(&in, INT64_MAX);
    index->totals.inodes = lfs_unpack_varint(&in, INT64_MAX);
    index->kept_totals = index->totals;
    memcpy(index->note, note.data, note.size);
    index->note_size = note.size;
    index->mark_offset = note.size - in.rest.size;
    return in.failed ? -LFS_EINDEX : 0;
}

static int open_store(struct lfs_index *index, const char *name, enum lfs_store_mode mode)
{
    char path[PATH_MAX];
    const int err = lfs_path_join(path, index->directory, name);

    return err ? err : lfs_store_open(path, mode, &index->store);
}

static int open_to_update(struct lfs_index *index, bool trusted)
{
    int err = lfs_vet_unseal(index->directory);

    if (!err && !trusted)
        err = lfs_vet_rewrite(index->directory);
    if (!err)
        err = open_store(index, LFS_INDEX_FILE, LFS_STORE_WRITE);
    return err;
}

static int open_existing(struct lfs_index *index, bool verify)
{
    const bool sealed = lfs_vet_is_sealed(index->directory);
    const bool trusted = sealed && !verify;
    int err = 0;

    index->was_sealed = sealed;
    if (index->mode == LFS_INDEX_UPDATE) {
        err = open_to_update(index, trusted);
        if (err == -LFS_EINDEX || err == -ENOMEM)
            return err;
        /* The system disk is full or read-only, but the archive can still be read. */
        index->failure = err;
    }
    if (!index->store) {
        err = trusted ? 0 : lfs_vet_check(index->directory);
        if (!err)
            err = open_store(index, LFS_INDEX_FILE, LFS_STORE_READ);
    }
    return err ? err : load_note(index);
}

int lfs_index_open(const char *directory, enum lfs_index_mode mode, bool verify,
                   struct lfs_index **index)
{
    const size_t directory_size = strlen(directory) + 1;
    struct lfs_index *made = calloc(1, sizeof *made + directory_size);
    int err = -ENOMEM;

    if (!made)
        return err;
    memcpy(made->directory, directory, directory_size);
    made->mode = mode;
    made->overlays[OPEN] = lfs_overlay_create();
    if (made->overlays[OPEN])
        err = mode == LFS_INDEX_DRAFT ? open_store(made, LFS_INDEX_DRAFT_FILE, LFS_STORE_CREATE)
                                      : open_existing(made, verify);
    if (err)
        lfs_index_close(made, LFS_INDEX_DROP);
    else
        *index = made;
    return err;
}

bool lfs_index_was_sealed(const struct lfs_index *index)
{
    return index->was_sealed;
}

static int install_draft(const char *directory, bool set_aside)
{
    int err = lfs_vet_unseal(directory);

    if (!err && set_aside)
        err = lfs_file_rename(directory, LFS_INDEX_FILE, SET_ASIDE_FILE);
    if (!err || err == -ENOENT)
        err = lfs_file_rename(directory, LFS_INDEX_DRAFT_FILE, LFS_INDEX_FILE);
    return err;
}

static int leave_files(const struct lfs_index *index, enum lfs_index_ending ending)
{
    const bool draft = index->mode == LFS_INDEX_DRAFT;

    if (index->mode == LFS_INDEX_INSPECT)
        return 0;
    if (draft && (ending == LFS_INDEX_DROP || index->failure))
        return lfs_file_remove(index->directory, LFS_INDEX_DRAFT_FILE);
    if (index->failure == -LFS_EINDEX)
        return lfs_file_remove(index->directory, LFS_INDEX_FILE);
    if (ending == LFS_INDEX_DROP || index->failure)
        return 0;

    const int err = draft ? install_draft(index->directory, ending == LFS_INDEX_SET_ASIDE) : 0;
    if (!err)
        lfs_vet_seal(index->directory); /* without one the next open is only slower */
    return err;
}

int lfs_index_close(struct lfs_index *index, enum lfs_index_ending ending)
{
    if (!index)
        return 0;
    lfs_store_close(index->store);
    lfs_overlay_destroy(index->overlays[OPEN]);
    lfs_overlay_destroy(index->overlays[FROZEN]);
    lfs_index_sweep(index);

    const int err = leave_files(index, ending);
    free(index);
    return err;
}

int lfs_index_failure(const struct lfs_index *index)
{
    return index->failure;
}

void lfs_index_discredit(struct lfs_index *index)
{
    index->failure = -LFS_EINDEX;
}

static int noticing_damage(struct lfs_index *index, int err)
{
    if (err == -LFS_EINDEX)
        lfs_index_discredit(index);
    return err;
}

struct lfs_bytes lfs_index_mark(const struct lfs_index *index)
{
    return (struct lfs_bytes){index->note + index->mark_offset,
                              index->note_size - index->mark_offset};
}

struct lfs_index_totals *lfs_index_totals(struct lfs_index *index)
{
    return &index->totals;
}

uint64_t lfs_index_disk_version(const struct lfs_index *index, lfs_disk_id_t disk)
{
    return index->disk_versions[disk];
}

int lfs_index_get(struct lfs_index *index, enum lfs_table table, const struct lfs_key *key,
                  struct lfs_bytes *value)
{
    for (size_t layer = 0; layer < OVERLAYS && index->overlays[layer]; layer++) {
        const struct lfs_overlay_row *row =
            lfs_overlay_find(index->overlays[layer], table, LFS_BYTES_OF(*key));

        if (row)
            return lfs_overlay_value(row, value) ? 0 : -ENOENT;
    }
    return noticing_damage(index, lfs_store_get(index->store, table, LFS_BYTES_OF(*key), value));
}

struct merge {
    struct lfs_overlay_row *rows[OVERLAYS];
    struct lfs_store_cursor stored;
};

/* The least key of any layer, and its value in the newest that has it. False at the end. */
static bool merge_peek(const struct merge *merge, struct lfs_bytes *key, struct lfs_bytes *value,
                       bool *exists)
{
    bool any = merge->stored.valid;

    *key = merge->stored.key;
    *value = merge->stored.value;
    *exists = any;
    for (size_t layer = OVERLAYS; layer--;) {
        const struct lfs_overlay_row *row = merge->rows[layer];

        if (row && (!any || lfs_bytes_compare(lfs_overlay_key(row), *key) <= 0)) {
            *key = lfs_overlay_key(row);
            *exists = lfs_overlay_value(row, value);
            any = true;
        }
    }
    return any;
}

static int merge_skip(struct merge *merge, struct lfs_bytes key)
{
    for (size_t layer = 0; layer < OVERLAYS; layer++)
        if (merge->rows[layer] && !lfs_bytes_compare(lfs_overlay_key(merge->rows[layer]), key))
            merge->rows[layer] = lfs_overlay_next(merge->rows[layer]);
    if (merge->stored.valid && !lfs_bytes_compare(merge->stored.key, key))
        return lfs_store_next(&merge->stored);
    return 0;
}

int lfs_index_scan(struct lfs_index *index, enum lfs_table table, const struct lfs_key *from,
                   const struct lfs_key *to, lfs_row_fn visit, void *context)
{
    const struct lfs_bytes start = from ? LFS_BYTES_OF(*from) : (struct lfs_bytes){0};
    struct merge merge = {0};
    struct lfs_bytes key, value;
    bool exists;

    for (size_t layer = 0; layer < OVERLAYS && index->overlays[layer]; layer++)
        merge.rows[layer] = lfs_overlay_seek(index->overlays[layer], table, start);

    int err = noticing_damage(index, lfs_store_seek(index->store, table, start, &merge.stored));
    while (!err && merge_peek(&merge, &key, &value, &exists)) {
        if (to && lfs_bytes_compare(key, LFS_BYTES_OF(*to)) >= 0)
            break;
        if (exists)
            err = visit(context, key, value);
        if (!err)
            err = noticing_damage(index, merge_skip(&merge, key));
    }
    lfs_store_end(&merge.stored);
    return err;
}

int lfs_index_set(struct lfs_index *index, enum lfs_table table, struct lfs_bytes key,
                  const struct lfs_bytes *value, bool existed)
{
    struct lfs_key_parts parts;

    if (table == LFS_TABLE_SEGMENT && !lfs_key_unpack(table, key, &parts))
        index->disk_versions[parts.number[0]]++;
    return lfs_overlay_set(index->overlays[OPEN], table, key, value, existed);
}

int lfs_index_settle(struct lfs_index *index, int err)
{
    if (err) {
        lfs_overlay_undo(index->overlays[OPEN]);
        index->totals = index->kept_totals;
    } else {
        lfs_overlay_keep(index->overlays[OPEN]);
        index->kept_totals = index->totals;
    }
    return err;
}

uint64_t lfs_index_pending_bytes(const struct lfs_index *index)
{
    return lfs_overlay_bytes(index->overlays[OPEN]);
}

int lfs_index_freeze(struct lfs_index *index, struct lfs_bytes mark)
{
    struct lfs_packer out = {.data = index->note, .capacity = sizeof index->note};

    if (index->failure)
        return index->failure;

    struct lfs_overlay *fresh = lfs_overlay_create();
    if (!fresh)
        return -ENOMEM;
    if (index->overlays[FROZEN])
        lfs_overlay_absorb(index->overlays[FROZEN], index->overlays[OPEN]);
    else
        index->overlays[FROZEN] = index->overlays[OPEN];
    index->overlays[OPEN] = fresh;
    lfs_pack_varint(&out, index->totals.live_bytes);
    lfs_pack_varint(&out, index->totals.row_bytes);
    lfs_pack_varint(&out, index->totals.inodes);
    index->mark_offset = out.size;
    lfs_pack_raw(&out, mark.data, mark.size);
    index->note_size = out.size;
    return 0;
}

int lfs_index_store(struct lfs_index *index)
{
    return lfs_store_write(index->store, index->overlays[FROZEN],
                           (struct lfs_bytes){index->note, index->note_size});
}

int lfs_index_grow(struct lfs_index *index)
{
    return lfs_store_grow(index->store);
}

int lfs_index_thaw(struct lfs_index *index)
{
    index->thawed = index->overlays[FROZEN];
    index->overlays[FROZEN] = NULL;
    return lfs_store_refresh(index->store);
}

int lfs_index_verify(const struct lfs_index *index)
{
    struct lfs_store *view = NULL;
    int err = lfs_store_view(index->store, &view);

    if (!err)
        err = lfs_tally_store(view);
    lfs_store_close(view);
    return err;
}

void lfs_index_sweep(struct lfs_index *index)
{
    lfs_overlay_destroy(index->thawed);
    index->thawed = NULL;
}
