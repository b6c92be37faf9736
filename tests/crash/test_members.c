/*
 * Power cuts while the membership changes. Each change is run once to count its writes and flushes,
 * and then cut at some of them, half of those in a label; LFS_TEST_EVERY_CUT=1 takes them all. The
 * pool's directory is put back as it was at the cut, or lost.
 */
#include "fs/base/arith.h"
#include "fs/base/file.h"
#include "tests/support/changing.h"
#include "tests/support/random.h"

#include <coldlfs/check.h>

#include <stdlib.h>
#include <string.h>

#define BIT(disk) (1u << (disk))
#define CUTS_EACH (LFS_TEST_CUTS / 200)
#define EVENTS_MAX 1024u

enum action {
    ADD,
    GROW,
    REPLACE,
    RETIRE,
    MIGRATE
};

struct change {
    const char *code;
    uint32_t disk_count, added; /* before it begins */
    enum action action;
    lfs_disk_id_t disk;
    uint32_t missing; /* throughout */
    uint32_t victim;  /* lost afterwards */
};

static const char *const kept_files[] = {"members", "members.job", "clean.job"};

struct run {
    const struct change *change;
    struct coded coded;
    uint32_t blank;
    uint64_t events, cut_at;
    uint64_t label_count, labels[EVENTS_MAX];
    uint8_t *files[LFS_COUNT_OF(kept_files)];
    size_t sizes[LFS_COUNT_OF(kept_files)];
};

static void watch(void *context, struct rig_event *event)
{
    struct run *run = context;

    event->cut = ++run->events == run->cut_at;
    if (event->kind == RIG_WRITE && run->label_count < EVENTS_MAX &&
        (event->offset_bytes < LFS_LABEL_AREA_BYTES ||
         event->offset_bytes >= LFS_DISK_MIN_BYTES - LFS_LABEL_AREA_BYTES))
        run->labels[run->label_count++] = run->events;
    for (size_t i = 0; event->cut && i < LFS_COUNT_OF(kept_files); i++)
        if (lfs_file_load(run->coded.fixture->directory, kept_files[i], LFS_MIB, &run->files[i],
                          &run->sizes[i]))
            run->files[i] = NULL;
}

static void put_files_back(struct run *run)
{
    const char *directory = run->coded.fixture->directory;

    for (size_t i = 0; i < LFS_COUNT_OF(kept_files); i++) {
        const struct lfs_bytes contents = {run->files[i], run->sizes[i]};

        assert_int_equal(contents.data ? lfs_file_replace(directory, kept_files[i], contents)
                                       : lfs_file_remove(directory, kept_files[i]),
                         0);
        free(run->files[i]);
    }
}

static void prepare(struct run *run)
{
    const struct change *change = run->change;
    struct coded *coded = &run->coded;

    changing_create(coded, change->code, change->disk_count, false);
    changing_store(coded, 2);
    for (uint32_t i = 0; i < change->added; i++)
        assert_int_equal(changing_add(coded, changing_blank(coded, LFS_DISK_MIN_BYTES), NULL, NULL),
                         0);
    run->blank = changing_blank(coded, LFS_DISK_MIN_BYTES);
    fixture_close(coded->fixture);
    coded_unplug(coded, change->missing);
    coded->fixture->options.grow_percent = change->action == GROW ? 0 : 90;
    changing_open(coded);
}

/* Asks for the change unless it has been made. */
static int begin(struct run *run)
{
    const struct change *change = run->change;
    struct coded *coded = &run->coded;
    const struct lfs_disk_stats *disk = changing_disk(coded, change->disk);

    switch (change->action) {
    case ADD:
        return disk ? 0 : changing_add(coded, run->blank, NULL, NULL);
    case REPLACE:
        return strcmp(disk->path, rig_paths(coded->fixture->rig)[run->blank])
                   ? changing_replace(coded, change->disk, run->blank)
                   : 0;
    case RETIRE:
        return disk ? changing_retire(coded, change->disk) : 0;
    case MIGRATE:
        return disk->live_bytes ? changing_migrate(coded, 1) : 0;
    default:
        return 0;
    }
}

static void run_until_dark(struct run *run)
{
    struct fixture *fixture = run->coded.fixture;
    struct lfs_steward_status status = {.running = true};

    rig_watch(fixture->rig, watch, run);
    if (begin(run))
        assert_true(rig_is_dark(fixture->rig));
    while (status.running && !rig_is_dark(fixture->rig)) {
        fixture_step(fixture);
        lfs_steward_status(fixture->steward, &status);
    }
    rig_watch(fixture->rig, NULL, NULL);
}

static void complete(struct run *run)
{
    const struct change *change = run->change;
    struct coded *coded = &run->coded;

    changing_open(coded);
    coded_check_all(coded);
    changing_finish(coded, false);
    assert_int_equal(begin(run), 0);
    changing_finish(coded, false);
    changing_store(coded, 1);
    if (change->action == ADD || change->action == GROW)
        coded_clean(coded, 0); /* so that the new disk is relied on */
    assert_int_equal(coded_stats(coded)->health, LFS_POOL_OK);
    changing_close_clean(coded);
    changing_survives(coded, change->missing | change->victim);
}

static void expect_torn_label(void *context, const struct lfs_finding *finding)
{
    const struct run *run = context;

    if (!run->change->missing || strcmp(finding->name, "disk-missing") != 0)
        assert_string_equal(finding->name, "superblock");
}

/* Only the roster knew that a superblock was being written, so a torn copy is left to fsck. */
static void rebuild(struct run *run)
{
    struct lfs_check_summary summary;

    coded_rebuild(&run->coded, run->change->missing);

    const struct lfs_check_request request = {.directory = run->coded.fixture->directory,
                                              .repair = true,
                                              .observer = {run, expect_torn_label, NULL}};
    assert_int_equal(lfs_check(run->coded.fixture->env, &request, &summary, NULL), 0);
}

static void cut(const struct change *change, uint64_t at, uint64_t seed, bool directory_lost)
{
    struct run run = {.change = change, .cut_at = at};

    if (getenv("LFS_TEST_VERBOSE"))
        print_message("cut at %ju, seed %ju, lost %d\n", (uintmax_t)at, (uintmax_t)seed,
                      directory_lost);
    prepare(&run);
    run_until_dark(&run);
    assert_true(rig_is_dark(run.coded.fixture->rig));
    fixture_abandon(run.coded.fixture);
    rig_power_cycle(run.coded.fixture->rig, seed);
    put_files_back(&run);
    if (directory_lost)
        rebuild(&run);
    complete(&run);
    fixture_destroy(run.coded.fixture);
}

static void no_cut_loses_a_file_or_stops_the_change(void **state)
{
    struct run whole = {.change = *state};
    struct random random = {whole.change->action + whole.change->disk_count};
    const bool every = getenv("LFS_TEST_EVERY_CUT");

    prepare(&whole);
    run_until_dark(&whole);
    fixture_destroy(whole.coded.fixture);
    assert_true(whole.events > 4);
    for (uint64_t i = 0; i < (every ? 2 * whole.events : CUTS_EACH); i++) {
        const uint64_t label =
            whole.labels[random_below(&random, whole.label_count)] + random_below(&random, 2);
        const uint64_t at = every                    ? i / 2 + 1
                            : i % 4 < 2 && label > 1 ? lfs_min(label, whole.events)
                                                     : random_between(&random, 1, whole.events);

        cut(whole.change, at, random_next(&random), i % 2);
    }
}

#define CHANGE(name, ...)                                                                          \
    {                                                                                              \
        name, no_cut_loses_a_file_or_stops_the_change, NULL, NULL, &(struct change)                \
        {                                                                                          \
            __VA_ARGS__                                                                            \
        }                                                                                          \
    }

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        CHANGE("a_cut_add_loses_nothing", "none", 1, 0, ADD, 1, 0, 0),
        CHANGE("a_cut_add_to_a_group_loses_nothing", "rs:2+1", 2, 0, ADD, 2, 0, BIT(2)),
        CHANGE("a_cut_growth_loses_nothing", "rs:1+1", 2, 2, GROW, 2, 0, BIT(2)),
        CHANGE("a_cut_copy_loses_nothing", "none", 1, 0, REPLACE, 0, 0, BIT(0)),
        CHANGE("a_cut_rebuild_of_data_loses_nothing", "rs:2+1", 3, 0, REPLACE, 0, BIT(0), BIT(2)),
        CHANGE("a_cut_copy_of_parity_loses_nothing", "rs:1+1", 2, 0, REPLACE, 1, 0, BIT(0)),
        CHANGE("a_cut_rebuild_of_parity_loses_nothing", "rs:1+2", 3, 0, REPLACE, 1, BIT(1),
               BIT(0) | BIT(2)),
        CHANGE("a_cut_retirement_loses_nothing", "none", 1, 1, RETIRE, 0, 0, BIT(0)),
        CHANGE("a_cut_retirement_from_a_group_loses_nothing", "rs:2+1", 3, 0, RETIRE, 0, 0,
               BIT(0) | BIT(1)),
        CHANGE("a_cut_inheritance_loses_nothing", "rs:1+1", 2, 1, RETIRE, 1, 0, BIT(0) | BIT(1)),
        CHANGE("a_cut_dissolution_loses_nothing", "rs:1+1", 4, 0, RETIRE, 1, 0, BIT(1) | BIT(2)),
        CHANGE("a_cut_migration_loses_nothing", "rs:2+1", 3, 0, MIGRATE, 0, 0, BIT(1)),
    };

    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
