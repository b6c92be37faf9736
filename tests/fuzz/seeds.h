/* Inputs for the fuzz targets, taken from a pool that our own code has written. */
#ifndef TESTS_FUZZ_SEEDS_H
#define TESTS_FUZZ_SEEDS_H

#include <coldlfs/types.h>

typedef void (*seed_fn)(void *context, const char *target, struct lfs_bytes seed);

void seeds_harvest(seed_fn take, void *context);

#endif
