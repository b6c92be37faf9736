/*
 * Where a disk's bytes really are, once links, partitions and loop devices are seen through. Two
 * names whose footprints overlap are the same storage.
 */
#ifndef TOOLS_MKFS_FOOTPRINT_H
#define TOOLS_MKFS_FOOTPRINT_H

#include <coldlfs/types.h>

#include <limits.h>
#include <sys/stat.h>

#define MKFS_STACK_MAX 8u

struct mkfs_footprint {
    dev_t device; /* the drive; with an inode, the file system */
    ino_t inode;  /* 0 for a drive */
    uint64_t offset_bytes, size_bytes;
    dev_t through[MKFS_STACK_MAX]; /* the block devices on the way there */
    uint32_t depth;
    char image[PATH_MAX]; /* the file behind a loop device, if it can be reached; else empty */
};

/* Of a block device or a regular file. Reads none of its contents. */
void mkfs_footprint_of(const struct stat *status, struct mkfs_footprint *footprint);

bool mkfs_footprints_overlap(const struct mkfs_footprint *a, const struct mkfs_footprint *b);

/* Finds a loop device that offers the same bytes, apart from those the disk is reached through. */
bool mkfs_find_loop(const struct mkfs_footprint *footprint, char loop_path[PATH_MAX]);

#endif
