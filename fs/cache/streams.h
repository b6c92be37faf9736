/*
 * What to read ahead. Pure: it watches reads and hands out jobs, under its caller's lock.
 *
 * A stream is one reader's progress through one file. Its window grows with the bytes that it has
 * read in sequence, and so does the distance at which it looks for the next disk; a reader of a
 * file's head earns neither. A read that had to wake a disk earns the rest of the file and its
 * neighbours at once. All streams share a quarter of the cache.
 */
#ifndef LFS_CACHE_STREAMS_H
#define LFS_CACHE_STREAMS_H

#include "fs/index/rows.h"

#define LFS_STREAMS 64u

/* A read that has just been served. */
struct lfs_served_read {
    lfs_ino_t ino;
    uint32_t pid;
    uint64_t offset_bytes, size_bytes;
    uint64_t file_bytes;
    bool fresh;             /* not only bytes that had been read before */
    struct lfs_place place; /* if fresh: of the last such chunk */
};

enum lfs_ahead_kind {
    LFS_AHEAD_WAKE,       /* the disk that holds the range, unless it is that of `place` */
    LFS_AHEAD_FILE,       /* load the range */
    LFS_AHEAD_NEIGHBOURS, /* load size_bytes around `place` */
};

struct lfs_ahead_job {
    enum lfs_ahead_kind kind;
    size_t stream;
    lfs_ino_t ino;
    uint32_t pid;
    uint64_t offset_bytes, size_bytes;
    struct lfs_place place;
};

struct lfs_stream_state {
    lfs_ino_t ino;
    uint32_t pid;
    bool woke;
    uint64_t last_seen;
    uint64_t start_bytes;
    uint64_t position_bytes; /* the end of its furthest read */
    uint64_t run_bytes;
    uint64_t fetch_from_bytes, fetch_to_bytes;
    uint64_t probed_bytes, probe_bytes;
    uint64_t neighbour_bytes;
    struct lfs_place place;
};

/* Starts zeroed. */
struct lfs_streams {
    uint64_t reads_seen;
    size_t turn;
    struct lfs_stream_state all[LFS_STREAMS];
};

/* A read at this offset of the file found its disk asleep. */
void lfs_streams_note_wake(struct lfs_streams *streams, lfs_ino_t ino, uint64_t offset_bytes);

/* Returns whether there is now a job for that read's stream. */
bool lfs_streams_note_read(struct lfs_streams *streams, const struct lfs_served_read *read,
                           uint64_t cache_bytes);

bool lfs_streams_next_job(struct lfs_streams *streams, struct lfs_ahead_job *job);

/* A file job met a sleeping disk. Its stream rests until the reader comes again. */
void lfs_streams_pause(struct lfs_streams *streams, const struct lfs_ahead_job *job);

#endif
