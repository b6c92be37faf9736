/* What the tests of the tree and the cache share. What does not return a code asserts. */
#ifndef TESTS_TREE_KIT_H
#define TESTS_TREE_KIT_H

#include "fs/index/rows.h"
#include "tests/support/fixture.h"

/* Gives each test a pool of four disks, and checks its rows afterwards. */
#define TREE_TEST(test) cmocka_unit_test_setup_teardown(test, kit_setup, kit_teardown)
/* The same on larger disks, whose segments allow chunks of the full size. */
#define LARGE_TREE_TEST(test)                                                                      \
    {                                                                                              \
#test " (large chunks)", test, kit_setup_large, kit_teardown, NULL                         \
    }
int kit_setup(void **state);
int kit_setup_large(void **state);
int kit_teardown(void **state);

/* Fails the test unless the rows keep every invariant that fsck and the cleaner rely on. */
void kit_check_rows(struct fixture *fixture);
uint64_t kit_count_rows(struct fixture *fixture, enum lfs_table table);

/* The chunk that holds this byte of the file. */
struct lfs_chunk kit_chunk_at(struct fixture *fixture, lfs_ino_t ino, uint64_t offset_bytes);

/* Takes enough steps for the reaper and the read-ahead to finish. Time stands still. */
void kit_settle(struct fixture *fixture);

/* An empty file, with no reference left. */
lfs_ino_t kit_touch(struct fixture *fixture, const char *path);
struct lfs_attr kit_attr(struct fixture *fixture, lfs_ino_t ino);
int kit_truncate(struct fixture *fixture, lfs_ino_t ino, uint64_t size_bytes);
int kit_fallocate(struct fixture *fixture, lfs_ino_t ino, uint32_t mode, uint64_t offset_bytes,
                  uint64_t size_bytes);
void kit_write_text(struct fixture *fixture, lfs_ino_t ino, uint64_t offset_bytes,
                    const char *text);

/* Writes 'x' at every even offset below 2 * count: that many extents. */
void kit_fragment(struct fixture *fixture, lfs_ino_t ino, uint32_t count);

/* Fails the test unless the file holds these bytes there. */
void kit_expect(struct fixture *fixture, lfs_ino_t ino, uint64_t offset_bytes, const void *bytes,
                size_t size_bytes);

#endif
