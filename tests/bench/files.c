/*
 * bench_files fill DIRECTORY COUNT EACH
 *     Makes COUNT small files, EACH to a subdirectory, and prints the mean microseconds.
 * bench_files stat|read|create|rename|unlink DIRECTORY COUNT EACH SAMPLE SEED
 *     Prints the mean microseconds of the operation, on SAMPLE files scattered among those. The
 *     last three work on names of their own, and in that order leave the tree as it was.
 */
#include "fs/base/arith.h"
#include "fs/base/env.h"

#include <err.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define FILE_BYTES 200
/* A prime above any count, so that multiples of it visit each file once, far apart. */
#define STRIDE UINT64_C(2654435761)

struct tree {
    uint64_t count, each;
};

/* Names do not come in sorted order, which would flatter the index. */
static void name_file(const struct tree *tree, uint64_t number, const char *suffix,
                      char path[PATH_MAX])
{
    snprintf(path, PATH_MAX, "%" PRIu64 "/file-%08" PRIx32 ".%s", number / tree->each,
             (uint32_t)(number * STRIDE), suffix);
}

static bool create_file(const char *path, const char *other)
{
    static const char contents[FILE_BYTES] = "a small file";
    const int fd = open(path, O_WRONLY | O_CREAT | O_EXCL, 0644);

    (void)other;
    return fd >= 0 && write(fd, contents, FILE_BYTES) == FILE_BYTES && !close(fd);
}

static bool stat_file(const char *path, const char *other)
{
    struct stat status;

    (void)other;
    return !stat(path, &status) && status.st_size == FILE_BYTES;
}

static bool read_file(const char *path, const char *other)
{
    char contents[FILE_BYTES];
    const int fd = open(path, O_RDONLY);

    (void)other;
    return fd >= 0 && read(fd, contents, FILE_BYTES) == FILE_BYTES && !close(fd);
}

static bool rename_file(const char *path, const char *other)
{
    return !rename(path, other);
}

static bool unlink_file(const char *path, const char *other)
{
    (void)other;
    return !unlink(path);
}

static const struct operation {
    const char *name, *suffix;
    bool (*run)(const char *path, const char *other);
} operations[] = {
    {"stat", "dat", stat_file},     {"read", "dat", read_file},     {"create", "new", create_file},
    {"rename", "new", rename_file}, {"unlink", "old", unlink_file},
};

static lfs_ns_t now_ns(void)
{
    return lfs_monotonic_ns(&(struct lfs_env){0});
}

static void print_mean(lfs_ns_t start_ns, uint64_t count)
{
    printf("%.2f\n", (double)(now_ns() - start_ns) / 1e3 / (double)count);
}

static void fill(const struct tree *tree)
{
    const lfs_ns_t start_ns = now_ns();
    char path[PATH_MAX];

    for (uint64_t number = 0; number < tree->count; number++) {
        snprintf(path, sizeof path, "%" PRIu64, number / tree->each);
        if (number % tree->each == 0 && mkdir(path, 0755))
            err(EXIT_FAILURE, "mkdir %s", path);
        name_file(tree, number, "dat", path);
        if (!create_file(path, NULL))
            err(EXIT_FAILURE, "create %s", path);
    }
    print_mean(start_ns, tree->count);
}

/* Otherwise a tree with more directories would be charged for more first lookups of them. */
static void visit_directories(const struct tree *tree)
{
    char path[PATH_MAX];

    for (uint64_t number = 0; number < tree->count; number += tree->each) {
        snprintf(path, sizeof path, "%" PRIu64 "/.", number / tree->each);
        if (access(path, X_OK))
            err(EXIT_FAILURE, "%s", path);
    }
}

static void measure(const struct tree *tree, const struct operation *operation, uint64_t sample,
                    uint64_t seed)
{
    char path[PATH_MAX], other[PATH_MAX];

    visit_directories(tree);

    const lfs_ns_t start_ns = now_ns();
    for (uint64_t i = seed * sample; i < (seed + 1) * sample; i++) {
        name_file(tree, i * STRIDE % tree->count, operation->suffix, path);
        name_file(tree, i * STRIDE % tree->count, "old", other);
        if (!operation->run(path, other))
            err(EXIT_FAILURE, "%s %s", operation->name, path);
    }
    print_mean(start_ns, sample);
}

static uint64_t positive(const char *text)
{
    char *end;
    const uint64_t number = strtoull(text, &end, 10);

    if (!number || *end)
        errx(EXIT_FAILURE, "%s is not a positive number", text);
    return number;
}

int main(int argc, char **argv)
{
    const bool filling = argc == 5 && !strcmp(argv[1], "fill");

    if (!filling && argc != 7)
        errx(EXIT_FAILURE, "usage: OPERATION DIRECTORY COUNT EACH [SAMPLE SEED]");
    if ((filling && mkdir(argv[2], 0755)) || chdir(argv[2]))
        err(EXIT_FAILURE, "%s", argv[2]);

    const struct tree tree = {positive(argv[3]), positive(argv[4])};
    if (filling) {
        fill(&tree);
        return EXIT_SUCCESS;
    }
    for (size_t i = 0; i < LFS_COUNT_OF(operations); i++) {
        if (!strcmp(argv[1], operations[i].name)) {
            measure(&tree, &operations[i], positive(argv[5]), positive(argv[6]));
            return EXIT_SUCCESS;
        }
    }
    errx(EXIT_FAILURE, "unknown operation %s", argv[1]);
}
