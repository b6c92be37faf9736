#include "fs/index/vet.h"

#include "fs/base/arith.h"
#include "fs/base/codec.h"
#include "fs/base/file.h"
#include "fs/index/child.h"
#include "fs/index/tally.h"

#include <coldlfs/error.h>

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SEAL_BYTES 192u

static int describe(const char *path, char seal[SEAL_BYTES])
{
    struct stat status;

    if (stat(path, &status))
        return -errno;
    snprintf(seal, SEAL_BYTES, "%ju %jd %jd.%09ld %jd.%09ld\n", (uintmax_t)status.st_ino,
             (intmax_t)status.st_size, (intmax_t)status.st_mtim.tv_sec, status.st_mtim.tv_nsec,
             (intmax_t)status.st_ctim.tv_sec, status.st_ctim.tv_nsec);
    return 0;
}

/* The tables that a mount acts on unasked. A segment whose row is hidden would pass for free. */
static int add_vital_sum(const char *path, char seal[SEAL_BYTES])
{
    static const enum lfs_table vital[] = {LFS_TABLE_MEMBER, LFS_TABLE_ORPHAN, LFS_TABLE_SEGMENT};
    const size_t length = strlen(seal);
    struct lfs_store *store = NULL;
    uint64_t sum = 0;
    int err = lfs_store_open(path, LFS_STORE_READ, &store);

    for (size_t i = 0; i < LFS_COUNT_OF(vital) && !err; i++)
        err = lfs_tally_table(store, vital[i], &sum);
    lfs_store_close(store);
    snprintf(seal + length, SEAL_BYTES - length, "%" PRIu64 "\n", sum);
    return err;
}

struct claim {
    const char *path;
    const char *seal;
};

static int test_claim(const void *context)
{
    const struct claim *claim = context;
    char seal[SEAL_BYTES] = "";

    if (describe(claim->path, seal) || strncmp(claim->seal, seal, strlen(seal)))
        return -LFS_EINDEX;
    return add_vital_sum(claim->path, seal) || strcmp(claim->seal, seal) ? -LFS_EINDEX : 0;
}

bool lfs_vet_is_sealed(const char *directory)
{
    char path[PATH_MAX];
    uint8_t *stored;
    size_t size;

    if (lfs_path_join(path, directory, LFS_INDEX_FILE) ||
        lfs_file_load(directory, LFS_INDEX_SEAL_FILE, SEAL_BYTES, &stored, &size))
        return false;

    const struct claim claim = {path, (const char *)stored};
    const int err = lfs_run_in_child(test_claim, &claim, -LFS_EINDEX);
    free(stored);
    return !err;
}

int lfs_vet_seal(const char *directory)
{
    char path[PATH_MAX];
    char seal[SEAL_BYTES] = "";
    struct stat status;
    int err = lfs_path_join(path, directory, LFS_INDEX_FILE);

    if (err)
        return err;
    if (stat(path, &status))
        return -errno;

    /* Dated back, so that even a write within the clock's present tick changes the time. */
    const struct timespec times[] = {{.tv_nsec = UTIME_OMIT}, {.tv_sec = status.st_mtime - 2}};
    err = utimensat(AT_FDCWD, path, times, 0) ? -errno : describe(path, seal);
    if (!err)
        err = add_vital_sum(path, seal);
    return err ? err : lfs_file_replace(directory, LFS_INDEX_SEAL_FILE, lfs_bytes_of_text(seal));
}

int lfs_vet_unseal(const char *directory)
{
    return lfs_file_remove(directory, LFS_INDEX_SEAL_FILE);
}

struct paths {
    const char *source;
    const char *copy; /* or NULL */
};

static int walk_file(const void *context)
{
    const struct paths *paths = context;
    struct lfs_store *store = NULL;
    struct lfs_store *copy = NULL;
    int err = lfs_store_open(paths->source, LFS_STORE_READ, &store);

    if (err)
        return err == -EACCES || err == -EMFILE || err == -ENFILE ? err : -LFS_EINDEX;
    if (paths->copy)
        err = lfs_store_open(paths->copy, LFS_STORE_CREATE, &copy);
    if (!err)
        err = copy ? lfs_store_copy(store, copy) : lfs_tally_store(store);
    lfs_store_close(copy);
    lfs_store_close(store);
    return err;
}

static int walk_in_child(const char *path, const char *copy_path)
{
    return lfs_run_in_child(walk_file, &(const struct paths){path, copy_path}, -LFS_EINDEX);
}

int lfs_vet_check(const char *directory)
{
    char path[PATH_MAX];
    const int err = lfs_path_join(path, directory, LFS_INDEX_FILE);

    return err ? err : walk_in_child(path, NULL);
}

int lfs_vet_rewrite(const char *directory)
{
    char path[PATH_MAX];
    char draft[PATH_MAX];

    if (lfs_path_join(path, directory, LFS_INDEX_FILE) ||
        lfs_path_join(draft, directory, LFS_INDEX_DRAFT_FILE))
        return -ENAMETOOLONG;

    int err = walk_in_child(path, draft);
    if (!err)
        err = lfs_file_rename(directory, LFS_INDEX_DRAFT_FILE, LFS_INDEX_FILE);
    if (err)
        unlink(draft);
    return err;
}
