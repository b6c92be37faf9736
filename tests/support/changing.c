#include "tests/support/changing.h"

#include <coldlfs/check.h>

#include <unistd.h>

#define MOST_ROUNDS 100000u

void changing_create(struct coded *coded, const char *code, uint32_t disk_count, bool threads)
{
    struct rig *rig = rig_create(disk_count, LFS_DISK_MIN_BYTES);

    if (threads)
        rig_use_threads(rig);
    *coded =
        (struct coded){.disk_count = disk_count, .fixture = fixture_format_coded(rig, 0, code)};
    assert_int_equal(lfs_code_parse(code, &coded->code, NULL), 0);
    coded->fixture->options.cache_bytes = 0;
    changing_open(coded);
}

void changing_open(struct coded *coded)
{
    struct fixture *fixture = coded->fixture;
    const struct lfs_open_request request = {.directory = fixture->directory,
                                             .options = fixture->options};
    struct lfs_error error = {0};
    struct lfs_pool *pool;

    if (lfs_pool_recover(fixture->env, &request, &pool, &error))
        fail_msg("%s", error.cause);
    fixture_adopt(fixture, pool);
    fixture_start_cleaner(fixture, LFS_CLEAN_CLASSIFY);
    fixture->step_steward = lfs_steward_step;
    fixture->stop_steward = lfs_steward_stop;
    assert_int_equal(lfs_steward_start(pool, fixture->cleaner, &fixture->steward), 0);
}

void changing_defer_parity(struct coded *coded)
{
    coded->fixture->options.parity = LFS_PARITY_DEFERRED;
    assert_int_equal(lfs_pool_configure(coded->fixture->pool, &coded->fixture->options, NULL), 0);
}

void changing_store(struct coded *coded, uint32_t count)
{
    while (count--)
        coded_put(coded, coded->file_count, CHANGING_FILE_BYTES);
    assert_int_equal(fixture_sync(coded->fixture), 0);
}

uint32_t changing_blank(struct coded *coded, uint64_t size_bytes)
{
    coded->disk_count++;
    return rig_add_disk(coded->fixture->rig, size_bytes);
}

int changing_add(struct coded *coded, uint32_t rig_disk, const struct lfs_profile *profile,
                 struct lfs_added *added)
{
    struct fixture *fixture = coded->fixture;
    struct lfs_profile usual;
    struct lfs_added ignored;
    const struct lfs_add_request request = {.paths = &rig_paths(fixture->rig)[rig_disk],
                                            .disk_count = 1,
                                            .profile = profile ? profile : &usual};

    assert_int_equal(lfs_profile_load(LFS_DEFAULT_PROFILE, &usual, NULL), 0);
    return AWAIT(fixture, lfs_pool_add(fixture->pool, &request, added ? added : &ignored, NULL));
}

int changing_replace(struct coded *coded, lfs_disk_id_t disk, uint32_t rig_disk)
{
    const struct lfs_replace_request request = {.disk = disk,
                                                .path = rig_paths(coded->fixture->rig)[rig_disk]};
    bool ours;

    return lfs_steward_replace(coded->fixture->steward, &request, &ours, NULL);
}

int changing_retire(struct coded *coded, lfs_disk_id_t disk)
{
    struct lfs_forecast forecast;

    return lfs_steward_retire(coded->fixture->steward, disk, false, &forecast, NULL);
}

int changing_migrate(struct coded *coded, double worst_percent)
{
    const struct lfs_migrate_request request = {.worst_percent = worst_percent};
    struct lfs_forecast forecast;

    return lfs_steward_migrate(coded->fixture->steward, &request, &forecast, NULL);
}

void changing_work(struct coded *coded)
{
    uint64_t turn = 0;

    for (uint32_t file = 0; file < coded->file_count; file++)
        turn += coded->seeds[file];

    const uint32_t written = (uint32_t)(turn * 7 / 3 % coded->file_count);
    const uint32_t checked = (written + 1) % coded->file_count;
    coded_put(coded, written, CHANGING_FILE_BYTES);
    assert_int_equal(coded_check(coded, checked), coded->seeds[checked] ? 0 : -ENOENT);
}

struct lfs_steward_status changing_finish(struct coded *coded, bool busy)
{
    const bool manual = coded->fixture->env->manual;
    struct lfs_steward_status status;

    for (uint32_t round = 0;; round++) {
        lfs_steward_status(coded->fixture->steward, &status);
        if (!status.running)
            break;
        assert_true(round < MOST_ROUNDS);
        if (busy && round % 16 == 1)
            changing_work(coded);
        if (manual)
            fixture_step(coded->fixture);
        else
            usleep(1000);
    }
    if (status.result)
        fail_msg("%s", status.error.cause);
    return status;
}

struct lfs_added changing_bring_in(struct coded *coded, const struct lfs_profile *profile)
{
    struct lfs_added added;

    assert_int_equal(
        changing_add(coded, changing_blank(coded, LFS_DISK_MIN_BYTES), profile, &added), 0);
    return added;
}

void changing_take_out(struct coded *coded, lfs_disk_id_t disk)
{
    assert_int_equal(changing_retire(coded, disk), 0);
    changing_finish(coded, true);
    assert_null(changing_disk(coded, disk));
    rig_unplug(coded->fixture->rig, disk);
    assert_int_equal(coded_stats(coded)->health, LFS_POOL_OK);
}

const struct lfs_disk_stats *changing_disk(struct coded *coded, lfs_disk_id_t id)
{
    const struct lfs_stats *stats = coded_stats(coded);

    for (uint32_t i = 0; i < stats->disk_count; i++)
        if (stats->disks[i].id == id)
            return &stats->disks[i];
    return NULL;
}

static void refuse_finding(void *context, const struct lfs_finding *finding)
{
    (void)context;
    print_error("fsck: %s: %s\n", finding->name, finding->detail);
}

void changing_close_clean(struct coded *coded)
{
    const struct lfs_check_request request = {
        .directory = coded->fixture->directory, .data = true, .observer.finding = refuse_finding};
    struct lfs_check_summary summary;

    fixture_close(coded->fixture);
    assert_int_equal(lfs_check(coded->fixture->env, &request, &summary, NULL), 0);
    assert_int_equal(summary.remaining, 0);
}

void changing_survives(struct coded *coded, uint32_t absent)
{
    coded_unplug(coded, absent);
    coded_rebuild(coded, absent);
    assert_int_equal(fixture_try_open(coded->fixture, LFS_OPEN_READ, NULL), 0);
    coded_check_all(coded);
    fixture_close(coded->fixture);
    coded_unplug(coded, 0);
}
