/* Years of overwrites on a nearly full pool, in manual mode. It prints the write amplification. */
#include "tests/support/fixture.h"
#include "tests/support/random.h"

#include <coldlfs/stats.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DISKS 8u
#define FILE_BYTES (128 * LFS_KIB)

struct churn {
    struct fixture *fixture;
    uint32_t files, hot_files;
    lfs_ino_t *inos;
    uint64_t *versions;
    uint8_t *data;
    uint64_t stable_touches; /* foreground I/O on a disk that was stable */
    uint64_t quiet_checks;
    double amplification;
};

static struct lfs_stats *take_stats(struct churn *churn)
{
    struct lfs_stats *stats;

    assert_int_equal(lfs_pool_stats(churn->fixture->pool, &stats), 0);
    return stats;
}

/* Every block says whose it is and which version, which is quicker than random bytes. */
static void fill(struct churn *churn, uint32_t file)
{
    const uint64_t tag[2] = {file, churn->versions[file]};

    for (size_t at = 0; at < FILE_BYTES; at += 4096)
        memcpy(churn->data + at, tag, sizeof tag);
}

static void write_file(struct churn *churn, uint32_t file)
{
    churn->versions[file]++;
    fill(churn, file);
    assert_int_equal(fixture_write(churn->fixture, churn->inos[file], 0,
                                   (struct lfs_bytes){churn->data, FILE_BYTES}),
                     0);
}

static void populate(struct churn *churn, enum lfs_clean_policy policy)
{
    struct lfs_space space;
    char name[32];

    churn->fixture = fixture_create(DISKS);
    fixture_start_cleaner(churn->fixture, policy);
    lfs_pool_space(churn->fixture->pool, &space);
    churn->files = space.capacity_bytes * 8 / 10 / FILE_BYTES;
    churn->hot_files = churn->files / 10;
    churn->inos = calloc(churn->files, sizeof *churn->inos);
    churn->versions = calloc(churn->files, sizeof *churn->versions);
    churn->data = calloc(1, FILE_BYTES);
    for (uint32_t file = 0; file < churn->files; file++) {
        snprintf(name, sizeof name, "file-%u", file);
        assert_int_equal(fixture_make(churn->fixture, name,
                                      &(struct lfs_new_inode){.mode = 0100644}, &churn->inos[file]),
                         0);
        write_file(churn, file);
    }
}

/* Every tenth file is hot, so that hot and cold start out mixed on every disk. */
static uint32_t pick_file(const struct churn *churn, struct random *random)
{
    const uint32_t hot = 10 * random_below(random, churn->hot_files);

    return random_below(random, 10) ? hot : hot + 1 + random_below(random, 9);
}

static uint32_t stable_disks(struct churn *churn)
{
    struct lfs_stats *stats = take_stats(churn);
    uint32_t disks = 0;

    for (uint32_t id = 0; id < DISKS; id++)
        disks |= (uint32_t)(stats->disks[id].disk_class == LFS_CLASS_STABLE) << id;
    free(stats);
    return disks;
}

/* A few writes with the cleaner at rest, watched by the rig's counters; then its turn. */
static void churn_a_little(struct churn *churn, struct random *random, uint64_t *written_bytes)
{
    struct fixture *fixture = churn->fixture;
    const uint32_t stable = stable_disks(churn);

    rig_reset_counters(fixture->rig);
    for (int i = 0; i < 8; i++)
        write_file(churn, pick_file(churn, random));
    lfs_pool_step(fixture->pool);
    churn->quiet_checks++;
    churn->stable_touches += (rig_touched(fixture->rig) & stable) != 0;
    rig_advance(fixture->rig, LFS_SECOND / 100);
    while (fixture_step(fixture))
        ;
    *written_bytes += rig_counters(fixture->rig, RIG_ALL).written_bytes;
}

static void run(struct churn *churn, enum lfs_clean_policy policy)
{
    struct random random = {1};
    struct lfs_space space;
    uint64_t written_bytes = 0, user_bytes = 0;

    populate(churn, policy);
    lfs_pool_space(churn->fixture->pool, &space);
    for (; user_bytes < 10 * space.capacity_bytes; user_bytes += 8 * FILE_BYTES)
        churn_a_little(churn, &random, &written_bytes);
    churn->amplification = (double)written_bytes / (double)user_bytes;
}

static double cold_share_on_stable_disks(struct churn *churn)
{
    uint64_t bytes[LFS_DISKS_MAX] = {0}, all = 0, stable = 0;
    const uint32_t disks = stable_disks(churn);

    for (uint32_t file = 0; file < churn->files; file++)
        if (file % 10)
            MUST(churn->fixture, lfs_tree_where(churn->fixture->tree, churn->inos[file], bytes));
    for (uint32_t id = 0; id < DISKS; id++) {
        all += bytes[id];
        stable += disks >> id & 1 ? bytes[id] : 0;
    }
    return (double)stable / (double)all;
}

static void verify_and_end(struct churn *churn)
{
    uint8_t *back = malloc(FILE_BYTES);
    size_t got;

    fixture_remount(churn->fixture);
    for (uint32_t file = 0; file < churn->files; file++) {
        fill(churn, file);
        assert_int_equal(fixture_read(churn->fixture, churn->inos[file], 0, back, FILE_BYTES, &got),
                         0);
        assert_int_equal(got, FILE_BYTES);
        assert_int_equal(memcmp(back, churn->data, FILE_BYTES), 0);
    }
    fixture_destroy(churn->fixture);
    free(back);
    free(churn->data);
    free(churn->versions);
    free(churn->inos);
}

static void skewed_overwrites_leave_cold_data_on_quiet_stable_disks(void **state)
{
    struct churn sorted = {0}, greedy = {0};

    (void)state;
    run(&sorted, LFS_CLEAN_CLASSIFY);
    const double share = cold_share_on_stable_disks(&sorted);
    verify_and_end(&sorted);
    run(&greedy, LFS_CLEAN_GREEDY);
    verify_and_end(&greedy);
    print_message(
        "write amplification %.2f, greedy %.2f; %.1f%% of the cold data is on stable disks; "
        "%ju of %ju bursts of writes touched one\n",
        sorted.amplification, greedy.amplification, 100 * share, (uintmax_t)sorted.stable_touches,
        (uintmax_t)sorted.quiet_checks);
    assert_true(sorted.amplification <= 2.5);
    assert_true(sorted.amplification < greedy.amplification);
    assert_true(share >= 0.9);
    assert_int_equal(sorted.stable_touches, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(skewed_overwrites_leave_cold_data_on_quiet_stable_disks),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
