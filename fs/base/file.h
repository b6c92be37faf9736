/* Small files in the pool's directory. */
#ifndef LFS_BASE_FILE_H
#define LFS_BASE_FILE_H

#include <coldlfs/types.h>

#include <limits.h>

int lfs_path_join(char path[PATH_MAX], const char *directory, const char *name);

/* The whole file with a NUL after it, for free(). -EFBIG if it is larger than most_bytes. */
int lfs_file_load(const char *directory, const char *name, size_t most_bytes, uint8_t **data,
                  size_t *size_bytes);

/* Durably, and so that a crash leaves the old contents or the new. Only the owner may read it. */
int lfs_file_replace(const char *directory, const char *name, struct lfs_bytes contents);

/* Durably. A file that is not there is no error. */
int lfs_file_remove(const char *directory, const char *name);

/* Durably. */
int lfs_file_rename(const char *directory, const char *from, const char *to);

int lfs_directory_sync(const char *directory);

#endif
