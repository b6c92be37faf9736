/*
 * Staging: the head on a cache drive's slots, so that small writes wake no data disk.
 *
 * The head comes to the stage only through lfs_stage_enter(), and stays while there is room. Those
 * slots are no capacity: the data disks keep room for all that is in them. No snapshot is written
 * there, so the base stays on the data disks, and the log up to the last drain is whole without
 * the drive. cleaner/drain.c empties the stage. Everything needs the log's lock.
 */
#ifndef LFS_LOG_STAGE_H
#define LFS_LOG_STAGE_H

#include "fs/log/state.h"

/* The stage takes this part of a drive, unless that is fewer slots than so many. */
#define LFS_STAGE_SHARE 3u
#define LFS_STAGE_SLOTS_MIN 2u

/* Pure. How many of a cache drive's slots are for staging; the rest of it is the read cache. */
lfs_slot_t lfs_stage_slots(uint64_t size_bytes, uint32_t segment_bytes);

bool lfs_stage_is_drive(const struct lfs_log *log, lfs_disk_id_t disk);

/* Whether it is a cache drive that the log can be written to. */
bool lfs_stage_is_sound(struct lfs_log *log, lfs_disk_id_t disk);

bool lfs_stage_has_head(const struct lfs_log *log);

/* Whether the head, which is on this cache drive, may take another of its slots. */
bool lfs_stage_may_stay(struct lfs_log *log, lfs_disk_id_t disk);

/* The slots of data disks that a drain may take. */
uint64_t lfs_stage_owed_slots(const struct lfs_log *log);

/* Moves the head to a stage if stage_writes is on and now is a safe time. Returns whether. */
bool lfs_stage_enter(struct lfs_log *log);

/* Moves the head off the stage, to this disk if it has room. May drop the lock. */
int lfs_stage_leave(struct lfs_log *log, lfs_disk_id_t disk);

/* Whether it is a cache drive that is known to hold nothing that the index needs. */
bool lfs_stage_is_dispensable(struct lfs_log *log, lfs_disk_id_t disk);

/* A cache drive that is absent and not dispensable, or LFS_NO_DISK. */
lfs_disk_id_t lfs_stage_missed(struct lfs_log *log);

void lfs_stage_stats(struct lfs_log *log, struct lfs_stage_stats *stats);

#endif
