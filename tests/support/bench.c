#include "tests/support/bench.h"

#include "fs/base/env.h"
#include "fs/base/units.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define STEP_NS (200 * LFS_MILLISECOND)
#define AWAIT_MILLISECONDS 60000u

static lfs_ns_t read_monotonic(void *context)
{
    static const struct lfs_env real;
    struct bench *bench = context;

    bench->clock_reads++;
    return bench->env.manual ? bench->now_ns : lfs_monotonic_ns(&real);
}

static lfs_ns_t read_wall(void *context)
{
    return ((struct bench *)context)->wall_ns;
}

static void take_message(void *context, enum lfs_level level, const char *text)
{
    struct bench *bench = context;

    (void)level;
    pthread_mutex_lock(&bench->lock);
    const size_t used = strlen(bench->said);
    snprintf(bench->said + used, sizeof bench->said - used, "%s\n", text);
    pthread_mutex_unlock(&bench->lock);
}

static int open_port(void *context, const char *path, struct lfs_port **port)
{
    struct bench *bench = context;
    const uint32_t number = bench->drive_of[strtoul(strrchr(path, '/') + 1, NULL, 10)];
    struct bench_drive *drive = &bench->drives[number];

    *port = drive->kind == BENCH_IMAGE ? NULL : bench_port(drive, number);
    return 0;
}

static int verify(void *context, lfs_disk_id_t disk, struct lfs_device *device)
{
    struct bench *bench = context;
    uint8_t block[LFS_BLOCK_BYTES];
    const int err = device->ops->read(device, block, sizeof block, 0);

    bench->verifications++;
    return bench->foreign[disk] ? -ENODEV : err;
}

int bench_setup(void **state)
{
    struct bench *bench = calloc(1, sizeof *bench);

    assert_non_null(bench);
    bench->env = (struct lfs_env){.context = bench,
                                  .monotonic_ns = read_monotonic,
                                  .wall_ns = read_wall,
                                  .message = take_message,
                                  .open_port = open_port,
                                  .manual = true};
    bench->wall_ns = 1700000000 * LFS_SECOND;
    bench->directory = scratch_create();
    for (uint32_t i = 0; i < BENCH_DISKS_MAX; i++)
        bench->drive_of[i] = i;
    lfs_event_init(&bench->progress);
    pthread_mutex_init(&bench->lock, NULL);
    *state = bench;
    return 0;
}

int bench_teardown(void **state)
{
    struct bench *bench = *state;

    bench_close(bench);
    scratch_destroy(bench->directory);
    lfs_event_destroy(&bench->progress);
    pthread_mutex_destroy(&bench->lock);
    free(bench);
    return 0;
}

void bench_use_threads(struct bench *bench)
{
    bench->env.manual = false;
}

static void set_options(struct bench *bench, const char *options)
{
    char copy[1024];
    char *rest = copy;
    struct lfs_error error;

    snprintf(copy, sizeof copy, "%s", options);
    while (rest && *rest)
        if (lfs_options_set(&bench->options, strsep(&rest, ","), false, &error))
            fail_msg("%s", error.cause);
}

static void attach_disk(struct bench *bench, uint32_t id)
{
    char path[32];
    struct lfs_shelf_disk disk = {.uuid.bytes = {(uint8_t)(bench->first_uuid + id)},
                                  .path = path,
                                  .verified = !bench->unverified[id]};

    snprintf(path, sizeof path, "/bench/%u", id);
    assert_int_equal(lfs_profile_load(LFS_DEFAULT_PROFILE, &disk.profile, NULL), 0);
    if (!bench->missing[id])
        disk.device = bench_device(&bench->drives[bench->drive_of[id]]);
    assert_int_equal(lfs_shelf_attach(bench->shelf, &disk), 0);
}

void bench_attach(struct bench *bench, uint32_t disk_count, const char *options)
{
    const struct lfs_shelf_config config = {.env = &bench->env,
                                            .options = &bench->options,
                                            .progress = &bench->progress,
                                            .directory = bench->directory,
                                            .persist = true,
                                            .verify = verify,
                                            .context = bench};

    lfs_options_default(&bench->options);
    set_options(bench, options);
    assert_int_equal(lfs_shelf_create(&config, &bench->shelf), 0);
    bench->disk_count = disk_count;
    for (uint32_t i = 0; i < disk_count; i++)
        attach_disk(bench, i);
}

void bench_open(struct bench *bench, uint32_t disk_count, const char *options)
{
    bench_attach(bench, disk_count, options);
    assert_int_equal(lfs_shelf_start(bench->shelf, NULL), 0);
    if (bench->env.manual)
        lfs_shelf_step(bench->shelf);
}

void bench_close(struct bench *bench)
{
    for (uint32_t i = 0; i < BENCH_DISKS_MAX; i++)
        bench->drives[i].hang = false;
    lfs_shelf_destroy(bench->shelf);
    bench->shelf = NULL;
}

void bench_configure(struct bench *bench, const char *options)
{
    set_options(bench, options);
    assert_int_equal(lfs_shelf_configure(bench->shelf, &bench->options, NULL), 0);
}

void bench_pass(struct bench *bench, double seconds)
{
    for (lfs_ns_t left_ns = lfs_ns_of(seconds); left_ns > 0; left_ns -= STEP_NS) {
        bench->now_ns += lfs_earlier(left_ns, STEP_NS);
        bench->wall_ns += lfs_earlier(left_ns, STEP_NS);
        lfs_shelf_step(bench->shelf);
    }
}

int bench_read(struct bench *bench, lfs_disk_id_t disk, bool may_block)
{
    const struct lfs_cause cause = {LFS_WAKE_READ, 42, (uint32_t)getpid(), may_block};
    uint8_t block[LFS_BLOCK_BYTES];

    return lfs_shelf_read(bench->shelf, disk, &cause, block, sizeof block, 0);
}

void bench_write(struct bench *bench, lfs_disk_id_t disk)
{
    static const uint8_t block[LFS_BLOCK_BYTES];
    const struct lfs_cause cause = {.reason = LFS_WAKE_WRITE, .may_block = true};
    const struct lfs_write write = {block, sizeof block, 0};

    assert_int_equal(lfs_shelf_write(bench->shelf, disk, &cause, &write, 1), 0);
}

struct lfs_disk_power bench_power(struct bench *bench, lfs_disk_id_t disk)
{
    struct lfs_disk_power disks[BENCH_DISKS_MAX];

    lfs_shelf_status(bench->shelf, disks, bench->disk_count);
    return disks[disk];
}

static const char *spell_states(struct bench *bench, char states[BENCH_DISKS_MAX + 1])
{
    for (uint32_t i = 0; i < bench->disk_count; i++)
        states[i] = lfs_power_state_name(bench_power(bench, i).state)[0];
    states[bench->disk_count] = '\0';
    return states;
}

void bench_expect_at(struct bench *bench, const char *states, const char *file, int line)
{
    char found[BENCH_DISKS_MAX + 1];

    _assert_string_equal(spell_states(bench, found), states, file, line);
}

void bench_await(struct bench *bench, const char *states)
{
    char found[BENCH_DISKS_MAX + 1];

    for (uint32_t i = 0; strcmp(spell_states(bench, found), states); i++) {
        if (i == AWAIT_MILLISECONDS)
            fail_msg("the disks are %s, and never became %s", found, states);
        usleep(1000);
    }
}

bool bench_said(struct bench *bench, const char *text)
{
    pthread_mutex_lock(&bench->lock);
    const bool said = strstr(bench->said, text);
    pthread_mutex_unlock(&bench->lock);
    return said;
}
