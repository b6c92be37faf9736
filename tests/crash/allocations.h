/* Failing the Nth allocation. The program must be linked with --wrap for each allocator. */
#ifndef TESTS_CRASH_ALLOCATIONS_H
#define TESTS_CRASH_ALLOCATIONS_H

#include <stdbool.h>
#include <stdint.h>

/* 1 is the next one; 0 calls it off. */
void allocations_fail_at(uint64_t nth);

/* Calls it off, and says whether that allocation was reached. */
bool allocations_did_fail(void);

#endif
