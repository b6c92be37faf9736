/* The mark: how far the log has come. Each checkpoint stores one, and a replay carries it on. */
#ifndef LFS_LOG_MARK_H
#define LFS_LOG_MARK_H

#include "fs/index/index.h"
#include "fs/index/record.h"
#include "fs/log/header.h"

/* Each restart of the log begins a new era, whose sequence numbers no earlier log can reach. */
#define LFS_ERA_SEGMENTS (UINT64_C(1) << 32)
#define LFS_ERA_BATCHES (UINT64_C(1) << 40)

/* A snapshot outlives a crash: one that began again might not find the space. */
struct lfs_snapshot {
    struct lfs_link start; /* seq 0: none is under way */
    enum lfs_table table;
    struct lfs_key key; /* where it goes on */
};

struct lfs_mark {
    struct lfs_position next;
    struct lfs_place last; /* of the batch before that */
    /* The start of the last complete snapshot. Its end may not be durable yet: see log->base. */
    struct lfs_link base;
    struct lfs_snapshot snapshot;
    lfs_seq_t mend_seq; /* records in this segment have one good copy; 0 if none is known */
    lfs_ino_t next_ino;
    lfs_chunk_id_t next_chunk;
    uint64_t epoch;
    bool protected; /* parity was known to cover everything when the pool was closed */
    bool replayed;  /* the index may be ahead of parity, which no replay writes */
    bool diverged;  /* the index is not what the log leads to; the next change restarts the log */
};

struct lfs_packed_mark {
    size_t size;
    uint8_t data[LFS_MARK_MAX_BYTES];
};

void lfs_mark_pack(struct lfs_packed_mark *packed, const struct lfs_uuid *pool,
                   const struct lfs_mark *mark);

/* -LFS_EINDEX if it is malformed or of another pool. */
int lfs_mark_unpack(struct lfs_bytes packed, const struct lfs_uuid *pool, struct lfs_mark *mark);

/* The segment that the next batch goes to. */
struct lfs_link lfs_mark_head(const struct lfs_mark *mark);

/* Notes a range record in the head's segment: it may begin, continue or complete a snapshot. */
void lfs_mark_follow(struct lfs_mark *mark, const struct lfs_record *range);

#endif
