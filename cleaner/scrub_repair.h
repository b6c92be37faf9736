/*
 * Putting a stripe right, once its chunks have been healed. Holds parity->work throughout.
 *
 * Order: members are restored from parity, and only then is parity computed from the members. So
 * wrong bytes enter parity only when nothing could have undone them. A restored block is what the
 * stripe's parity says already and new parity goes to a free slot, so a crash makes nothing worse.
 */
#ifndef LFS_CLEANER_SCRUB_REPAIR_H
#define LFS_CLEANER_SCRUB_REPAIR_H

#include "cleaner/scrub_inspect.h"

/*
 * Inspects the whole stripe again with writers kept out, which gives *found. With `repair` it mends
 * what it can; *left is what remains. Without any lock.
 */
int lfs_repair_stripe(struct lfs_log *log, struct lfs_inspection *inspection,
                      const struct lfs_subject *subject, bool repair, struct lfs_faults *found,
                      struct lfs_faults *left);

/*
 * Reads back the page of a parity disk's map that holds the stripe, unless it is *last_page.
 * -LFS_ECORRUPT if it was wrong; with `repair` it has then been written again, unless the disk
 * failed.
 */
int lfs_repair_map(struct lfs_log *log, const struct lfs_subject *subject, uint64_t position,
                   bool repair, uint32_t *last_page);

#endif
