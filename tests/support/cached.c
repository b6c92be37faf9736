#include "tests/support/cached.h"

#include "tests/support/random.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void cached_set(struct coded *coded, const char *options)
{
    struct fixture *fixture = coded->fixture;
    char *copy = strdup(options), *rest = copy;

    assert_non_null(copy);
    while (rest && *rest)
        assert_int_equal(lfs_options_set(&fixture->options, strsep(&rest, ","), false, NULL), 0);
    free(copy);
    if (fixture->pool)
        assert_int_equal(lfs_pool_configure(fixture->pool, &fixture->options, NULL), 0);
}

void cached_open(struct coded *coded)
{
    fixture_open(coded->fixture);
    fixture_start_cleaner(coded->fixture, LFS_CLEAN_CLASSIFY);
}

void cached_remount(struct coded *coded)
{
    fixture_close(coded->fixture);
    cached_open(coded);
}

void cached_adopt(struct coded *coded, struct fixture *fixture, const char *options)
{
    *coded = (struct coded){.fixture = fixture, .disk_count = rig_disk_count(fixture->rig)};
    fixture->options.cache_bytes = 4 * LFS_MIB;
    cached_set(coded, options);
    cached_open(coded);
}

void cached_create(struct coded *coded, uint32_t disk_count, const char *code, const char *options)
{
    cached_adopt(coded,
                 fixture_format_cached(rig_create(disk_count + 1, LFS_DISK_MIN_BYTES), 0, code, 1),
                 options);
}

uint32_t cached_touched(struct coded *coded)
{
    return rig_touched(coded->fixture->rig) & ~(1u << (coded->disk_count - 1));
}

void cached_read(struct coded *coded, uint32_t file, uint64_t offset_bytes, size_t size_bytes)
{
    uint8_t *wanted = malloc(offset_bytes + size_bytes), *got = malloc(size_bytes);
    char name[32];
    size_t got_bytes;

    snprintf(name, sizeof name, "file-%u", file);
    random_fill(&(struct random){coded->seeds[file]}, wanted, offset_bytes + size_bytes);
    assert_int_equal(fixture_read(coded->fixture, fixture_ino(coded->fixture, name), offset_bytes,
                                  got, size_bytes, &got_bytes),
                     0);
    assert_true(got_bytes == size_bytes || offset_bytes + got_bytes == coded->sizes[file]);
    assert_true(!memcmp(got, wanted + offset_bytes, got_bytes));
    free(wanted);
    free(got);
}

struct lfs_check_summary cached_fsck(struct coded *coded)
{
    const struct lfs_check_request request = {.directory = coded->fixture->directory, .data = true};
    struct lfs_check_summary summary;

    assert_int_equal(lfs_check(coded->fixture->env, &request, &summary, NULL), 0);
    return summary;
}
