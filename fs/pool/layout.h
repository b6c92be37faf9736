/* Which of a new pool's disks do what. Pure. */
#ifndef LFS_POOL_LAYOUT_H
#define LFS_POOL_LAYOUT_H

#include "fs/log/label.h"
#include "fs/pool/roster.h"

#include <coldlfs/options.h>

/* Whether this many disks can be cut into groups: all whole but the last, which lacks only data. */
int lfs_layout_check(const struct lfs_code *code, uint32_t disk_count, struct lfs_error *error);

/* Whether a disk of this size can be a member. */
int lfs_layout_check_size(const char *path, uint64_t size_bytes, uint32_t segment_bytes,
                          enum lfs_role role, struct lfs_error *error);

/* Sets the size, role, seat and slots of one disk, given the sizes of all. */
void lfs_layout_member(const struct lfs_identity *pool, const uint64_t *sizes_bytes,
                       uint32_t disk_count, lfs_disk_id_t disk, struct lfs_member *member);

/* The same for a cache drive, which is in no group. */
void lfs_layout_cache_drive(uint32_t segment_bytes, uint64_t size_bytes, struct lfs_member *member);

int lfs_layout_check_cache_drives(uint32_t count, struct lfs_error *error);

/* Refuses stage_writes unless some member could take the head. */
int lfs_layout_check_staging(const struct lfs_roster *roster, const struct lfs_options *options,
                             struct lfs_error *error);

#endif
