/* Which of a new pool's disks do what. Pure. */
#ifndef LFS_POOL_LAYOUT_H
#define LFS_POOL_LAYOUT_H

#include "fs/log/label.h"

/* Whether this many disks can be cut into groups: all whole but the last, which lacks only data. */
int lfs_layout_check(const struct lfs_code *code, uint32_t disk_count, struct lfs_error *error);

/* Sets the size, role, seat and slots of one disk, given the sizes of all. */
void lfs_layout_member(const struct lfs_identity *pool, const uint64_t *sizes_bytes,
                       uint32_t disk_count, lfs_disk_id_t disk, struct lfs_member *member);

#endif
