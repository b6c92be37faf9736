/* Cutting a trial's power, and holding what comes back to the promises. */
#ifndef TESTS_CRASH_OUTAGE_H
#define TESTS_CRASH_OUTAGE_H

#include "tests/crash/trial.h"

/*
 * Ends the process and the power, tampers with the index, recovers (perhaps through more cuts),
 * compares with the model and runs fsck. The pool is open again unless that fails.
 */
bool outage_survive(struct trial *trial);

/* Mounts the closed pool, and requires a prefix that holds all that was acknowledged. */
bool outage_recover(struct trial *trial);

/* Requires that fsck find nothing, in the rows or the data, of the closed pool. */
bool outage_check(struct trial *trial);

/* Works until a cut at a moment drawn at random, and survives it. */
bool outage_strike(struct trial *trial);

#endif
