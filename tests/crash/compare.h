/* Holding an open pool against the model. */
#ifndef TESTS_CRASH_COMPARE_H
#define TESTS_CRASH_COMPARE_H

#include "tests/crash/model.h"
#include "tests/support/fixture.h"

#define REASON_BYTES 1600u

/* Names, attributes, link targets, xattrs and every byte. If they differ, says how. */
bool compare_tree(struct fixture *fixture, const struct model *model, char reason[REASON_BYTES]);

/* Sets how many bytes from the offset on are the model's; at most size_bytes. */
int compare_range(struct fixture *fixture, const struct node *node, uint64_t offset_bytes,
                  uint64_t size_bytes, uint64_t *same_bytes);

/*
 * A hash of what the model leaves out: all times, and the order of listings. It also tells quickly
 * which state a pool may be in. Ignores one inode's attributes, or with 0 none. 0 on an error.
 */
uint64_t compare_fingerprint(struct fixture *fixture, lfs_ino_t ignored);

#endif
