/* Where to look for a disk that is no longer at its path. */
#ifndef LFS_DISK_SEARCH_H
#define LFS_DISK_SEARCH_H

#include <coldlfs/types.h>

/* Returns true to end the search. */
typedef bool (*lfs_candidate_fn)(void *context, const char *path);

/*
 * Names the files beside old_path, and if that was under /dev or led there the block devices, that
 * have exactly this size. Opens none of them, so that the search wakes no stranger.
 */
void lfs_disk_search(const char *old_path, uint64_t size_bytes, lfs_candidate_fn visit,
                     void *context);

#endif
