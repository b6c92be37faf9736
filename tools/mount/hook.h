/*
 * Runs the administrator's program when the pool's health gets worse.
 *
 * A thread of its own compares the pool's statistics with what it has already told, whenever the
 * daemon logs a problem and once a minute. So the file system only ever kicks a worker, and there
 * is no queue to overflow: what happens while the program runs, or within hook_interval of its last
 * run on the same subject, is told in one later run.
 *
 * Locking: `lock` guards the pool pointer and the subjects, and is never held while the program
 * runs. It is taken before the pool's locks, so hook_kick() must not take it.
 */
#ifndef TOOLS_MOUNT_HOOK_H
#define TOOLS_MOUNT_HOOK_H

#include <coldlfs/pool.h>

struct hook;

/* Sets *hook to NULL if the options name no program; the other calls take that. */
int hook_create(const struct lfs_env *env, const struct lfs_options *options,
                const char *mountpoint, struct hook **hook, struct lfs_error *error);

/* From when the mount is usable, since the program may look at it. */
void hook_attach(struct hook *hook, struct lfs_pool *pool);

/* Never waits. May be called under any lock. */
void hook_kick(struct hook *hook);

/* Takes a last look, after which the pool may be closed. */
void hook_detach(struct hook *hook);

/* Why the daemon is about to end in failure. `event` must be a constant. */
void hook_last_words(struct hook *hook, const char *event, const char *cause);

/* Tells what was held back, kills a program that is still running after a few seconds, and frees.
 */
void hook_destroy(struct hook *hook);

#endif
