/* The command line of fsck.coldlfs. */
#ifndef TOOLS_FSCK_ARGUMENTS_H
#define TOOLS_FSCK_ARGUMENTS_H

#include <coldlfs/error.h>
#include <coldlfs/types.h>

#define FSCK_PROGRAM "fsck.coldlfs"

enum fsck_action {
    FSCK_CHECK,
    FSCK_GLANCE,
    FSCK_REBUILD,
    FSCK_HELP,
    FSCK_VERSION,
};

struct fsck_arguments {
    enum fsck_action action;
    bool repair, data;
    const char *pool;
    char *const *disks;
    uint32_t disk_count;
};

int fsck_parse(int argc, char **argv, struct fsck_arguments *arguments, struct lfs_error *error);
void fsck_print_help(void);

#endif
