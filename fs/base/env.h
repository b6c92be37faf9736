/* The clock and the message sink of a struct lfs_env. */
#ifndef LFS_BASE_ENV_H
#define LFS_BASE_ENV_H

#include <coldlfs/env.h>

/* Keeps counting while the machine is suspended. */
lfs_ns_t lfs_monotonic_ns(const struct lfs_env *env);
lfs_ns_t lfs_wall_ns(const struct lfs_env *env);
struct lfs_time lfs_wall_time(const struct lfs_env *env);

void lfs_say(const struct lfs_env *env, enum lfs_level level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
