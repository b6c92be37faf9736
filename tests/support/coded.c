#include "tests/support/coded.h"

#include <coldlfs/check.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *name_of(uint32_t file)
{
    static char name[32];

    snprintf(name, sizeof name, "file-%u", file);
    return name;
}

void coded_create(struct coded *coded, const char *code)
{
    *coded = (struct coded){0};
    assert_int_equal(lfs_code_parse(code, &coded->code, NULL), 0);
    coded->disk_count = coded->code.data + coded->code.parity;
    coded->fixture =
        fixture_format_coded(rig_create(coded->disk_count, LFS_DISK_MIN_BYTES), 0, code);
    coded->fixture->options.cache_bytes = 4 * LFS_MIB;
    fixture_open(coded->fixture);
    fixture_start_cleaner(coded->fixture, LFS_CLEAN_CLASSIFY);
}

void coded_put(struct coded *coded, uint32_t file, size_t size_bytes)
{
    assert_true(file < CODED_FILES_MAX && size_bytes >= coded->sizes[file]);
    coded->seeds[file] += 1 + (uint64_t)file * 1000;
    coded->sizes[file] = size_bytes;
    coded->file_count = file < coded->file_count ? coded->file_count : file + 1;
    assert_int_equal(
        fixture_put_file(coded->fixture, name_of(file), coded->seeds[file], size_bytes), 0);
}

void coded_delete(struct coded *coded, uint32_t file)
{
    assert_int_equal(fixture_unlink(coded->fixture, name_of(file)), 0);
    coded->seeds[file] = coded->sizes[file] = 0;
}

int coded_check(struct coded *coded, uint32_t file)
{
    return fixture_check_file(coded->fixture, name_of(file), coded->seeds[file],
                              coded->sizes[file]);
}

void coded_check_all(struct coded *coded)
{
    for (uint32_t file = 0; file < coded->file_count; file++)
        assert_int_equal(coded_check(coded, file), coded->seeds[file] ? 0 : -ENOENT);
}

const struct lfs_stats *coded_stats(struct coded *coded)
{
    static struct lfs_stats *stats;

    free(stats);
    stats = NULL;
    assert_int_equal(lfs_pool_stats(coded->fixture->pool, &stats), 0);
    return stats;
}

void coded_fill_until(struct coded *coded, lfs_disk_id_t head)
{
    while (!coded_stats(coded)->disks[head].head)
        coded_put(coded, coded->file_count, 2 * LFS_MIB + 12345);
}

void coded_clean(struct coded *coded, lfs_disk_id_t disk)
{
    struct lfs_clean_status status = {.running = true};

    assert_int_equal(lfs_cleaner_request(coded->fixture->cleaner, disk, NULL), 0);
    while (status.running) {
        fixture_step(coded->fixture);
        lfs_cleaner_status(coded->fixture->cleaner, &status);
    }
    assert_int_equal(status.result, 0);
}

void coded_pass(struct coded *coded, lfs_ns_t duration_ns)
{
    for (int i = 0; i < 20; i++) {
        rig_advance(coded->fixture->rig, duration_ns / 20);
        fixture_step(coded->fixture);
    }
}

uint32_t coded_where(struct coded *coded, uint32_t file)
{
    uint64_t bytes[LFS_DISKS_MAX] = {0};
    const lfs_ino_t ino = fixture_ino(coded->fixture, name_of(file));
    uint32_t disks = 0;

    MUST(coded->fixture, lfs_tree_where(coded->fixture->tree, ino, bytes));
    for (uint32_t disk = 0; disk < RIG_DISKS_MAX; disk++)
        disks |= (uint32_t)(bytes[disk] != 0) << disk;
    return disks;
}

void coded_unplug(struct coded *coded, uint32_t disks)
{
    for (uint32_t disk = 0; disk < coded->disk_count; disk++)
        (disks >> disk & 1 ? rig_unplug : rig_plug)(coded->fixture->rig, disk);
    coded->fixture->options.degraded = disks != 0;
}

void coded_rebuild(struct coded *coded, uint32_t absent)
{
    struct fixture *fixture = coded->fixture;
    const char *paths[RIG_DISKS_MAX];
    struct lfs_rebuild_request request = {.paths = paths};
    struct lfs_check_summary summary;
    struct lfs_error error = {0};

    scratch_destroy(fixture->directory);
    request.directory = fixture->directory = scratch_create();
    for (uint32_t disk = coded->disk_count; disk--;)
        if (!(absent >> disk & 1))
            paths[request.disk_count++] = rig_paths(fixture->rig)[disk];
    if (lfs_rebuild(fixture->env, &request, &summary, &error))
        fail_msg("%s", error.cause);
}
