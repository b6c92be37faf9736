/* What sysfs says about block devices. Nothing here touches a drive. */
#ifndef LFS_DISK_SYSFS_H
#define LFS_DISK_SYSFS_H

#include <coldlfs/types.h>

#include <limits.h>
#include <sys/types.h>

/* Returns true to end the walk. */
typedef bool (*lfs_entry_fn)(void *context, const char *path);

/* Visits a directory's entries in order of name. True if a visit ended the walk. */
bool lfs_each_entry(const char *directory, lfs_entry_fn visit, void *context);

/* The directory of a device. `root` goes before "/sys": empty, but for tests. */
bool lfs_sysfs_find(const char *root, dev_t number, char node[PATH_MAX]);

bool lfs_sysfs_has(const char *node, const char *name);

/* Returns the size of what it read, or 0, and ends it with a NUL. */
size_t lfs_sysfs_read(const char *node, const char *name, char *text, size_t size);

/* UINT64_MAX if there is no such number. */
uint64_t lfs_sysfs_number(const char *node, const char *name);

/* 0 if the directory is not a device's. */
dev_t lfs_sysfs_device_number(const char *node);

/* The device's file under /dev. */
bool lfs_sysfs_device_path(const char *node, char path[PATH_MAX]);

#endif
