/* What the second level needs to know of whole files. Any thread may call, with no lock held. */
#ifndef LFS_CACHE_HEADS_H
#define LFS_CACHE_HEADS_H

#include "fs/cache/load.h"

struct lfs_levels {
    struct lfs_log *log;
    struct lfs_pages *pages;
    struct lfs_loader *loader;
    struct lfs_second *second;
};

/*
 * Stashes the rest of a file's head, from this offset, as far as that wakes nothing: the next
 * program to look at the file may read a little further than this one did.
 */
void lfs_heads_complete(const struct lfs_levels *levels, lfs_ino_t ino, uint64_t from_bytes);

/* Whether seeing the file read once more could get it stashed, and would wake nothing. */
bool lfs_heads_would_learn(const struct lfs_levels *levels, lfs_ino_t ino, uint64_t file_bytes);

#endif
