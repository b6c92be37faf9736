/*
 * One target for each decoder of stored bytes. A target mends its input's checksum, as otherwise
 * no mutation would get past it, and aborts if what it decodes does not survive being encoded
 * again.
 */
#ifndef TESTS_FUZZ_TARGETS_H
#define TESTS_FUZZ_TARGETS_H

#include "fs/log/label.h"

struct fuzz_target {
    const char *name;
    bool (*accepts)(struct lfs_bytes input);
};

/* Ends with a NULL name. */
extern const struct fuzz_target fuzz_targets[];

const struct fuzz_target *fuzz_target_named(const char *name);

#endif
