/* The fixture's files: whole ones, by path. */
#include "tests/support/fixture.h"
#include "tests/support/random.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define PIECE_BYTES LFS_MIB

static int look_at(struct fixture *fixture, lfs_ino_t directory, const char *name,
                   struct lfs_attr *attr)
{
    const int err = AWAIT(fixture, lfs_tree_lookup(fixture->tree, directory, name, attr));

    if (!err)
        lfs_tree_forget(fixture->tree, attr->ino, 1);
    return err;
}

/* Finds the directory that holds the path's last name, and moves *path to that name. */
static int walk(struct fixture *fixture, const char **path, lfs_ino_t *directory)
{
    *directory = LFS_ROOT_INO;
    for (const char *slash; (slash = strchr(*path, '/')); *path = slash + 1) {
        char name[LFS_NAME_MAX_BYTES + 1] = {0};
        struct lfs_attr attr;

        assert_true(slash - *path <= LFS_NAME_MAX_BYTES);
        memcpy(name, *path, (size_t)(slash - *path));
        const int err = look_at(fixture, *directory, name[0] ? name : ".", &attr);
        if (err)
            return err;
        *directory = attr.ino;
    }
    return 0;
}

int fixture_lookup(struct fixture *fixture, const char *path, struct lfs_attr *attr)
{
    lfs_ino_t directory;
    const int err = walk(fixture, &path, &directory);

    return err ? err : look_at(fixture, directory, *path ? path : ".", attr);
}

lfs_ino_t fixture_ino(struct fixture *fixture, const char *path)
{
    struct lfs_attr attr = {0};

    assert_int_equal(fixture_lookup(fixture, path, &attr), 0);
    return attr.ino;
}

int fixture_make(struct fixture *fixture, const char *path, const struct lfs_new_inode *what,
                 lfs_ino_t *ino)
{
    lfs_ino_t directory;
    struct lfs_attr attr;
    int err = walk(fixture, &path, &directory);

    if (!err)
        err = AWAIT(fixture,
                    lfs_tree_create(fixture->tree, &fixture_caller, directory, path, what, &attr));
    if (err)
        return err;
    lfs_tree_forget(fixture->tree, attr.ino, 1);
    *ino = attr.ino;
    return 0;
}

lfs_ino_t fixture_mkdir(struct fixture *fixture, const char *path)
{
    const struct lfs_new_inode what = {.mode = S_IFDIR | 0755};
    lfs_ino_t ino = 0;

    assert_int_equal(fixture_make(fixture, path, &what, &ino), 0);
    return ino;
}

int fixture_unlink(struct fixture *fixture, const char *path)
{
    lfs_ino_t directory;
    const int err = walk(fixture, &path, &directory);

    return err ? err : AWAIT(fixture, lfs_tree_unlink(fixture->tree, directory, path));
}

int fixture_write(struct fixture *fixture, lfs_ino_t ino, uint64_t offset_bytes,
                  struct lfs_bytes data)
{
    uint64_t done = 0;

    return AWAIT(fixture, lfs_tree_write(fixture->tree, ino, offset_bytes, data, &done));
}

static void gather(void *context, const struct iovec *parts, size_t count)
{
    uint8_t **end = context;

    for (size_t i = 0; i < count; i++)
        *end = mempcpy(*end, parts[i].iov_base, parts[i].iov_len);
}

int fixture_read(struct fixture *fixture, lfs_ino_t ino, uint64_t offset_bytes, void *buffer,
                 size_t size_bytes, size_t *got_bytes)
{
    for (*got_bytes = 0; *got_bytes < size_bytes;) {
        const size_t rest = size_bytes - *got_bytes;
        const size_t wanted = rest < PIECE_BYTES ? rest : PIECE_BYTES;
        uint8_t *const start = (uint8_t *)buffer + *got_bytes;
        uint8_t *end = start;
        const int err =
            AWAIT(fixture, lfs_tree_read(fixture->tree, &fixture_caller, ino,
                                         offset_bytes + *got_bytes, wanted, gather, &end));

        *got_bytes += (size_t)(end - start);
        if (err || end < start + wanted)
            return err;
    }
    return 0;
}

/* reallocarray(), for the reason given in medium.c. */
static uint8_t *contents_of(uint64_t seed, size_t size_bytes, size_t spare_bytes)
{
    uint8_t *data = reallocarray(NULL, size_bytes + spare_bytes + 1, 1);
    struct random random = {seed};

    assert_non_null(data);
    random_fill(&random, data, size_bytes);
    return data;
}

int fixture_put_file(struct fixture *fixture, const char *path, uint64_t seed, size_t size_bytes)
{
    const struct lfs_new_inode what = {.mode = S_IFREG | 0644};
    struct lfs_attr attr;
    int err = fixture_lookup(fixture, path, &attr);

    if (err == -ENOENT)
        err = fixture_make(fixture, path, &what, &attr.ino);
    if (err)
        return err;

    uint8_t *data = contents_of(seed, size_bytes, 0);
    err = fixture_write(fixture, attr.ino, 0, (struct lfs_bytes){data, size_bytes});
    free(data);
    return err;
}

int fixture_check_file(struct fixture *fixture, const char *path, uint64_t seed, size_t size_bytes)
{
    struct lfs_attr attr;
    size_t got_bytes;
    int err = fixture_lookup(fixture, path, &attr);

    if (err)
        return err;

    uint8_t *wanted = contents_of(seed, size_bytes, size_bytes + 1);
    uint8_t *got = wanted + size_bytes;
    err = fixture_read(fixture, attr.ino, 0, got, size_bytes + 1, &got_bytes);
    if (!err && (got_bytes != size_bytes || memcmp(wanted, got, size_bytes) != 0))
        err = -EILSEQ;
    free(wanted);
    return err;
}
