/* A background thread that repeats one step, and sleeps without polling in between. */
#ifndef LFS_BASE_WORKER_H
#define LFS_BASE_WORKER_H

#include <coldlfs/types.h>

struct lfs_worker;

/* Returns how long to sleep unless kicked: 0 to go on at once, or LFS_NEVER. */
typedef lfs_ns_t (*lfs_step_fn)(void *context);

/* The thread blocks all signals. Its first step runs at once. */
int lfs_worker_start(const char *name, lfs_step_fn step, void *context, struct lfs_worker **worker);

/* Asks for one more step. Like lfs_worker_stop(), does nothing with NULL. */
void lfs_worker_kick(struct lfs_worker *worker);

/* Waits for the present step, and frees the worker. */
void lfs_worker_stop(struct lfs_worker *worker);

#endif
