/*
 * Functions return 0 or a negative errno. Those whose failure a person must understand also fill
 * a struct lfs_error, which may be NULL.
 */
#ifndef COLDLFS_ERROR_H
#define COLDLFS_ERROR_H

#include <errno.h>

/* Stored bytes failed their checksum or make no sense. */
#define LFS_ECORRUPT EUCLEAN
/* Not now: a disk is waking, or buffers or space are being freed. See lfs_pool_wait(). */
#define LFS_EWAIT EINPROGRESS
/* The index is missing, damaged or stale, and must be rebuilt from the disks. */
#define LFS_EINDEX EBADFD

/* Both texts may quote paths byte for byte: escape them on output. */
struct lfs_error {
    char cause[1024];
    char advice[512]; /* the next step; may be empty */
};

/* Sets the cause, clears the advice, and returns code. */
int lfs_fail(struct lfs_error *error, int code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

void lfs_advise(struct lfs_error *error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Describes a negative code, including the three above. */
const char *lfs_strerror(int code);

#endif
