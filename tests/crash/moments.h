/* Telling from a write what the pool is doing, to aim cuts at rare moments and to count them. */
#ifndef TESTS_CRASH_MOMENTS_H
#define TESTS_CRASH_MOMENTS_H

#include "tests/crash/trial.h"

void moments_watch(struct trial *trial);

/* Adds the cut that has just come to the coverage. */
void moments_count(struct trial *trial);

/* Prints how many cuts fell where. */
void moments_report(const struct coverage *coverage);

/* Fails the test unless every kind of moment and of outcome has occurred. */
void moments_require_all(const struct coverage *coverage);

#endif
