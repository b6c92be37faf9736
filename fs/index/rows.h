/*
 * The keys and values of the index's tables (see enum lfs_table), packed and unpacked.
 * Unpacking checks every field and returns -LFS_ECORRUPT; it never trusts its input.
 */
#ifndef LFS_INDEX_ROWS_H
#define LFS_INDEX_ROWS_H

#include <coldlfs/code.h>
#include <coldlfs/error.h>
#include <coldlfs/format.h>

#define LFS_KEY_MAX_BYTES (9u + LFS_NAME_MAX_BYTES + 1u)

/* Keys sort by their parts: all those that start with id lie in [key_id(id), key_id(id + 1)). */
struct lfs_key {
    size_t size;
    uint8_t data[LFS_KEY_MAX_BYTES];
};

/* Any packed value but an xattr's or a link's target, which are stored as they are. */
struct lfs_value {
    size_t size;
    uint8_t data[LFS_PROFILE_MAX_BYTES + 64];
};

#define LFS_BYTES_OF(packed) ((struct lfs_bytes){(packed).data, (packed).size})

struct lfs_key_parts {
    uint64_t number[3];
    struct lfs_bytes name;
};

void lfs_key_id(struct lfs_key *key, uint64_t id);
void lfs_key_pair(struct lfs_key *key, uint64_t first, uint64_t second);
void lfs_key_triple(struct lfs_key *key, uint64_t first, uint64_t second, uint64_t third);
/* The name has at most LFS_NAME_MAX_BYTES. */
void lfs_key_name(struct lfs_key *key, uint64_t id, struct lfs_bytes name);
void lfs_key_copy(struct lfs_key *key, struct lfs_bytes bytes);
/* The least key that is greater than `before`: where a scan goes on. */
void lfs_key_after(struct lfs_key *key, struct lfs_bytes before);
int lfs_key_unpack(enum lfs_table table, struct lfs_bytes key, struct lfs_key_parts *parts);

struct lfs_member {
    struct lfs_uuid uuid;
    uint64_t size_bytes;
    enum lfs_role role;
    uint32_t flags;
    lfs_slot_t slots; /* that may hold segments: the first so many */
    bool grouped;     /* it has a seat in a reliability group */
    uint32_t group, position;
    uint64_t edition; /* of two descriptions of one disk, the higher is the later; 0 from mkfs */
    char profile[LFS_PROFILE_MAX_BYTES + 1];
};

struct lfs_inode {
    uint32_t mode, uid, gid, links, rdev, flags, generation;
    uint64_t size_bytes;   /* of a directory: the number of its entries */
    uint64_t stored_bytes; /* the sum of its extents' sizes */
    struct lfs_time atime, mtime, ctime;
    /* One of its names. Exact for a directory; for a file, that link may be gone. Root: 1, 0. */
    lfs_ino_t parent;
    uint64_t cookie;
    uint64_t next_cookie;   /* of a directory */
    uint32_t extent_digest; /* the sum of lfs_extent_digest() over its extents */
};

/* A row of the name table, and with the name, of the order table. */
struct lfs_entry {
    lfs_ino_t ino;
    uint64_t cookie; /* unique in its directory */
    uint32_t type;   /* mode & S_IFMT */
};

/* Keyed by its end in the file, so that the first key above an offset finds what covers it. */
struct lfs_extent {
    uint64_t offset_bytes; /* in the file */
    uint32_t size_bytes;
    lfs_chunk_id_t chunk;
    uint32_t skip_bytes; /* where it starts in the chunk */
};

struct lfs_place {
    lfs_disk_id_t disk;
    lfs_slot_t slot;
    uint32_t offset_bytes; /* in the segment */
};

struct lfs_chunk {
    struct lfs_place place;
    uint32_t size_bytes;
    uint64_t checksum;
    uint32_t codec, flags;
    uint64_t referenced_bytes; /* the sum of the sizes of the extents that name it; never 0 */
    lfs_ino_t owner;           /* the file, and the offset in it, for which it was written */
    uint64_t owner_offset_bytes;
    lfs_seq_t born; /* the head's segment at that time */
};

struct lfs_segment {
    lfs_seq_t log_seq; /* 0 if it is no part of the log */
    uint64_t live_bytes;
    uint32_t end_bytes;    /* nothing that matters lies past this offset */
    uint64_t filled_bytes; /* what was ever live in it */
    lfs_seq_t youngest;    /* the latest birth among its chunks */
    lfs_seq_t last_death;  /* the head's segment when data in it last died; 0 if none has */
};

void lfs_member_pack(struct lfs_value *value, const struct lfs_member *member);
int lfs_member_unpack(struct lfs_bytes value, struct lfs_member *member);
void lfs_inode_pack(struct lfs_value *value, const struct lfs_inode *inode);
int lfs_inode_unpack(struct lfs_bytes value, struct lfs_inode *inode);
void lfs_entry_pack(struct lfs_value *value, const struct lfs_entry *entry);
int lfs_entry_unpack(struct lfs_bytes value, struct lfs_entry *entry);
void lfs_listing_pack(struct lfs_value *value, const struct lfs_entry *entry,
                      struct lfs_bytes name);
int lfs_listing_unpack(struct lfs_bytes value, struct lfs_entry *entry, struct lfs_bytes *name);
void lfs_extent_key(struct lfs_key *key, lfs_ino_t ino, const struct lfs_extent *extent);
void lfs_extent_pack(struct lfs_value *value, const struct lfs_extent *extent);
int lfs_extent_unpack(struct lfs_bytes key, struct lfs_bytes value, struct lfs_extent *extent);
void lfs_chunk_pack(struct lfs_value *value, const struct lfs_chunk *chunk);
int lfs_chunk_unpack(struct lfs_bytes value, struct lfs_chunk *chunk);
void lfs_place_pack(struct lfs_value *value, lfs_chunk_id_t id);
int lfs_place_unpack(struct lfs_bytes value, lfs_chunk_id_t *id);
void lfs_segment_pack(struct lfs_value *value, const struct lfs_segment *segment);
int lfs_segment_unpack(struct lfs_bytes value, struct lfs_segment *segment);

/* Whether a key and its value are well formed for the table. */
int lfs_row_validate(enum lfs_table table, struct lfs_bytes key, struct lfs_bytes value);

/* Lets fsck tell a file's extents from a mixture of versions, when a part of the log is lost. */
uint32_t lfs_extent_digest(const struct lfs_extent *extent);

/* What the cleaner would have to copy. */
uint32_t lfs_chunk_live_bytes(const struct lfs_chunk *chunk);

bool lfs_place_equal(const struct lfs_place *a, const struct lfs_place *b);

#endif
