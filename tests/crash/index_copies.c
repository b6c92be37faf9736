#include "tests/crash/index_copies.h"

#include "fs/base/file.h"
#include "fs/base/hash.h"
#include "fs/index/vet.h"
#include "tests/support/scratch.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* LMDB's two header pages, one of which every commit rewrites. */
#define HEADER_BYTES 8192u

static int open_index(const char *directory)
{
    char path[PATH_MAX];

    assert_int_equal(lfs_path_join(path, directory, LFS_INDEX_FILE), 0);
    return open(path, O_RDONLY | O_CLOEXEC);
}

void index_copy_take(struct index_copy *copy, const char *directory)
{
    const int fd = open_index(directory);
    struct stat status;

    assert_int_equal(fstat(fd, &status), 0);
    copy->size_bytes = (size_t)status.st_size;
    copy->data = reallocarray(copy->data, copy->size_bytes, 1);
    assert_int_equal(read(fd, copy->data, copy->size_bytes), status.st_size);
    close(fd);
}

void index_copy_put_back(const struct index_copy *copy, const char *directory)
{
    const struct lfs_bytes bytes = {copy->data, copy->size_bytes};

    assert_int_equal(lfs_file_replace(directory, LFS_INDEX_FILE, bytes), 0);
}

void index_delete(const char *directory)
{
    assert_int_equal(lfs_file_remove(directory, LFS_INDEX_FILE), 0);
}

static bool has_changed(struct index_copies *copies, const char *directory)
{
    uint8_t header[HEADER_BYTES];
    const int fd = open_index(directory);

    if (fd < 0)
        return false;
    assert_int_equal(read(fd, header, sizeof header), sizeof header);
    close(fd);

    const uint64_t before = copies->last_hash;
    copies->last_hash = lfs_hash(header, sizeof header);
    return copies->last_hash != before;
}

void index_copies_note(struct index_copies *copies, const char *directory, struct random *random)
{
    /* Drawn in any case: the header holds addresses, which must not steer the seeded run. */
    const size_t victim = random_below(random, INDEX_COPIES);

    if (has_changed(copies, directory))
        index_copy_take(&copies->copies[copies->count < INDEX_COPIES ? copies->count++ : victim],
                        directory);
}

void index_copies_free(struct index_copies *copies)
{
    while (copies->count)
        free(copies->copies[--copies->count].data);
}
