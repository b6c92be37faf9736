/*
 * Where a disk's bytes really are, once links, partitions and loop devices are seen through. Two
 * names whose footprints overlap are the same storage.
 */
#ifndef TOOLS_COMMON_FOOTPRINT_H
#define TOOLS_COMMON_FOOTPRINT_H

#include <coldlfs/types.h>

#include <limits.h>
#include <sys/stat.h>

#define TOOL_STACK_MAX 8u

struct tool_footprint {
    dev_t device; /* the drive; with an inode, the file system */
    ino_t inode;  /* 0 for a drive */
    uint64_t offset_bytes, size_bytes;
    dev_t through[TOOL_STACK_MAX]; /* the block devices on the way there */
    uint32_t depth;
    char image[PATH_MAX]; /* the file behind a loop device, if it can be reached; else empty */
};

/* Of a block device or a regular file. Reads none of its contents. */
void tool_footprint_of(const struct stat *status, struct tool_footprint *footprint);

bool tool_footprints_overlap(const struct tool_footprint *a, const struct tool_footprint *b);

/* Finds a loop device that offers the same bytes, apart from those the disk is reached through. */
bool tool_find_loop(const struct tool_footprint *footprint, char loop_path[PATH_MAX]);

#endif
