/* Running fsck on a fixture's closed pool, and keeping what it says. */
#ifndef TESTS_CRASH_VERDICT_H
#define TESTS_CRASH_VERDICT_H

#include "cleaner/findings.h"
#include "tests/support/fixture.h"

#include <coldlfs/check.h>

#define FINDING(name) (UINT64_C(1) << LFS_FINDING_##name)

/* What no repair can take away. */
#define LOSSES                                                                                     \
    (FINDING(DISK_MISSING) | FINDING(FILE_DAMAGED) | FINDING(FILE_UNAVAILABLE) |                   \
     FINDING(CHUNK_CHECKSUM))

struct verdict {
    int result;
    struct lfs_error error;
    struct lfs_check_summary summary;
    uint64_t repaired, remaining; /* a bit for each finding */
    char paths[16384];            /* of the damaged files, each between newlines */
};

enum {
    CHECK_ONLY = 0,
    CHECK_REPAIR = 1,
    CHECK_DATA = 2
};

/* Fails the test if the check cannot run. */
struct verdict verdict_of_check(struct fixture *fixture, unsigned flags);

/* Empties the pool's directory, and rebuilds it from the disks in the mask, last first. */
struct verdict verdict_of_rebuild(struct fixture *fixture, uint32_t disks);

bool verdict_names(const struct verdict *verdict, const char *path);

#endif
