/* What the core takes from its surroundings. It has no global state and prints nothing. */
#ifndef COLDLFS_ENV_H
#define COLDLFS_ENV_H

#include <coldlfs/device.h>
#include <coldlfs/port.h>

enum lfs_level {
    LFS_LEVEL_ERROR,
    LFS_LEVEL_WARNING,
    LFS_LEVEL_NOTICE,
};

/* A NULL function stands for the real thing; a zeroed struct is a silent production setting. */
struct lfs_env {
    void *context;
    lfs_ns_t (*monotonic_ns)(void *context);
    lfs_ns_t (*wall_ns)(void *context);
    /* One line, which may quote paths byte for byte. Called from any thread. */
    void (*message)(void *context, enum lfs_level level, const char *text);
    int (*open_device)(void *context, const char *path, enum lfs_access access,
                       struct lfs_device **device, struct lfs_error *error);
    /* Start no thread: the caller drives all background work, so that a run is repeatable. */
    bool manual;
    /* Sets *port to the drive under a member, or to NULL if the disk is to be modelled. */
    int (*open_port)(void *context, const char *path, struct lfs_port **port);
};

#endif
