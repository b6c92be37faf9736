/* A batch in memory: filled with chunks and records, then sealed into the bytes for the disk. */
#ifndef LFS_LOG_BATCH_H
#define LFS_LOG_BATCH_H

#include "fs/index/record.h"
#include "fs/log/header.h"

#include <bsd/sys/queue.h>

/* A batch is sealed once it is this large: big enough for a hard disk, small enough to pipeline. */
#define LFS_BATCH_TARGET_BYTES (2 * LFS_MIB)

struct lfs_batch {
    TAILQ_ENTRY(lfs_batch) queue;
    struct lfs_header header; /* `at` and the two sizes are always current; the rest once sealed */
    uint32_t limit_bytes;     /* the most that it may take on disk */
    bool closes;              /* its segment */
    bool holds_moves;         /* data that had been protected where it was before */
    uint8_t *bytes;
    struct lfs_draft *draft; /* its records until it is sealed */
};

TAILQ_HEAD(lfs_batches, lfs_batch);

/* What an undo goes back to. */
struct lfs_batch_level {
    uint32_t data_bytes, record_bytes, draft_bytes;
};

struct lfs_batch *lfs_batch_create(void);
void lfs_batch_destroy(struct lfs_batch *batch);
void lfs_batches_destroy(struct lfs_batches *batches);

/* Records wait here, so that a row that changes again is written only once. One serves all. */
struct lfs_draft *lfs_draft_create(void);
void lfs_draft_destroy(struct lfs_draft *draft);

void lfs_batch_start(struct lfs_batch *batch, struct lfs_draft *draft,
                     const struct lfs_position *at, uint32_t segment_bytes);

bool lfs_batch_is_empty(const struct lfs_batch *batch);
uint32_t lfs_batch_bytes(const struct lfs_batch *batch);

/* Whether it ends where its segment does. */
bool lfs_batch_is_last(const struct lfs_batch *batch, uint32_t segment_bytes);

/* Whether it is time to seal it, leaving enough of the segment for another large write. */
bool lfs_batch_is_ripe(const struct lfs_batch *batch, uint32_t segment_bytes);

/* How much more data fits beside this many more bytes of records. */
uint32_t lfs_batch_data_room(const struct lfs_batch *batch, uint32_t record_bytes);

/* The place of the next byte of data. */
struct lfs_place lfs_batch_data_end(const struct lfs_batch *batch);

/* The data must fit. */
void lfs_batch_add_data(struct lfs_batch *batch, struct lfs_bytes data);

/* False if it does not fit. */
bool lfs_batch_add_record(struct lfs_batch *batch, const struct lfs_record *record);

struct lfs_batch_level lfs_batch_level(const struct lfs_batch *batch);
void lfs_batch_undo(struct lfs_batch *batch, const struct lfs_batch_level *level);

/* Keeps what was added since the level, and drops the earlier records that it overrides. */
void lfs_batch_keep(struct lfs_batch *batch, const struct lfs_batch_level *level);

/* Lays out the bytes, with the header as the caller has completed it. */
void lfs_batch_seal(struct lfs_batch *batch, const struct lfs_identity *pool);

/* The bytes at this place if they are part of the batch's data, or NULL. */
const uint8_t *lfs_batch_find(const struct lfs_batch *batch, const struct lfs_place *place,
                              uint32_t size_bytes);

#endif
