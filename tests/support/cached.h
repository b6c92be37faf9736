/* A pool whose last disk is a cache drive, with the files of coded.h. */
#ifndef TESTS_CACHED_H
#define TESTS_CACHED_H

#include "tests/support/coded.h"

#include <coldlfs/check.h>

/* Open, with a cleaner. disk_count leaves the cache drive out; options are between commas. */
void cached_create(struct coded *coded, uint32_t disk_count, const char *code, const char *options);
void cached_adopt(struct coded *coded, struct fixture *fixture, const char *options);

/* For this mount, if there is one, and the next. */
void cached_set(struct coded *coded, const char *options);

void cached_open(struct coded *coded);
void cached_remount(struct coded *coded);

/* A bit for each disk but the cache drive that has seen I/O since the counters were reset. */
uint32_t cached_touched(struct coded *coded);

/* Reads a part of a file, and checks it. */
void cached_read(struct coded *coded, uint32_t file, uint64_t offset_bytes, size_t size_bytes);

/* With the pool closed. The summary of fsck -n --data. */
struct lfs_check_summary cached_fsck(struct coded *coded);

#endif
