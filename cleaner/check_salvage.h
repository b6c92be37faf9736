/* Making lost inodes again, and giving nameless ones a name. */
#ifndef LFS_CLEANER_CHECK_SALVAGE_H
#define LFS_CLEANER_CHECK_SALVAGE_H

#include "cleaner/checker.h"

/*
 * Reports that `witness` shows an inode of this type to be missing, and puts one in its place that
 * only the pool's owner may use. A regular file is flagged as damaged.
 */
int lfs_salvage_inode(struct lfs_checker *checker, lfs_ino_t ino, uint32_t type,
                      const char *witness);

/* Reports the inode as unreachable, and adds it to /lost+found. */
int lfs_salvage_unreachable(struct lfs_checker *checker, lfs_ino_t ino, struct lfs_mend *mend,
                            const char *reason);

/* Loads the directory, and takes from that copy a cookie that none of its entries has. */
int lfs_salvage_cookie(struct lfs_checker *checker, lfs_ino_t directory, struct lfs_inode *inode,
                       uint64_t *cookie);

#endif
