#include "tests/support/tree_kit.h"

#include "fs/base/codec.h"
#include "fs/pool/parts.h"

#include <stdlib.h>
#include <sys/stat.h>

#define SETTLE_STEPS 300u

int kit_setup(void **state)
{
    *state = fixture_create(4);
    return 0;
}

int kit_setup_large(void **state)
{
    *state = fixture_format(rig_create(4, 512 * LFS_MIB), 16 * LFS_MIB);
    fixture_open(*state);
    return 0;
}

int kit_teardown(void **state)
{
    kit_check_rows(*state);
    fixture_destroy(*state);
    return 0;
}

struct lfs_chunk kit_chunk_at(struct fixture *fixture, lfs_ino_t ino, uint64_t offset_bytes)
{
    struct lfs_log *log = lfs_pool_log(fixture->pool);
    struct lfs_extent extent = {0};
    struct lfs_chunk chunk;
    size_t count;

    lfs_log_lock(log);
    int err = lfs_index_extents(lfs_log_index(log), ino, offset_bytes, offset_bytes + 1, &extent, 1,
                                &count);
    if (!err)
        err = lfs_index_chunk(lfs_log_index(log), extent.chunk, &chunk);
    lfs_log_unlock(log);
    assert_int_equal(err, 0);
    return chunk;
}

void kit_settle(struct fixture *fixture)
{
    for (uint32_t i = 0; i < SETTLE_STEPS; i++)
        fixture_step(fixture);
}

lfs_ino_t kit_touch(struct fixture *fixture, const char *path)
{
    const struct lfs_new_inode what = {.mode = S_IFREG | 0644};
    lfs_ino_t ino = 0;

    assert_int_equal(fixture_make(fixture, path, &what, &ino), 0);
    return ino;
}

struct lfs_attr kit_attr(struct fixture *fixture, lfs_ino_t ino)
{
    struct lfs_attr attr;

    MUST(fixture, lfs_tree_getattr(fixture->tree, ino, &attr));
    return attr;
}

int kit_truncate(struct fixture *fixture, lfs_ino_t ino, uint64_t size_bytes)
{
    const struct lfs_attr wanted = {.size_bytes = size_bytes};
    struct lfs_attr attr;

    return AWAIT(fixture, lfs_tree_setattr(fixture->tree, ino, LFS_SET_SIZE, &wanted, &attr));
}

int kit_fallocate(struct fixture *fixture, lfs_ino_t ino, uint32_t mode, uint64_t offset_bytes,
                  uint64_t size_bytes)
{
    uint64_t done = 0;
    const int err = AWAIT(
        fixture, lfs_tree_fallocate(fixture->tree, ino, mode, offset_bytes, size_bytes, &done));

    assert_true(err || done == size_bytes);
    return err;
}

void kit_write_text(struct fixture *fixture, lfs_ino_t ino, uint64_t offset_bytes, const char *text)
{
    assert_int_equal(fixture_write(fixture, ino, offset_bytes, lfs_bytes_of_text(text)), 0);
}

void kit_fragment(struct fixture *fixture, lfs_ino_t ino, uint32_t count)
{
    for (uint64_t i = 0; i < count; i++)
        kit_write_text(fixture, ino, 2 * i, "x");
}

void kit_expect(struct fixture *fixture, lfs_ino_t ino, uint64_t offset_bytes, const void *bytes,
                size_t size_bytes)
{
    uint8_t *got = reallocarray(NULL, size_bytes + 1, 1);
    size_t got_bytes;

    assert_non_null(got);
    assert_int_equal(fixture_read(fixture, ino, offset_bytes, got, size_bytes, &got_bytes), 0);
    assert_int_equal(got_bytes, size_bytes);
    assert_int_equal(lfs_bytes_compare((struct lfs_bytes){got, got_bytes},
                                       (struct lfs_bytes){bytes, size_bytes}),
                     0);
    free(got);
}
