/* Finds the mount that a path lies in, by the kernel's table, so even if its daemon has died. */
#ifndef TOOLS_LFSCTL_LOCATE_H
#define TOOLS_LFSCTL_LOCATE_H

#include <coldlfs/error.h>
#include <coldlfs/types.h>

#include <limits.h>
#include <stdio.h>
#include <sys/types.h>

struct location {
    char mountpoint[PATH_MAX]; /* where the pool's root is mounted */
    char elsewhere[PATH_MAX];  /* another place that it or a part of it is bound to, or empty */
    bool is_mountpoint;        /* the path given is the former */
    dev_t device;
    bool shared; /* with other users */
    bool sync_files, sync_directories;
};

int locate(const char *path, struct location *location, struct lfs_error *error);

/* The same for a resolved path on this device, in the text of /proc/self/mountinfo. */
bool locate_in(FILE *table, dev_t device, const char *path, struct location *location);

#endif
