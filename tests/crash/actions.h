/* Actions that tests also call directly. Each returns false if it did not apply. */
#ifndef TESTS_CRASH_ACTIONS_H
#define TESTS_CRASH_ACTIONS_H

#include "tests/crash/trial.h"

bool action_create(struct trial *trial, uint32_t type);
bool action_remove(struct trial *trial);

/* Writes until the shape's fill is reached or the pool refuses. True unless the trial has failed.
 */
bool action_fill(struct trial *trial);

/* Opens the closed pool as mount.coldlfs does, and starts its cleaner. */
int action_mount(struct trial *trial, struct lfs_error *error);
int action_unmount(struct trial *trial);

#endif
