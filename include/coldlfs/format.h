/* The constants of the on-disk format, which docs/format.md specifies. */
#ifndef COLDLFS_FORMAT_H
#define COLDLFS_FORMAT_H

#include <coldlfs/types.h>

#define LFS_FORMAT_VERSION 1u
/* Incompatible features: a pool that has one outside the known mask is refused. */
#define LFS_FEATURE_PARITY UINT64_C(1)
#define LFS_KNOWN_INCOMPATIBLE LFS_FEATURE_PARITY
/* By bit. Every superblock carries them, so that an older program can name what it refuses. */
#define LFS_FEATURE_NAMES "parity"
#define LFS_FEATURE_NAMES_OFFSET_BYTES 3072u

#define LFS_SUPER_MAGIC "COLDLFS\x01"
#define LFS_STAMP_MAGIC "COLDLFS\x02"
#define LFS_BATCH_MAGIC "COLDLFS\x03"
#define LFS_MAP_MAGIC "COLDLFS\x04"
#define LFS_STASH_MAGIC "COLDLFS\x10"
#define LFS_SIGHTINGS_MAGIC "COLDLFS\x11"
#define LFS_MAGIC_BYTES 8u

/* Each end of a disk has a label area: a superblock, then a stamp. */
#define LFS_LABEL_AREA_BYTES (256 * LFS_KIB)
#define LFS_STAMP_OFFSET_BYTES (128 * LFS_KIB)

#define LFS_DISK_MIN_BYTES (64 * LFS_MIB)
#define LFS_DISKS_MAX 1024u
#define LFS_CACHE_DRIVES_MAX 4u
#define LFS_SEGMENT_MIN_BYTES LFS_MIB
#define LFS_SEGMENT_MAX_BYTES LFS_GIB
#define LFS_SLOTS_MIN 16u

#define LFS_BATCH_HEADER_BYTES 160u
#define LFS_BATCH_MAX_BYTES (5 * LFS_MIB)
#define LFS_CHUNK_MAX_BYTES LFS_MIB

#define LFS_LABEL_MAX_BYTES 63u
#define LFS_PROFILE_MAX_BYTES 1023u
#define LFS_NAME_MAX_BYTES 255u
#define LFS_TARGET_MAX_BYTES 4095u
#define LFS_XATTR_MAX_BYTES 65536u
#define LFS_FILE_MAX_BYTES ((uint64_t)INT64_MAX)

#define LFS_ROOT_INO UINT64_C(1)
/* Inode numbers and chunk ids stay below this; the numbers above are free for /.lfsctl. */
#define LFS_ID_LIMIT (UINT64_C(1) << 62)
/* Directory cookies 1 and 2 stand for "." and "..". */
#define LFS_FIRST_COOKIE UINT64_C(3)

enum lfs_table {
    LFS_TABLE_MEMBER, /* disk             -> member */
    LFS_TABLE_INODE,  /* ino              -> inode */
    LFS_TABLE_NAME,   /* directory, name  -> entry */
    LFS_TABLE_EXTENT, /* ino, end offset  -> extent */
    LFS_TABLE_CHUNK,  /* chunk id         -> chunk */
    LFS_TABLE_XATTR,  /* ino, name        -> the value's bytes */
    LFS_TABLE_TARGET, /* ino              -> a symbolic link's bytes */
    LFS_TABLE_ORPHAN, /* ino              -> nothing: it has no link, or extents past its size */
    LFS_LOGGED_TABLES,
    /* The rest are derived from those above by the index, and never reach a data disk. */
    LFS_TABLE_ORDER = LFS_LOGGED_TABLES, /* directory, cookie  -> listing */
    LFS_TABLE_PLACE,                     /* disk, slot, offset -> chunk id */
    LFS_TABLE_SEGMENT,                   /* disk, slot         -> segment; none if free */
    LFS_TABLES,
};

enum lfs_record_kind {
    LFS_RECORD_PUT = 1,
    LFS_RECORD_DELETE = 2,
    LFS_RECORD_RANGE = 3, /* part of a snapshot: all the rows between two keys */
};

enum lfs_stream {
    LFS_STREAM_LOG = 1,    /* the chain of batches that starts at the base */
    LFS_STREAM_STABLE = 2, /* chunks that the cleaner moved; not replayed */
};

#define LFS_CODEC_RAW 0u

/* Some of the file's extents were lost with a part of the log: reading it fails. */
#define LFS_INODE_DAMAGED 1u
/* Extents other than the owner's may name the chunk, so it is live in full. */
#define LFS_CHUNK_SHARED 1u
/* The disk may hold files that the index does not know, and is never written. */
#define LFS_MEMBER_SEALED 1u
/* The parity disk has missed changes to its stripes, and is not used until it is replaced. */
#define LFS_MEMBER_STALE 2u
/* The disk has left the pool. Its number is not given out again. */
#define LFS_MEMBER_RETIRED 4u
/* Only in a superblock: the disk is no member, unless the roster names it. */
#define LFS_MEMBER_UNFINISHED 8u
/* Only in the roster: its superblocks must be rewritten before the log is written. */
#define LFS_MEMBER_RELABEL 16u
/* Only in the roster: a new parity disk, which may still lack stripes. */
#define LFS_MEMBER_FILLING 32u

#endif
