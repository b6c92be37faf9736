#include "fs/base/env.h"

#include <stdarg.h>
#include <stdio.h>
#include <time.h>

static lfs_ns_t read_clock(clockid_t id)
{
    struct timespec now;

    clock_gettime(id, &now);
    return now.tv_sec * LFS_SECOND + now.tv_nsec;
}

lfs_ns_t lfs_monotonic_ns(const struct lfs_env *env)
{
    return env->monotonic_ns ? env->monotonic_ns(env->context) : read_clock(CLOCK_BOOTTIME);
}

lfs_ns_t lfs_wall_ns(const struct lfs_env *env)
{
    return env->wall_ns ? env->wall_ns(env->context) : read_clock(CLOCK_REALTIME);
}

struct lfs_time lfs_wall_time(const struct lfs_env *env)
{
    const lfs_ns_t now = lfs_wall_ns(env);

    return (struct lfs_time){now / LFS_SECOND, (uint32_t)(now % LFS_SECOND)};
}

void lfs_say(const struct lfs_env *env, enum lfs_level level, const char *format, ...)
{
    char text[2048];
    va_list arguments;

    if (!env->message)
        return;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    env->message(env->context, level, text);
}
