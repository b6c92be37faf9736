/*
 * Writing a stripe's next version, on all the parity disks concerned. With parity->work.
 *
 * Order: write the version, flush it and the data that it covers, commit it in every map; only then
 * may any disk drop the version before. So a crash always leaves one that all of them have, and
 * there is no write hole. A parity disk that fails drops out, and the others go on.
 */
#ifndef LFS_LOG_REVISE_H
#define LFS_LOG_REVISE_H

#include "fs/log/group.h"

/* How much is read, summed and written at a time. */
#define LFS_PIECE_BYTES (2 * LFS_MIB)

struct lfs_revision {
    struct lfs_log *log;
    struct lfs_group *group;
    lfs_slot_t number;
    const struct lfs_cause *cause;
    uint64_t involved; /* parity positions; 0 if the stripe has no next version */
    const uint8_t *borrowed[LFS_CODE_PARITY_MAX]; /* if set, written next in place of the buffer */
    struct lfs_stripe stripes[LFS_CODE_PARITY_MAX];
};

/* Loads its maps, and settles what a crash left between them. */
int lfs_group_ready(struct lfs_log *log, struct lfs_group *group, const struct lfs_cause *cause);

/*
 * Before a replay, without any lock. Settles the same, in memory only, in the groups that lack a
 * data disk: the replay must not read from a version that is then dropped.
 */
int lfs_groups_agree(struct lfs_log *log);

/* Makes the maps in memory durable. */
int lfs_group_commit(struct lfs_log *log, struct lfs_group *group);

/* Takes up a stripe of a ready group as it stands. */
void lfs_revision_load(struct lfs_revision *revision, struct lfs_log *log, struct lfs_group *group,
                       lfs_slot_t number, const struct lfs_cause *cause);

struct lfs_stripe *lfs_revision_at(struct lfs_revision *revision, uint64_t position);

/* Begins a next version, with the settled one's covers and no extent. There must be none yet. */
int lfs_revision_begin(struct lfs_revision *revision, uint64_t involved, uint32_t growing);

/* The extent that the next versions share. */
uint32_t lfs_revision_extent(struct lfs_revision *revision);

/* Buffer number 0 is for data, 1 for scratch, and 2 onwards for the parity disks. */
uint8_t *lfs_revision_buffer(const struct lfs_revision *revision, uint64_t index);
uint8_t *lfs_revision_sum(const struct lfs_revision *revision, uint64_t position);

/* Reads a piece of a member: from its disk, or else, unchecked, from the rest of the stripe. */
int lfs_revision_read(const struct lfs_revision *revision, uint32_t position, uint32_t offset_bytes,
                      size_t size_bytes, uint8_t *buffer);

/* Fills each involved disk's buffer with the next piece of its settled parity. */
int lfs_revision_read_settled(struct lfs_revision *revision, size_t size_bytes);

/* Writes each involved disk's buffer at the extent, and advances that. */
int lfs_revision_write(struct lfs_revision *revision, size_t size_bytes);

/* Copies what the next version still lacks of the settled one, commits it, and lets it take over.
 */
int lfs_revision_finish(struct lfs_revision *revision);

/* Puts the next versions, as changed here, into the maps in memory. */
int lfs_revision_publish(struct lfs_revision *revision);

/* Drops a next version that was never committed. */
int lfs_revision_cancel(struct lfs_revision *revision);

#endif
