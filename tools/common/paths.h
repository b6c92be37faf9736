/* Paths from a command line. */
#ifndef TOOLS_COMMON_PATHS_H
#define TOOLS_COMMON_PATHS_H

#include <coldlfs/error.h>

/*
 * For free(). Links are not resolved: a name under /dev/disk/by-id outlives the /dev/sdX that it
 * leads to.
 */
int tool_make_absolute(const char *path, char **absolute, struct lfs_error *error);

#endif
