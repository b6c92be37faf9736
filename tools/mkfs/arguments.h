/* The command line of mkfs.coldlfs. */
#ifndef TOOLS_MKFS_ARGUMENTS_H
#define TOOLS_MKFS_ARGUMENTS_H

#include <coldlfs/code.h>
#include <coldlfs/format.h>
#include <coldlfs/profile.h>

#define MKFS_PROGRAM "mkfs.coldlfs"

enum mkfs_action {
    MKFS_FORMAT,
    MKFS_HELP,
    MKFS_VERSION,
};

struct mkfs_arguments {
    enum mkfs_action action;
    bool force;
    const char *label;      /* or NULL */
    uint64_t image_bytes;   /* 0 creates no image */
    uint64_t segment_bytes; /* 0 leaves the choice to the pool */
    struct lfs_profile profile;
    struct lfs_code code;
    char *directory; /* absolute, as are the paths */
    char **paths;
    uint32_t disk_count; /* with the cache drives, which come last */
    uint32_t cache_count;
    const char *caches[LFS_CACHE_DRIVES_MAX]; /* as given */
    bool has_cache_profile;
    struct lfs_profile cache_profile;
};

/* Call mkfs_arguments_free() whatever it returns. */
int mkfs_arguments_parse(int argc, char **argv, struct mkfs_arguments *arguments,
                         struct lfs_error *error);
void mkfs_arguments_free(struct mkfs_arguments *arguments);

void mkfs_print_help(void);

#endif
