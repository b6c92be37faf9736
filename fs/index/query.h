/*
 * Reading the index. It has no lock of its own: hold the log's. Bytes that it hands out last until
 * the next change or until the lock is dropped. A row that fails its checksum is -LFS_EINDEX.
 */
#ifndef LFS_INDEX_QUERY_H
#define LFS_INDEX_QUERY_H

#include "fs/index/rows.h"

struct lfs_index;

/* -ENOENT if there is no such row. */
int lfs_index_get(struct lfs_index *index, enum lfs_table table, const struct lfs_key *key,
                  struct lfs_bytes *value);

#define LFS_SCAN_STOP 1

/* Returns 0 to go on, LFS_SCAN_STOP or an error. It may read the index, but not change it. */
typedef int (*lfs_row_fn)(void *context, struct lfs_bytes key, struct lfs_bytes value);

/*
 * Visits the rows with from <= key < to in order; NULL leaves that end open. Returns 0 at the end,
 * or what the visitor stopped with.
 */
int lfs_index_scan(struct lfs_index *index, enum lfs_table table, const struct lfs_key *from,
                   const struct lfs_key *to, lfs_row_fn visit, void *context);

int lfs_index_inode(struct lfs_index *index, lfs_ino_t ino, struct lfs_inode *inode);
int lfs_index_entry(struct lfs_index *index, lfs_ino_t directory, struct lfs_bytes name,
                    struct lfs_entry *entry);
int lfs_index_chunk(struct lfs_index *index, lfs_chunk_id_t id, struct lfs_chunk *chunk);
int lfs_index_segment(struct lfs_index *index, lfs_disk_id_t disk, lfs_slot_t slot,
                      struct lfs_segment *segment);
int lfs_index_member(struct lfs_index *index, lfs_disk_id_t disk, struct lfs_member *member);

/* The first `capacity` extents of the file that overlap [from_bytes, to_bytes), in order. */
int lfs_index_extents(struct lfs_index *index, lfs_ino_t ino, uint64_t from_bytes,
                      uint64_t to_bytes, struct lfs_extent *extents, size_t capacity,
                      size_t *count);

struct lfs_placed_chunk {
    lfs_chunk_id_t id;
    struct lfs_chunk chunk;
};

/* The first `capacity` chunks of one segment that start at `from` or later, in order. */
int lfs_index_chunks_at(struct lfs_index *index, const struct lfs_place *from,
                        struct lfs_placed_chunk *chunks, size_t capacity, size_t *count);

/* Returns as an lfs_row_fn does. */
typedef int (*lfs_segment_fn)(void *context, lfs_slot_t slot, const struct lfs_segment *segment);

/* Visits the disk's segments that are in use, from a slot on. A stop is no error. */
int lfs_index_segments(struct lfs_index *index, lfs_disk_id_t disk, lfs_slot_t from,
                       lfs_segment_fn visit, void *context);

#endif
