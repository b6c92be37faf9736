/* The -N of mount(8) and umount(8), which leave it to their helpers. */
#ifndef TOOLS_COMMON_NAMESPACE_H
#define TOOLS_COMMON_NAMESPACE_H

#include <coldlfs/error.h>

/* Enters the mount namespace at this path. Does nothing with NULL. */
int tool_enter_namespace(const char *path, struct lfs_error *error);

#endif
