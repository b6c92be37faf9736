#include "fs/cache/streams.h"
#include "tests/support/scratch.h"

#define CACHE_BYTES (256 * LFS_MIB)
#define READ_BYTES (128 * LFS_KIB)

struct work {
    uint64_t file_bytes, neighbour_bytes;
    uint64_t furthest_wake_bytes;
};

static void read_at(struct lfs_streams *streams, lfs_ino_t ino, uint64_t offset_bytes, bool fresh)
{
    const struct lfs_served_read read = {.ino = ino,
                                         .offset_bytes = offset_bytes,
                                         .size_bytes = READ_BYTES,
                                         .file_bytes = 100 * LFS_GIB,
                                         .fresh = fresh};

    lfs_streams_note_read(streams, &read, CACHE_BYTES);
}

static struct work drain(struct lfs_streams *streams)
{
    struct work work = {0};
    struct lfs_ahead_job job;

    while (lfs_streams_next_job(streams, &job)) {
        if (job.kind == LFS_AHEAD_FILE)
            work.file_bytes += job.size_bytes;
        else if (job.kind == LFS_AHEAD_NEIGHBOURS)
            work.neighbour_bytes += job.size_bytes;
        else
            work.furthest_wake_bytes = job.offset_bytes;
    }
    return work;
}

static struct work read_head(uint64_t size_bytes, bool fresh)
{
    struct lfs_streams streams = {0};

    for (uint64_t at = 0; at < size_bytes; at += READ_BYTES)
        read_at(&streams, 2, at, fresh);
    return drain(&streams);
}

static void the_window_grows_with_the_run_up_to_a_bound(void **state)
{
    (void)state;
    assert_int_equal(read_head(READ_BYTES, true).file_bytes, 0);
    assert_int_equal(read_head(LFS_MIB, true).file_bytes, 4 * LFS_MIB);
    assert_int_equal(read_head(LFS_GIB, true).file_bytes, 16 * LFS_MIB);
}

static void only_a_long_run_looks_for_the_next_disk(void **state)
{
    (void)state;
    assert_int_equal(read_head(4 * LFS_MIB, true).furthest_wake_bytes, 0);
    assert_int_equal(read_head(16 * LFS_MIB, true).furthest_wake_bytes, 20 * LFS_MIB);
    assert_int_equal(read_head(20 * LFS_GIB, true).furthest_wake_bytes, 22 * LFS_GIB);
}

static void rereading_cached_bytes_asks_for_nothing(void **state)
{
    const struct work work = read_head(64 * LFS_MIB, false);

    (void)state;
    assert_int_equal(work.file_bytes + work.neighbour_bytes + work.furthest_wake_bytes, 0);
}

static void scattered_or_repeated_reads_are_no_stream(void **state)
{
    struct lfs_streams streams = {0};

    (void)state;
    for (uint64_t i = 0; i < 500; i++) {
        read_at(&streams, 2, (i * 37 % 501) * 100 * LFS_MIB, true);
        read_at(&streams, 3, 0, true);
    }

    const struct work work = drain(&streams);
    assert_int_equal(work.file_bytes + work.furthest_wake_bytes, 0);
}

static void readers_of_one_wake_share_a_quarter_of_the_cache(void **state)
{
    (void)state;
    for (lfs_ino_t readers = 1; readers <= 40; readers += 13) {
        struct lfs_streams streams = {0};

        for (lfs_ino_t ino = 1; ino <= readers; ino++)
            lfs_streams_note_wake(&streams, ino, 0);
        for (lfs_ino_t ino = 1; ino <= readers; ino++)
            read_at(&streams, ino, 0, true);

        const struct work work = drain(&streams);
        assert_true(work.neighbour_bytes > 0);
        assert_in_range(work.file_bytes + work.neighbour_bytes, CACHE_BYTES / 8, CACHE_BYTES / 4);
    }
}

static void a_paused_stream_goes_on_where_it_stopped(void **state)
{
    struct lfs_streams streams = {0};
    struct lfs_ahead_job job, again;

    (void)state;
    for (uint64_t at = 0; at < LFS_MIB; at += READ_BYTES)
        read_at(&streams, 2, at, true);
    assert_true(lfs_streams_next_job(&streams, &job));
    assert_true(lfs_streams_next_job(&streams, &job));
    lfs_streams_pause(&streams, &job);
    assert_false(lfs_streams_next_job(&streams, &again));
    read_at(&streams, 2, LFS_MIB, true);
    assert_true(lfs_streams_next_job(&streams, &again));
    assert_int_equal(again.offset_bytes, job.offset_bytes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_window_grows_with_the_run_up_to_a_bound),
        cmocka_unit_test(only_a_long_run_looks_for_the_next_disk),
        cmocka_unit_test(rereading_cached_bytes_asks_for_nothing),
        cmocka_unit_test(scattered_or_repeated_reads_are_no_stream),
        cmocka_unit_test(readers_of_one_wake_share_a_quarter_of_the_cache),
        cmocka_unit_test(a_paused_stream_goes_on_where_it_stopped),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
