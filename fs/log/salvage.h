/* Salvage: making what can be made of a log with gaps. With the lock, on a draft. */
#ifndef LFS_LOG_SALVAGE_H
#define LFS_LOG_SALVAGE_H

#include "fs/log/replay.h"
#include "fs/log/survey.h"

/* Applies every surviving batch of the log from this segment on, in order. */
int lfs_salvage_log(struct lfs_log *log, const struct lfs_survey *survey, lfs_seq_t from_seq,
                    struct lfs_replay *replay);

/*
 * Uses the records that the cleaner left on stable disks: points chunks at good copies there and,
 * with `names`, brings back the files that the surviving log does not know.
 */
int lfs_salvage_stable(struct lfs_log *log, const struct lfs_survey *survey, bool names);

#endif
