/*
 * The process around the mount. It forks before any thread starts; the parent stays until the
 * child is ready or has failed, so errors in starting reach the caller's stderr and exit status.
 */
#ifndef TOOLS_MOUNT_DAEMON_H
#define TOOLS_MOUNT_DAEMON_H

#include "tools/mount/hook.h"

#include <coldlfs/env.h>

struct daemon {
    int ready_fd;              /* to the parent; -1 in the foreground */
    _Atomic bool detached;     /* messages now go to syslog */
    const char *mountpoint;    /* which they then name */
    struct hook *_Atomic hook; /* kicked by every warning and error */
};

bool daemon_is_child_of(const char *program);

/* In the background, returns only in the child. */
int daemon_begin(struct daemon *daemon, bool foreground, struct lfs_error *error);

/* Messages go where the daemon's do. */
struct lfs_env daemon_env(struct daemon *daemon);

/* From now on a signal to end does not kill, but makes the returned descriptor readable. */
int daemon_catch_signals(void);

/* Lets the parent exit with success, and leaves its terminal and directory. */
void daemon_ready(struct daemon *daemon, const char *mountpoint);

/* A line that is worth keeping in syslog, but not worth printing. */
void daemon_note(const struct daemon *daemon, const char *text);

void daemon_report(const struct daemon *daemon, const struct lfs_error *error);

#endif
