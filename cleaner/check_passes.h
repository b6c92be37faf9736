/* fsck's passes. All but the last two need the log's lock. */
#ifndef LFS_CLEANER_CHECK_PASSES_H
#define LFS_CLEANER_CHECK_PASSES_H

#include "cleaner/checker.h"

int lfs_check_chunk_places(struct lfs_checker *checker);
int lfs_check_names(struct lfs_checker *checker);
int lfs_check_stray_rows(struct lfs_checker *checker);
int lfs_check_files(struct lfs_checker *checker);
int lfs_check_chunk_references(struct lfs_checker *checker);
int lfs_check_directory_names(struct lfs_checker *checker);
int lfs_check_links(struct lfs_checker *checker);
int lfs_check_directories(struct lfs_checker *checker);
int lfs_check_segments(struct lfs_checker *checker);

/* Runs those above, in the order that their repairs need. */
int lfs_check_rows(struct lfs_checker *checker);

/* Names each file that cannot be read in full; with data, after reading every chunk. */
int lfs_check_damage(struct lfs_checker *checker, bool data);

#endif
