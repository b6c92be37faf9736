#include "fs/index/record.h"

#include "fs/index/rows.h"

void lfs_record_pack(struct lfs_packer *out, const struct lfs_record *record)
{
    lfs_pack_fixed(out, record->kind, 1);
    lfs_pack_fixed(out, record->table, 1);
    lfs_pack_sized(out, record->key);
    if (record->kind == LFS_RECORD_RANGE)
        lfs_pack_sized(out, record->limit);
    if (record->kind != LFS_RECORD_DELETE)
        lfs_pack_sized(out, record->value);
}

int lfs_record_unpack(struct lfs_unpacker *in, struct lfs_record *record)
{
    const uint64_t kind = lfs_unpack_fixed(in, 1);
    const uint64_t table = lfs_unpack_fixed(in, 1);

    if (kind < LFS_RECORD_PUT || kind > LFS_RECORD_RANGE || table >= LFS_LOGGED_TABLES)
        return -LFS_ECORRUPT;
    *record = (struct lfs_record){.kind = (enum lfs_record_kind)kind, (enum lfs_table)table};
    record->key = lfs_unpack_sized(in, LFS_KEY_MAX_BYTES);
    if (kind == LFS_RECORD_RANGE)
        record->limit = lfs_unpack_sized(in, LFS_KEY_MAX_BYTES);
    if (kind != LFS_RECORD_DELETE)
        record->value = lfs_unpack_sized(in, LFS_BATCH_MAX_BYTES);
    return in->failed ? -LFS_ECORRUPT : 0;
}

bool lfs_range_next(struct lfs_unpacker *in, struct lfs_bytes *key, struct lfs_bytes *value)
{
    if (!in->rest.size)
        return false;
    *key = lfs_unpack_sized(in, LFS_KEY_MAX_BYTES);
    *value = lfs_unpack_sized(in, LFS_XATTR_MAX_BYTES);
    return !in->failed;
}

static int validate_range(const struct lfs_record *range)
{
    struct lfs_unpacker in = {.rest = range->value};
    struct lfs_bytes before = {0};
    struct lfs_bytes key, value;

    while (lfs_range_next(&in, &key, &value)) {
        if (lfs_row_validate(range->table, key, value) || lfs_bytes_compare(key, before) <= 0 ||
            lfs_bytes_compare(key, range->key) < 0 ||
            (range->limit.size && lfs_bytes_compare(key, range->limit) >= 0))
            return -LFS_ECORRUPT;
        before = key;
    }
    return in.failed ? -LFS_ECORRUPT : 0;
}

int lfs_record_validate(const struct lfs_record *record)
{
    struct lfs_key_parts parts;

    switch (record->kind) {
    case LFS_RECORD_PUT:
        return lfs_row_validate(record->table, record->key, record->value);
    case LFS_RECORD_DELETE:
        return lfs_key_unpack(record->table, record->key, &parts);
    default:
        return validate_range(record);
    }
}
