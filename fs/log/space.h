/* Segments in use and free, and who may take one. Everything needs the log's lock. */
#ifndef LFS_LOG_SPACE_H
#define LFS_LOG_SPACE_H

#include "fs/log/classify.h"
#include "fs/log/placement.h"
#include "fs/log/state.h"

/* Counts the segments of every disk afresh, after a replay. */
int lfs_space_count(struct lfs_log *log);

/* Works out the free slots and the capacity again, after a disk came, went or failed. */
void lfs_space_refresh(struct lfs_log *log);

uint64_t lfs_space_used_bytes(struct lfs_log *log);
uint64_t lfs_space_live_bytes(struct lfs_log *log, lfs_disk_id_t id);
uint64_t lfs_space_reserve(struct lfs_log *log, enum lfs_tier tier);

/* The slots that a snapshot would fill. */
uint64_t lfs_space_snapshot_slots(struct lfs_log *log);

/* -ENOSPC; or -LFS_EWAIT, having asked for the spares to be used. */
int lfs_space_run_out(struct lfs_log *log);

/* 0; -LFS_EWAIT, having called the cleaner; or -ENOSPC if that cannot help. */
int lfs_space_admit(struct lfs_log *log, enum lfs_tier tier);

struct lfs_ages lfs_space_ages(const struct lfs_log *log);

/* From the index alone. May be a little out of date as to age, never as to use. */
int lfs_space_census(struct lfs_log *log, lfs_disk_id_t id, const struct lfs_census **census);

struct lfs_placer lfs_space_placer(const struct lfs_log *log);

/* The best disk with a free slot for the stream, leaving one out. -ENOSPC if there is none. */
int lfs_space_rank(struct lfs_log *log, enum lfs_stream stream, lfs_disk_id_t except,
                   lfs_disk_id_t *chosen);

/* As lfs_space_rank(), but stays on `current` while that has room. */
int lfs_space_choose(struct lfs_log *log, enum lfs_stream stream, lfs_disk_id_t current,
                     lfs_disk_id_t *chosen);

/* Takes a free slot of the disk; log_seq is 0 for the stable stream. Not in a transaction. */
int lfs_space_claim(struct lfs_log *log, lfs_disk_id_t id, lfs_seq_t log_seq, lfs_slot_t *slot);

/* Notes that the log has written a segment up to this offset. Not in a transaction. */
int lfs_space_note_log(struct lfs_log *log, const struct lfs_link *link, uint32_t end_bytes);

/* Whether the segment is being filled, or holds records that a rebuild would need. */
bool lfs_space_is_open(const struct lfs_log *log, lfs_disk_id_t disk, lfs_slot_t slot);
bool lfs_space_is_pinned(const struct lfs_log *log, const struct lfs_segment *segment);

/* Whether a batch for it, open or sealed, is not durable yet: its row may be ahead of the disk. */
bool lfs_space_is_queued(const struct lfs_log *log, lfs_disk_id_t disk, lfs_slot_t slot);

/* Frees a dead segment, whose death must be durable. Not in a transaction. */
int lfs_space_release(struct lfs_log *log, lfs_disk_id_t id, lfs_slot_t slot);

#endif
