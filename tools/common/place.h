/* Checks on a path that is to become a disk, for mkfs and lfsctl. They write nothing. */
#ifndef TOOLS_COMMON_PLACE_H
#define TOOLS_COMMON_PLACE_H

#include "tools/common/footprint.h"

#include <coldlfs/error.h>

/* What a path names: existing storage, or a name still free in an existing directory. */
struct tool_place {
    const char *path;
    bool missing;
    struct stat status;              /* of its directory, if it is missing */
    struct tool_footprint footprint; /* of an existing disk */
};

/* The directory that holds an absolute path, in a buffer of PATH_MAX bytes. Returns it. */
const char *tool_parent(const char *path, char *parent);

int tool_locate(const char *path, struct tool_place *place, struct lfs_error *error);

/* Finds the footprint of one that exists. `advice` is for a path that cannot be a disk. */
int tool_identify(struct tool_place *disk, const char *advice, struct lfs_error *error);

bool tool_same_inode(const struct stat *a, const struct stat *b);
bool tool_same_place(const struct tool_place *a, const struct tool_place *b);

/* Refuses disk number `last` if it is the same storage as one before it. */
int tool_check_named_once(const struct tool_place *disks, uint32_t last, struct lfs_error *error);

/* Refuses a disk that a mount, a pool, a RAID set or a loop device has. */
int tool_check_unused(const struct tool_place *disk, uint64_t *size_bytes, struct lfs_error *error);

#endif
