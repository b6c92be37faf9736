/*
 * Reproducing a data disk on the duty's target, slot for slot, while the pool goes on using it.
 *
 * What parity covers is reproduced even if it is dead, and checked against the stripe's sum. Slots
 * that are written meanwhile are copied again; the last few with the disk's gate closed, just
 * before the exchange. After a remount, a slot before the cursor is kept if its first block, which
 * holds a batch's header, is still the same: so the cursor is set back before any of them is
 * written again, and an open segment is copied only at the end.
 */
#ifndef LFS_CLEANER_COPY_DATA_H
#define LFS_CLEANER_COPY_DATA_H

#include "cleaner/duty.h"

/* Goes on with `after` once the target has taken the disk's place. */
int lfs_copy_data(struct lfs_duty *duty, lfs_phase_fn after);

#endif
