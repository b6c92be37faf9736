/* Names for the quantities that every layer shares. */
#ifndef COLDLFS_TYPES_H
#define COLDLFS_TYPES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef int64_t lfs_ns_t;        /* an instant or a duration */
typedef uint64_t lfs_ino_t;      /* inode number; not reused */
typedef uint64_t lfs_chunk_id_t; /* stays the same when the chunk moves */
typedef uint64_t lfs_seq_t;      /* position of a segment or a batch in the log, from 1 */
typedef uint32_t lfs_disk_id_t;  /* member number, from 0 */
typedef uint32_t lfs_slot_t;     /* position of a segment on its disk, from 0 */

#define LFS_KIB UINT64_C(1024)
#define LFS_MIB (LFS_KIB * 1024)
#define LFS_GIB (LFS_MIB * 1024)
#define LFS_MILLISECOND INT64_C(1000000)
#define LFS_SECOND INT64_C(1000000000)
#define LFS_NEVER INT64_MAX
#define LFS_NO_DISK UINT32_MAX

struct lfs_uuid {
    uint8_t bytes[16];
};

/* Bytes that somebody else owns. */
struct lfs_bytes {
    const uint8_t *data;
    size_t size;
};

/* A file's time: any second before or after 1970. */
struct lfs_time {
    int64_t seconds;
    uint32_t nanoseconds;
};

enum lfs_role {
    LFS_ROLE_DATA,
    LFS_ROLE_PARITY,
    LFS_ROLE_CACHE,
};

/* Of a segment or a whole disk. */
enum lfs_class {
    LFS_CLASS_FREE,
    LFS_CLASS_VOLATILE,
    LFS_CLASS_STABLE,
    LFS_CLASS_COUNT,
};

#endif
