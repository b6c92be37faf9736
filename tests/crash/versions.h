/*
 * Every version that a trial's files have had. After a loss a file may be an old version, but never
 * a mixture. Each version is given an mtime of its own, which any later write takes away.
 */
#ifndef TESTS_CRASH_VERSIONS_H
#define TESTS_CRASH_VERSIONS_H

#include "tests/crash/trial.h"

/* Start it zeroed. */
struct versions {
    struct node *nodes; /* by mtime */
    size_t count;
    uint64_t intact, refused; /* files met by versions_require_no_wrong_data() */
};

/* As trial_work(), and keeps each version. The trial's history is of no use afterwards. */
void versions_work(struct versions *versions, struct trial *trial, uint64_t actions);

/* Each file of the open pool that claims to be one of the versions is that, or gives EIO. */
void versions_require_no_wrong_data(struct versions *versions, struct fixture *fixture);

void versions_free(struct versions *versions);

#endif
