/* A pool on the rig whose disks change, under a workload that verifies itself. */
#ifndef TESTS_CHANGING_H
#define TESTS_CHANGING_H

#include "tests/support/coded.h"

#define CHANGING_FILE_BYTES (700 * LFS_KIB + 13)

/* Formats so many of the smallest disks, and opens them. */
void changing_create(struct coded *coded, const char *code, uint32_t disk_count, bool threads);

/* Opens the pool, rebuilding its index if need be, with a cleaner and a steward. */
void changing_open(struct coded *coded);

void changing_defer_parity(struct coded *coded);

/* Writes so many more files, and syncs. */
void changing_store(struct coded *coded, uint32_t count);

/* A blank disk of the rig. Returns its number there. */
uint32_t changing_blank(struct coded *coded, uint64_t size_bytes);

/* `profile` may be NULL. */
int changing_add(struct coded *coded, uint32_t rig_disk, const struct lfs_profile *profile,
                 struct lfs_added *added);

/* These three only start the job. */
int changing_replace(struct coded *coded, lfs_disk_id_t disk, uint32_t rig_disk);
int changing_retire(struct coded *coded, lfs_disk_id_t disk);
int changing_migrate(struct coded *coded, double worst_percent);

/* Overwrites one file and checks another. */
void changing_work(struct coded *coded);

/* Runs the job to a good end, with that work in between if `busy`. */
struct lfs_steward_status changing_finish(struct coded *coded, bool busy);

/* Adds a blank disk of the least size. `profile` may be NULL. */
struct lfs_added changing_bring_in(struct coded *coded, const struct lfs_profile *profile);

/* Retires a disk under that work, and unplugs it. */
void changing_take_out(struct coded *coded, lfs_disk_id_t disk);

/* NULL if it is not shown. Valid until the next call. */
const struct lfs_disk_stats *changing_disk(struct coded *coded, lfs_disk_id_t id);

/* Closes the pool, has fsck find nothing wrong in its data or parity, and leaves it closed. */
void changing_close_clean(struct coded *coded);

/* With the pool closed: every file reads after a rebuild without these disks of the rig. */
void changing_survives(struct coded *coded, uint32_t absent);

#endif
