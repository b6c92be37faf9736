/* A pool with parity on the rig, with files that can be checked after anything. */
#ifndef TESTS_CODED_H
#define TESTS_CODED_H

#include "tests/support/fixture.h"

#include <coldlfs/stats.h>

#define CODED_FILES_MAX 256u

struct coded {
    struct fixture *fixture;
    struct lfs_code code;
    uint32_t disk_count, file_count;
    uint64_t seeds[CODED_FILES_MAX]; /* 0: deleted */
    size_t sizes[CODED_FILES_MAX];
};

/* One whole group of the smallest disks, open, with a cleaner. */
void coded_create(struct coded *coded, const char *code);

/* Writes or overwrites file number `file`. */
void coded_put(struct coded *coded, uint32_t file, size_t size_bytes);
void coded_delete(struct coded *coded, uint32_t file);

/* As fixture_check_file(). */
int coded_check(struct coded *coded, uint32_t file);
void coded_check_all(struct coded *coded);

/* Writes files until the head has come to this disk. */
void coded_fill_until(struct coded *coded, lfs_disk_id_t head);

/* Has the cleaner do a job to its end. */
void coded_clean(struct coded *coded, lfs_disk_id_t disk);

/* Lets this much time pass, in steps. */
void coded_pass(struct coded *coded, lfs_ns_t duration_ns);

/* A bit for each disk that holds a part of the file. */
uint32_t coded_where(struct coded *coded, uint32_t file);

/* Valid until the next call. */
const struct lfs_stats *coded_stats(struct coded *coded);

/* With the pool closed: exactly these disks are unplugged. */
void coded_unplug(struct coded *coded, uint32_t disks);

/* With the pool closed: deletes its directory's contents, and rebuilds from the disks there are. */
void coded_rebuild(struct coded *coded, uint32_t absent);

#endif
