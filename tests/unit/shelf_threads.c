/* The shelf with its own threads. These wait for what must happen, and time nothing. */
#include "tests/support/bench.h"

#include "fs/base/file.h"
#include "fs/disk/program.h"
#include "tests/support/random.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define EAGER "on_percent=0,idle=0,max_spinups=off,check_interval=1ms"
#define READERS 4u

static void a_hung_command_on_one_drive_delays_no_other(void **state)
{
    struct bench *bench = *state;

    bench_use_threads(bench);
    bench->drives[0].kind = bench->drives[1].kind = BENCH_SATA;
    bench->drives[0].hang = true;
    bench_open(bench, 2, EAGER ",max_waking=1");
    while (!bench->drives[0].hung)
        usleep(1000);
    for (int round = 0; round < 3; round++) {
        bench_await(bench, "os");
        assert_int_equal(bench_read(bench, 0, false), -LFS_EWAIT);
        assert_int_equal(bench_read(bench, 1, true), 0);
    }
    bench->drives[0].hang = false;
    assert_int_equal(bench_read(bench, 0, true), 0);
    assert_int_equal(bench->drives[0].surprises, 0);
}

static void a_shelf_with_nothing_to_decide_does_not_tick(void **state)
{
    struct bench *bench = *state;

    bench_use_threads(bench);
    bench_open(bench, 4, EAGER ",head_idle=never");
    bench_await(bench, "ssss");

    /* A hundred check intervals; the last check may still be ending. */
    const uint64_t before = bench->clock_reads;
    usleep(100000);
    assert_in_range(bench->clock_reads - before, 0, 4);
}

/* Nobody would start it again, and the reader would wait for ever. */
static void a_disk_is_not_stopped_while_a_reader_waits_for_its_identity_check(void **state)
{
    struct bench *bench = *state;

    bench_use_threads(bench);
    bench->drives[0].kind = BENCH_SATA;
    bench->drives[0].hang = bench->unverified[0] = true;
    bench_open(bench, 2, "idle=never");
    while (!bench->drives[0].hung)
        usleep(1000);
    assert_int_equal(bench_read(bench, 0, false), -LFS_EWAIT);
    bench_configure(bench, EAGER);
    bench_await(bench, "os");
    bench->drives[0].hang = false;
    bench_await(bench, "ss");
    assert_int_equal(bench->verifications, 1);
}

struct reader {
    struct bench *bench;
    struct random random;
    int failure;
};

static int read_parked(struct bench *bench, lfs_disk_id_t disk)
{
    for (;;) {
        const uint64_t ticket = lfs_event_ticket(&bench->progress);
        const int err = bench_read(bench, disk, false);

        if (err != -LFS_EWAIT)
            return err;
        lfs_event_wait(&bench->progress, ticket, LFS_NEVER);
    }
}

static void *read_at_random(void *context)
{
    struct reader *reader = context;

    for (int i = 0; i < 150 && !reader->failure; i++) {
        const lfs_disk_id_t disk = (lfs_disk_id_t)random_below(&reader->random, 6);

        reader->failure =
            i % 2 ? bench_read(reader->bench, disk, true) : read_parked(reader->bench, disk);
        usleep((useconds_t)random_below(&reader->random, 4000));
    }
    return NULL;
}

static void no_read_meets_a_stopped_drive_however_the_threads_race(void **state)
{
    struct bench *bench = *state;
    struct reader readers[READERS];
    pthread_t threads[READERS];

    bench_use_threads(bench);
    for (uint32_t i = 0; i < 4; i++) {
        bench->drives[i].kind = i % 2 ? BENCH_SATA : BENCH_SAS_STOP;
        bench->unverified[i + 1] = true;
    }
    bench_open(bench, 6, EAGER ",model_spinup=1ms,max_waking=2,poll_interval=1ms");
    for (uint32_t i = 0; i < READERS; i++) {
        readers[i] = (struct reader){bench, {i}, 0};
        assert_int_equal(pthread_create(&threads[i], NULL, read_at_random, &readers[i]), 0);
    }
    for (uint32_t i = 0; i < READERS; i++)
        pthread_join(threads[i], NULL);
    for (uint32_t i = 0; i < READERS; i++)
        assert_int_equal(readers[i].failure, 0);
    bench_await(bench, "ssssss");
    assert_int_equal(bench->verifications, 4);
    for (uint32_t i = 0; i < 4; i++) {
        assert_int_equal(bench->drives[i].surprises, 0);
        assert_int_equal(bench_power(bench, i).spin_ups, bench->drives[i].stops - 1);
    }
}

/* Its name holds what a shell would trip over. */
static void write_program(struct bench *bench, const char *body, char path[PATH_MAX])
{
    assert_int_equal(lfs_path_join(path, bench->directory, "my relay; $x"), 0);

    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fprintf(file, "#!/bin/sh\ncd '%s' || exit\n%s\n", bench->directory, body);
    assert_int_equal(fclose(file), 0);
    assert_int_equal(chmod(path, 0700), 0);
}

static void open_commanded(struct bench *bench, const char *body)
{
    char path[PATH_MAX], options[PATH_MAX + 128];

    write_program(bench, body, path);
    snprintf(options, sizeof options, "on_percent=0,idle=1,control=command@1,control_command=%s",
             path);
    bench_open(bench, 2, options);
}

static void a_program_of_the_users_stops_and_starts_the_disk(void **state)
{
    struct bench *bench = *state;
    uint8_t *calls;
    size_t size;

    open_commanded(bench, "case $1 in\n"
                          "status) [ -e off ] && echo standby || echo on; exit ;;\n"
                          "standby) : >off ;;\n"
                          "wake) rm off ;;\n"
                          "esac\n"
                          "echo \"$*\" >>calls");
    bench_pass(bench, 2);
    bench_expect(bench, "ss");
    assert_int_equal(bench_power(bench, 0).control, LFS_CONTROL_MODEL);
    assert_int_equal(bench_power(bench, 1).control, LFS_CONTROL_COMMAND);
    assert_int_equal(bench_read(bench, 1, true), 0);
    assert_int_equal(lfs_file_load(bench->directory, "calls", LFS_KIB, &calls, &size), 0);
    assert_string_equal(calls, "standby /bench/1 1\nwake /bench/1 1\n");
    free(calls);
}

static void a_failing_program_is_reported_and_costs_no_read(void **state)
{
    struct bench *bench = *state;

    open_commanded(bench, "exit 3");
    bench_pass(bench, 2);
    bench_expect(bench, "su");
    assert_true(bench_said(bench, "exited with status 3"));
    assert_int_equal(bench_read(bench, 1, true), 0);
}

static void a_program_that_cannot_run_is_refused_at_the_start(void **state)
{
    struct bench *bench = *state;
    struct lfs_error error;

    bench_attach(bench, 1, "control=command,control_command=/no/such/relay");
    assert_int_equal(lfs_shelf_start(bench->shelf, &error), -ENOENT);
    assert_non_null(strstr(error.cause, "/no/such/relay: No such file"));
}

static void a_program_that_hangs_is_killed(void **state)
{
    static const _Atomic bool cancelled = false;
    char path[PATH_MAX];
    char *const arguments[] = {path, NULL};
    struct lfs_program_call call = {arguments, 1, &cancelled, ""};
    struct lfs_error error;

    write_program(*state, "exec sleep 1000", path);
    assert_int_equal(lfs_program_run(&call, &error), -ETIMEDOUT);
    assert_non_null(strstr(error.cause, "did not end within 1 s"));
    assert_int_equal(waitpid(-1, NULL, WNOHANG), -1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(a_hung_command_on_one_drive_delays_no_other),
        BENCH_TEST(a_shelf_with_nothing_to_decide_does_not_tick),
        BENCH_TEST(a_disk_is_not_stopped_while_a_reader_waits_for_its_identity_check),
        BENCH_TEST(no_read_meets_a_stopped_drive_however_the_threads_race),
        BENCH_TEST(a_program_of_the_users_stops_and_starts_the_disk),
        BENCH_TEST(a_failing_program_is_reported_and_costs_no_read),
        BENCH_TEST(a_program_that_cannot_run_is_refused_at_the_start),
        BENCH_TEST(a_program_that_hangs_is_killed),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
