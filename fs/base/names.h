/* Help for someone who mistyped one of a list of names. */
#ifndef LFS_BASE_NAMES_H
#define LFS_BASE_NAMES_H

#include <coldlfs/error.h>
#include <coldlfs/types.h>

/* Name number index, or NULL past the last. */
typedef const char *(*lfs_names_fn)(size_t index);

/* The name that `typed` most likely stands for, or NULL if none is near. */
const char *lfs_names_nearest(lfs_names_fn names, const char *typed);

/* Sets the advice: the nearest name, or else all of them. `plural` is such as "options". */
void lfs_names_advise(struct lfs_error *error, lfs_names_fn names, const char *typed,
                      const char *plural);

#endif
