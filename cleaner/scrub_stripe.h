/*
 * Scrubbing one stripe, for the scrubber and for fsck. Without any lock.
 *
 * It is inspected, and its chunks are healed as they are met. If a fault remains, the whole stripe
 * is inspected, so that every chunk has been healed before parity is touched; then it is repaired.
 */
#ifndef LFS_CLEANER_SCRUB_STRIPE_H
#define LFS_CLEANER_SCRUB_STRIPE_H

#include "cleaner/scrub_inspect.h"

enum lfs_chunk_fate {
    LFS_CHUNK_SOUND,
    LFS_CHUNK_REPAIRED,
    LFS_CHUNK_REPAIRABLE, /* parity gives it, but it was not written back */
    LFS_CHUNK_WRONG,
    LFS_CHUNK_UNREADABLE,
};

struct lfs_scrub_observer {
    void *context;
    /* Returns 0 to go on. */
    int (*chunk)(void *context, const struct lfs_placed_chunk *placed, enum lfs_chunk_fate fate);
    /* Of anything else. */
    void (*flaw)(void *context, lfs_disk_id_t disk, const char *detail, bool repaired);
};

struct lfs_stripe_scrub;

struct lfs_stripe_scrub *lfs_stripe_scrub_create(struct lfs_log *log, bool repair,
                                                 const struct lfs_scrub_observer *observer);
void lfs_stripe_scrub_destroy(struct lfs_stripe_scrub *scrub);

/* How many stripes a disk can have a part in. */
lfs_slot_t lfs_scrub_stripes(const struct lfs_log *log, lfs_disk_id_t disk);

/* A disk's position as a subject counts it. */
uint64_t lfs_scrub_position(const struct lfs_log *log, lfs_disk_id_t disk);

/* Does no I/O. Returns the positions that it will read, if all is well. */
uint64_t lfs_stripe_scrub_begin(struct lfs_stripe_scrub *scrub, const struct lfs_subject *subject);

/* Returns 1 while there is more, and adds what it has read to *read_bytes. */
int lfs_stripe_scrub_step(struct lfs_stripe_scrub *scrub, uint64_t *read_bytes);

#endif
