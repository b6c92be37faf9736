/*
 * Giving a parity disk's seat to the duty's target.
 *
 * While the old disk works, its stripes are copied under a map of the target's own, and those whose
 * version has changed are copied again; the last of them and the exchange happen under
 * parity->work, so protection never drops. Otherwise the target takes the seat empty, marked as
 * filling, and each stripe is computed afresh. Both resume from the target's map.
 */
#ifndef LFS_CLEANER_COPY_PARITY_H
#define LFS_CLEANER_COPY_PARITY_H

#include "cleaner/duty.h"

/* If the target has another number than the order's disk, that disk is retired. */
int lfs_copy_parity(struct lfs_duty *duty, lfs_phase_fn after);

/* Computes what a parity disk that is filling still lacks; nothing, for any other disk. */
int lfs_refill_parity(struct lfs_duty *duty, lfs_disk_id_t disk, lfs_phase_fn after);

#endif
