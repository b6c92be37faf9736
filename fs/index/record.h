/* Records: the changes to the index that the log stores. */
#ifndef LFS_INDEX_RECORD_H
#define LFS_INDEX_RECORD_H

#include "fs/base/codec.h"

#include <coldlfs/format.h>

struct lfs_record {
    enum lfs_record_kind kind;
    enum lfs_table table;
    struct lfs_bytes key;   /* of a range: its first key, or empty from the table's start */
    struct lfs_bytes limit; /* of a range: the key that it stops before, or empty at the end */
    struct lfs_bytes value; /* of a range: its rows in order, each a sized key and a sized value */
};

/* The most that a record takes beside its key, limit and value. */
#define LFS_RECORD_OVERHEAD_BYTES 9u

void lfs_record_pack(struct lfs_packer *out, const struct lfs_record *record);

/* Checks the framing; lfs_record_validate() checks the rest. Both return -LFS_ECORRUPT. */
int lfs_record_unpack(struct lfs_unpacker *in, struct lfs_record *record);
int lfs_record_validate(const struct lfs_record *record);

/* Takes the next row off a range's value. False at the end, or if in->failed. */
bool lfs_range_next(struct lfs_unpacker *in, struct lfs_bytes *key, struct lfs_bytes *value);

#endif
