#include "tests/fuzz/seeds.h"

#include "fs/base/file.h"
#include "fs/disk/ledger.h"
#include "fs/log/mark.h"
#include "fs/pool/roster.h"
#include "tests/crash/actions.h"
#include "tests/support/cached.h"

#include <stdlib.h>
#include <string.h>

#define SEED_MAX_BYTES 16384u
#define ROWS_PER_TABLE 8u

struct harvest {
    seed_fn take;
    void *context;
    struct lfs_identity pool;
    enum lfs_table table;
    unsigned rows;
};

static void take(const struct harvest *harvest, const char *target, const void *data, size_t size)
{
    if (size <= SEED_MAX_BYTES)
        harvest->take(harvest->context, target, (struct lfs_bytes){data, size});
}

static void take_write(void *context, struct rig_event *event)
{
    const struct harvest *harvest = context;
    const uint8_t *data = event->data.data;
    struct lfs_header header;

    if (event->kind != RIG_WRITE)
        return;
    if (!memcmp(data, LFS_STAMP_MAGIC, LFS_MAGIC_BYTES))
        take(harvest, "stamp", data, 64);
    if (!memcmp(data, LFS_STASH_MAGIC, LFS_MAGIC_BYTES))
        take(harvest, "directory", data, 256);
    if (!memcmp(data, LFS_SIGHTINGS_MAGIC, LFS_MAGIC_BYTES))
        take(harvest, "sightings", data, 64);
    if (lfs_header_unpack(data, &harvest->pool, &header))
        return;
    take(harvest, "header", data, LFS_BATCH_HEADER_BYTES);
    take(harvest, "records", data + LFS_BATCH_HEADER_BYTES + header.data_bytes,
         header.record_bytes);
}

static int take_row(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    struct harvest *harvest = context;
    uint8_t packed[SEED_MAX_BYTES];
    struct lfs_packer out = {.data = packed, .capacity = sizeof packed};

    lfs_pack_fixed(&out, harvest->table, 1);
    lfs_pack_sized(&out, key);
    lfs_pack_raw(&out, value.data, value.size);
    if (!out.failed)
        take(harvest, "row", packed, out.size);
    return ++harvest->rows < ROWS_PER_TABLE ? 0 : LFS_SCAN_STOP;
}

static void take_index(struct harvest *harvest, const char *directory)
{
    struct lfs_index *index;

    assert_int_equal(lfs_index_open(directory, LFS_INDEX_INSPECT, true, &index), 0);
    take(harvest, "mark", lfs_index_mark(index).data, lfs_index_mark(index).size);
    for (harvest->table = 0; harvest->table < LFS_TABLES; harvest->table++) {
        harvest->rows = 0;
        assert_true(lfs_index_scan(index, harvest->table, NULL, NULL, take_row, harvest) >= 0);
    }
    lfs_index_close(index, LFS_INDEX_DROP);
}

static void take_file(const struct harvest *harvest, const char *target, const char *directory,
                      const char *name)
{
    uint8_t *data;
    size_t size;

    assert_int_equal(lfs_file_load(directory, name, SEED_MAX_BYTES, &data, &size), 0);
    take(harvest, target, data, size);
    free(data);
}

static void take_label(struct harvest *harvest, const uint8_t *block)
{
    struct lfs_super super;

    assert_int_equal(lfs_super_unpack(block, &super), 0);
    harvest->pool = super.pool;
    take(harvest, "superblock", block, 1200);
    take(harvest, "profile", super.member.profile, strlen(super.member.profile));
}

static void take_cache_drive(struct harvest *harvest)
{
    struct coded coded;

    cached_create(&coded, 1, "none", "");
    for (uint32_t file = 0; file < 4; file++)
        coded_put(&coded, file, 1000);
    cached_remount(&coded);
    rig_watch(coded.fixture->rig, take_write, harvest);
    coded_check_all(&coded);
    fixture_close(coded.fixture);
    fixture_destroy(coded.fixture);
}

static void take_map_page(void *context, struct rig_event *event)
{
    if (event->kind == RIG_WRITE && !memcmp(event->data.data, LFS_MAP_MAGIC, LFS_MAGIC_BYTES))
        take(context, "map-page", event->data.data, 1024);
}

static void take_map(struct harvest *harvest)
{
    struct fixture *fixture =
        fixture_format_coded(rig_create(3, LFS_DISK_MIN_BYTES), LFS_MIB, "rs:2+1");

    fixture_open(fixture);
    rig_watch(fixture->rig, take_map_page, harvest);
    assert_int_equal(fixture_put_file(fixture, "file", 1, 3 * LFS_MIB), 0);
    fixture_close(fixture);
    fixture_destroy(fixture);
}

void seeds_harvest(seed_fn take_seed, void *context)
{
    static const struct shape shape = {"fuzz seeds", 2, LFS_MIB, 2, 64 * LFS_KIB};
    struct harvest harvest = {.take = take_seed, .context = context};
    struct coverage coverage = {0};
    struct trial *trial = trial_create(&shape, 1, &coverage);
    struct fixture *fixture = trial->fixture;

    take_label(&harvest, rig_bytes(fixture->rig, 0));
    rig_watch(fixture->rig, take_write, &harvest);
    /* Early, while a whole snapshot is small enough for a seed. */
    trial_work(trial, 10);
    lfs_cleaner_request(fixture->cleaner, 0, NULL);
    for (unsigned i = 0; i < 100; i++)
        trial_wait(trial, i);
    trial_work(trial, 300);
    action_unmount(trial);
    trial_require_sound(trial);
    take_index(&harvest, fixture->directory);
    take_file(&harvest, "members", fixture->directory, LFS_ROSTER_FILE);
    take_file(&harvest, "ledger", fixture->directory, LFS_LEDGER_NAME);
    trial_destroy(trial);
    take_cache_drive(&harvest);
    take_map(&harvest);
}
