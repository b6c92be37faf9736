/*
 * An inspection reads a stripe once, a piece at a time, and checks all that can be checked from
 * those bytes: chunks, the members' sums, and that each version of parity is the sum of its
 * members. A disk in no group is a stripe of one member.
 *
 * It excludes no writer, so a fault that it finds is only a suspicion until it is found again under
 * parity->work. Call it without the log's lock.
 */
#ifndef LFS_CLEANER_SCRUB_INSPECT_H
#define LFS_CLEANER_SCRUB_INSPECT_H

#include "fs/log/group.h"

struct lfs_inspection;

/* What to inspect. */
struct lfs_subject {
    lfs_disk_id_t disk;      /* any of the group */
    struct lfs_group *group; /* the disk's when it was chosen: it may leave meanwhile */
    lfs_slot_t number;
    uint64_t positions; /* parity brings in the members that it covers */
    uint64_t chunks_of; /* the members whose chunks are checked, if they are read */
    struct lfs_cause cause;
};

/* Sets of positions. */
struct lfs_faults {
    uint64_t members;    /* do not have the sum that parity took in */
    uint64_t unreadable; /* those of them that failed a read */
    uint64_t parity;     /* is not the sum of its members */
    uint64_t uncovered;  /* members that are in use beyond what some parity disk covers */
};

/* Gets each chunk, and whether these bytes bear it out. Returns 0 to go on. */
typedef int (*lfs_chunk_seen_fn)(void *context, const struct lfs_placed_chunk *placed, bool sound);

struct lfs_inspection *lfs_inspection_create(struct lfs_log *log, lfs_chunk_seen_fn seen,
                                             void *context);
void lfs_inspection_destroy(struct lfs_inspection *inspection);

/* The disk at a position of the stripe, or LFS_NO_DISK. */
lfs_disk_id_t lfs_subject_disk(const struct lfs_log *log, const struct lfs_subject *subject,
                               uint64_t position);

/* Takes the stripe as the index and the loaded maps have it, and says which positions it reads. */
uint64_t lfs_inspection_begin(struct lfs_inspection *inspection, const struct lfs_subject *subject);

/* Returns 1 while there is more. */
int lfs_inspection_step(struct lfs_inspection *inspection);

const struct lfs_faults *lfs_inspection_faults(const struct lfs_inspection *inspection);
uint64_t lfs_inspection_read_bytes(const struct lfs_inspection *inspection);

/* How much of a member parity had to cover, when it began. */
uint32_t lfs_inspection_needed_bytes(const struct lfs_inspection *inspection, uint64_t position);

/* Whether a version has come or gone since it began. */
bool lfs_inspection_is_outdated(const struct lfs_inspection *inspection);

static inline bool lfs_faults_any(const struct lfs_faults *faults)
{
    return faults->members | faults->parity | faults->uncovered;
}

#endif
