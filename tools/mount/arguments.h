/* The command line of mount.coldlfs, as a person or mount(8) writes it. */
#ifndef TOOLS_MOUNT_ARGUMENTS_H
#define TOOLS_MOUNT_ARGUMENTS_H

#include <coldlfs/options.h>

#define PROGRAM "mount.coldlfs"

enum mount_action {
    MOUNT_RUN,
    MOUNT_HELP,
    MOUNT_VERSION,
};

struct mount_arguments {
    enum mount_action action;
    const char *directory, *mountpoint;
    const char *mount_namespace; /* a path, or NULL */
    bool foreground, verbose, sloppy, remount;
    bool read_only, sync_files, sync_directories;
    bool shared; /* with other users */
    struct lfs_options options;
    bool named[LFS_OPTIONS_MAX]; /* by the index of lfs_options_name() */
    char kernel_options[2048];
};

/* Reorders argv, and points into it. */
int mount_parse_arguments(int argc, char **argv, struct mount_arguments *arguments,
                          struct lfs_error *error);

void mount_print_help(void);

#endif
