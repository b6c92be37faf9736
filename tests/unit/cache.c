/* The page cache as a reader meets it. Every claim about a disk is by the rig's own counters. */
#include "fs/cache/cache.h"
#include "fs/base/arith.h"
#include "fs/pool/parts.h"
#include "tests/support/random.h"
#include "tests/support/tree_kit.h"

#include <stdio.h>

#define SMALL_BYTES 5000u
#define STEP_BYTES (128 * LFS_KIB)

static void put(struct fixture *f, const char *path, size_t size_bytes)
{
    assert_int_equal(fixture_put_file(f, path, (uint8_t)path[0], size_bytes), 0);
}

/* Returns how many reads it took, read-ahead included. */
static uint64_t check(struct fixture *f, const char *path, size_t size_bytes)
{
    rig_reset_counters(f->rig);
    assert_int_equal(fixture_check_file(f, path, (uint8_t)path[0], size_bytes), 0);
    kit_settle(f);
    return rig_counters(f->rig, RIG_ALL).reads;
}

static void put_small_files(struct fixture *f, uint32_t count)
{
    char name[16];

    for (uint32_t i = 0; i < count; i++) {
        snprintf(name, sizeof name, "%u", i);
        assert_int_equal(fixture_put_file(f, name, i, SMALL_BYTES), 0);
    }
}

static int check_small_file(struct fixture *f, uint32_t number)
{
    char name[16];

    snprintf(name, sizeof name, "%u", number);
    return fixture_check_file(f, name, number, SMALL_BYTES);
}

/* As the kernel reads: in small pieces, while the background gets its turns. */
static void read_range(struct fixture *f, lfs_ino_t ino, uint64_t from_bytes, uint64_t to_bytes)
{
    static uint8_t buffer[STEP_BYTES];
    size_t got_bytes;

    for (uint64_t at = from_bytes; at < to_bytes; at += STEP_BYTES) {
        const size_t size_bytes = lfs_min(STEP_BYTES, to_bytes - at);

        assert_int_equal(fixture_read(f, ino, at, buffer, size_bytes, &got_bytes), 0);
        assert_int_equal(got_bytes, size_bytes);
        fixture_step(f);
    }
}

static void remount(struct fixture *f, uint64_t cache_bytes)
{
    f->options.cache_bytes = cache_bytes;
    f->options.idle_rule = LFS_IDLE_FIXED;
    f->options.idle_ns = 60 * LFS_SECOND;
    f->options.model_spinup_ns = 5 * LFS_SECOND;
    fixture_remount(f);
    rig_reset_counters(f->rig);
}

static void pass_time(struct fixture *f, uint32_t seconds)
{
    for (uint32_t i = 0; i < seconds; i += 5) {
        rig_advance(f->rig, 5 * LFS_SECOND);
        fixture_step(f);
    }
}

static struct lfs_disk_power power_of(struct fixture *f, lfs_disk_id_t disk)
{
    struct lfs_disk_power disks[4];

    lfs_shelf_status(lfs_log_shelf(lfs_pool_log(f->pool)), disks, 4);
    return disks[disk];
}

static void let_all_sleep(struct fixture *f)
{
    pass_time(f, 3600);
    for (lfs_disk_id_t disk = 0; disk < 4; disk++)
        assert_int_equal(power_of(f, disk).state, LFS_POWER_STANDBY);
    rig_reset_counters(f->rig);
}

static void a_second_read_touches_no_disk_and_wakes_none(void **state)
{
    struct fixture *f = *state;

    put(f, "large", 5 * LFS_MIB + 1);
    put(f, "small", 10);
    remount(f, 64 * LFS_MIB);
    assert_true(check(f, "large", 5 * LFS_MIB + 1) + check(f, "small", 10) > 0);
    let_all_sleep(f);

    const double accesses = power_of(f, 0).access_count;
    assert_int_equal(check(f, "large", 5 * LFS_MIB + 1) + check(f, "small", 10), 0);
    assert_int_equal(power_of(f, 0).state, LFS_POWER_STANDBY);
    assert_true(power_of(f, 0).access_count <= accesses);
}

static void a_scan_flushes_no_hot_file_and_leaves_room_for_a_new_one(void **state)
{
    struct fixture *f = *state;

    put(f, "hot", 4 * LFS_MIB);
    put(f, "scan", 40 * LFS_MIB);
    put(f, "new", 6 * LFS_MIB);
    remount(f, 16 * LFS_MIB);
    check(f, "hot", 4 * LFS_MIB);
    check(f, "hot", 4 * LFS_MIB);
    read_range(f, fixture_ino(f, "scan"), 0, 40 * LFS_MIB);
    assert_int_equal(check(f, "hot", 4 * LFS_MIB), 0);
    assert_true(check(f, "new", 6 * LFS_MIB) > 0);
    assert_int_equal(check(f, "new", 6 * LFS_MIB), 0);
}

static void data_of_a_sleeping_disk_outlives_a_scan_of_the_head(void **state)
{
    struct fixture *f = *state;

    put(f, "cold", 4 * LFS_MIB);
    put(f, "filler", 64 * LFS_MIB);
    put(f, "head", 30 * LFS_MIB);
    f->options.on_percent = 0;
    f->options.head_idle_ns = LFS_NEVER;
    remount(f, 16 * LFS_MIB);
    check(f, "cold", 4 * LFS_MIB);
    pass_time(f, 600);
    assert_true(power_of(f, kit_chunk_at(f, fixture_ino(f, "head"), 0).place.disk).kept);
    assert_true(check(f, "head", 30 * LFS_MIB) > 0);
    assert_int_equal(check(f, "cold", 4 * LFS_MIB), 0);
}

static void the_cache_can_be_turned_off_and_on_while_mounted(void **state)
{
    struct fixture *f = *state;

    put(f, "f", 2 * LFS_MIB + 100);
    remount(f, 64 * LFS_MIB);
    check(f, "f", 2 * LFS_MIB + 100);
    f->options.cache_bytes = 0;
    assert_int_equal(lfs_pool_configure(f->pool, &f->options, NULL), 0);
    for (uint32_t i = 0; i < 2; i++) {
        check(f, "f", 2 * LFS_MIB + 100);
        assert_true(rig_counters(f->rig, RIG_ALL).read_bytes > 2 * LFS_MIB);
    }
    f->options.cache_bytes = 8 * LFS_MIB;
    assert_int_equal(lfs_pool_configure(f->pool, &f->options, NULL), 0);
    check(f, "f", 2 * LFS_MIB + 100);
    assert_int_equal(check(f, "f", 2 * LFS_MIB + 100), 0);
}

static void small_files_in_order_take_few_large_reads(void **state)
{
    struct fixture *f = *state;

    put_small_files(f, 2000);
    remount(f, 64 * LFS_MIB);
    for (uint32_t i = 0; i < 2000; i++)
        assert_int_equal(check_small_file(f, i), 0);

    const struct rig_counters counters = rig_counters(f->rig, RIG_ALL);
    assert_true(counters.read_bytes / counters.reads > 512 * LFS_KIB);
    assert_true(counters.read_bytes < 2000 * SMALL_BYTES / 4 * 5);
}

static void a_sequential_reader_finds_its_bytes_loaded_and_loaded_once(void **state)
{
    struct fixture *f = *state;

    put(f, "f", 24 * LFS_MIB);
    remount(f, 64 * LFS_MIB);
    read_range(f, fixture_ino(f, "f"), 0, 2 * LFS_MIB);
    assert_true(rig_counters(f->rig, RIG_ALL).read_bytes >= 8 * LFS_MIB);
    read_range(f, fixture_ino(f, "f"), 2 * LFS_MIB, 24 * LFS_MIB);
    assert_true(rig_counters(f->rig, RIG_ALL).read_bytes < 25 * LFS_MIB);
}

/* Puts 100 small files, and returns where the middle of number 50 is on disk 0. */
static uint64_t prepare_victim(struct fixture *f)
{
    uint8_t bytes[SMALL_BYTES];
    uint64_t offset_bytes;
    uint32_t disk;

    put_small_files(f, 100);
    remount(f, 64 * LFS_MIB);
    random_fill(&(struct random){50}, bytes, sizeof bytes);
    assert_true(rig_find(f->rig, (struct lfs_bytes){bytes, sizeof bytes}, &disk, &offset_bytes));
    assert_int_equal(disk, 0);
    return offset_bytes + SMALL_BYTES / 2;
}

static void a_flipped_byte_costs_one_file_alone(void **state)
{
    struct fixture *f = *state;
    const uint64_t offset_bytes = prepare_victim(f);

    rig_flip(f->rig, 0, offset_bytes);
    for (uint32_t i = 0; i < 100; i++)
        assert_int_equal(check_small_file(f, i), i == 50 ? -EIO : 0);
    assert_int_equal(check_small_file(f, 50), -EIO);
    rig_flip(f->rig, 0, offset_bytes);
    assert_int_equal(check_small_file(f, 50), 0);
}

static void a_bad_sector_costs_only_the_files_in_it(void **state)
{
    struct fixture *f = *state;

    rig_set_bad_range(f->rig, 0, prepare_victim(f), 1);
    for (uint32_t i = 0; i < 100; i++)
        if (i != 49 && i != 51) /* one of these shares the block */
            assert_int_equal(check_small_file(f, i), i == 50 ? -EIO : 0);
    assert_true(rig_counters(f->rig, RIG_ALL).read_bytes < 4 * LFS_MIB);
}

/* As if the cleaner had moved the chunk, and its segment been reused, since the lookup. */
static void a_chunk_that_has_moved_is_looked_up_again_and_is_no_damage(void **state)
{
    struct fixture *f = *state;
    struct lfs_log *log = lfs_pool_log(f->pool);
    struct lfs_piece piece = {.size_bytes = 1};
    uint8_t byte;
    const struct lfs_cache_read read = {
        .size_bytes = 1, .file_bytes = 1, .pieces = &piece, .piece_count = 1, .copy = &byte};
    struct lfs_cache *cache;
    size_t count;

    put(f, "f", SMALL_BYTES);
    assert_int_equal(fixture_sync(f), 0);

    const struct lfs_place place = kit_chunk_at(f, fixture_ino(f, "f"), 0).place;
    lfs_log_lock(log);
    const int err = lfs_index_chunks_at(lfs_log_index(log), &place, &piece.source, 1, &count);
    lfs_log_unlock(log);
    assert_true(!err && count == 1);
    assert_int_equal(lfs_cache_create(log, LFS_MIB, &cache), 0);
    piece.source.chunk.place.slot++;
    assert_int_equal(lfs_cache_read(cache, &read), -LFS_EMOVED);
    assert_false(rig_said(f->rig, "damaged"));
    piece.source.chunk.place.slot--;
    piece.source.chunk.checksum++;
    assert_int_equal(lfs_cache_read(cache, &read), -EIO);
    assert_true(rig_said(f->rig, "damaged"));
    lfs_cache_destroy(cache);
}

/* A file on two sleeping disks. Returns where its part on disk 1 starts. */
static uint64_t prepare_straddler(struct fixture *f, lfs_ino_t *ino)
{
    uint64_t bytes_by_disk[LFS_DISKS_MAX] = {0};

    put(f, "f", 80 * LFS_MIB);
    remount(f, 32 * LFS_MIB);
    let_all_sleep(f);
    *ino = fixture_ino(f, "f");
    MUST(f, lfs_tree_where(f->tree, *ino, bytes_by_disk));
    assert_int_equal(bytes_by_disk[0] + bytes_by_disk[1], 80 * LFS_MIB);
    return bytes_by_disk[0];
}

static void refuse_delivery(void *context, const struct iovec *parts, size_t count)
{
    (void)context;
    (void)parts;
    fail_msg("%zu parts came from a sleeping disk", count);
}

static void the_disks_of_one_read_wake_together(void **state)
{
    struct fixture *f = *state;
    lfs_ino_t ino;
    const uint64_t seam_bytes = prepare_straddler(f, &ino);

    assert_int_equal(
        lfs_tree_read(f->tree, &fixture_caller, ino, seam_bytes - 1, 2, refuse_delivery, NULL),
        -LFS_EWAIT);
    assert_int_equal(power_of(f, 0).state, LFS_POWER_WAKING);
    assert_int_equal(power_of(f, 1).state, LFS_POWER_WAKING);
}

static void a_short_read_near_the_seam_wakes_no_second_disk(void **state)
{
    struct fixture *f = *state;
    lfs_ino_t ino;
    const uint64_t seam_bytes = prepare_straddler(f, &ino);

    read_range(f, ino, seam_bytes - 4 * LFS_MIB, seam_bytes);
    kit_settle(f);
    assert_int_equal(rig_touched(f->rig), 1);
    assert_int_equal(power_of(f, 1).state, LFS_POWER_STANDBY);
}

static void a_long_read_wakes_the_next_disk_just_before_it_is_needed(void **state)
{
    struct fixture *f = *state;
    struct lfs_wake wakes[LFS_WAKES_KEPT];
    lfs_ino_t ino;
    const uint64_t seam_bytes = prepare_straddler(f, &ino);

    read_range(f, ino, 0, seam_bytes / 2);
    assert_int_equal(power_of(f, 1).state, LFS_POWER_STANDBY);
    read_range(f, ino, seam_bytes / 2, seam_bytes - 4 * LFS_MIB);
    pass_time(f, 10);
    assert_int_equal(power_of(f, 1).state, LFS_POWER_ON);

    const size_t count = lfs_pool_wakes(f->pool, wakes, LFS_WAKES_KEPT);
    assert_true(count > 0 && wakes[count - 1].reason == LFS_WAKE_READ_AHEAD);
}

static void a_wake_fetches_the_rest_of_the_file_and_its_neighbours(void **state)
{
    struct fixture *f = *state;

    put(f, "before", 3000);
    put(f, "file", 600 * LFS_KIB);
    put(f, "after", 3000);
    put(f, "large", 10 * LFS_MIB);
    remount(f, 128 * LFS_MIB);
    let_all_sleep(f);
    read_range(f, fixture_ino(f, "file"), 0, 100);
    let_all_sleep(f);
    assert_int_equal(check(f, "before", 3000) + check(f, "after", 3000), 0);
    read_range(f, fixture_ino(f, "large"), 5 * LFS_MIB, 5 * LFS_MIB + 100);
    let_all_sleep(f);
    assert_int_equal(check(f, "large", 10 * LFS_MIB), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TREE_TEST(a_second_read_touches_no_disk_and_wakes_none),
        LARGE_TREE_TEST(a_second_read_touches_no_disk_and_wakes_none),
        TREE_TEST(a_scan_flushes_no_hot_file_and_leaves_room_for_a_new_one),
        LARGE_TREE_TEST(a_scan_flushes_no_hot_file_and_leaves_room_for_a_new_one),
        TREE_TEST(data_of_a_sleeping_disk_outlives_a_scan_of_the_head),
        TREE_TEST(the_cache_can_be_turned_off_and_on_while_mounted),
        LARGE_TREE_TEST(the_cache_can_be_turned_off_and_on_while_mounted),
        TREE_TEST(small_files_in_order_take_few_large_reads),
        TREE_TEST(a_sequential_reader_finds_its_bytes_loaded_and_loaded_once),
        LARGE_TREE_TEST(a_sequential_reader_finds_its_bytes_loaded_and_loaded_once),
        TREE_TEST(a_flipped_byte_costs_one_file_alone),
        TREE_TEST(a_bad_sector_costs_only_the_files_in_it),
        TREE_TEST(a_chunk_that_has_moved_is_looked_up_again_and_is_no_damage),
        TREE_TEST(the_disks_of_one_read_wake_together),
        TREE_TEST(a_short_read_near_the_seam_wakes_no_second_disk),
        TREE_TEST(a_long_read_wakes_the_next_disk_just_before_it_is_needed),
        TREE_TEST(a_wake_fetches_the_rest_of_the_file_and_its_neighbours),
        LARGE_TREE_TEST(a_wake_fetches_the_rest_of_the_file_and_its_neighbours),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
