/*
 * The bench: a shelf of disks that hold nothing, over drives that are played. Each drive answers
 * commands byte for byte as its kind of hardware does, and has a motor that they really move.
 */
#ifndef TESTS_BENCH_H
#define TESTS_BENCH_H

#include "fs/disk/shelf.h"
#include "tests/support/scratch.h"

#define BENCH_DISKS_MAX 12u

enum bench_kind {
    BENCH_IMAGE, /* no drive: modelled */
    BENCH_SATA,
    BENCH_BRIDGE_12,   /* rejects ATA in 16 bytes */
    BENCH_BRIDGE_MUTE, /* obeys ATA, and returns no registers */
    BENCH_BRIDGE_LIAR, /* obeys ATA, and always claims standby */
    BENCH_BRIDGE_DEAF, /* takes standby, and spins on */
    BENCH_BRIDGE_DUMB, /* rejects everything */
    BENCH_SAS,
    BENCH_SAS_STOP, /* rejects standby; once stopped, fails reads until a start */
};

/* Tests set and read these fields directly. */
struct bench_drive {
    enum bench_kind kind;
    _Atomic bool asleep;
    bool solid_state, shared, broken;
    uint32_t slow_starts;    /* a start says "becoming ready" this many times */
    uint32_t failing_reads;  /* the next this many */
    uint32_t choking_ata;    /* the next this many ATA commands fail in transport */
    _Atomic bool hang, hung; /* commands wait while the first is set, and set the second */
    _Atomic uint32_t commands, queries, stops, starts, reads, flushes;
    _Atomic uint32_t surprises; /* transfers that found it asleep */
    uint8_t last_stop[16];
};

struct bench {
    struct bench_drive drives[BENCH_DISKS_MAX];
    uint32_t drive_of[BENCH_DISKS_MAX]; /* at first, each disk has its own */
    bool missing[BENCH_DISKS_MAX], unverified[BENCH_DISKS_MAX], foreign[BENCH_DISKS_MAX];
    uint8_t first_uuid;
    _Atomic uint32_t verifications;
    uint32_t disk_count;
    char *directory;
    struct lfs_env env; /* manual, unless bench_use_threads() */
    _Atomic lfs_ns_t now_ns, wall_ns;
    _Atomic uint64_t clock_reads;
    struct lfs_options options;
    struct lfs_event progress;
    struct lfs_shelf *shelf;
    pthread_mutex_t lock;
    char said[8192];
};

/* For cmocka: *state is the bench. */
int bench_setup(void **state);
int bench_teardown(void **state);
#define BENCH_TEST(test) cmocka_unit_test_setup_teardown(test, bench_setup, bench_teardown)

void bench_use_threads(struct bench *bench);

/* Options are joined by commas. bench_attach() does not start the disk check; bench_open() does. */
void bench_attach(struct bench *bench, uint32_t disk_count, const char *options);
void bench_open(struct bench *bench, uint32_t disk_count, const char *options);
void bench_close(struct bench *bench);
void bench_configure(struct bench *bench, const char *options);

/* Moves the clock, stepping the shelf five times a second. */
void bench_pass(struct bench *bench, double seconds);

int bench_read(struct bench *bench, lfs_disk_id_t disk, bool may_block);
void bench_write(struct bench *bench, lfs_disk_id_t disk);

struct lfs_disk_power bench_power(struct bench *bench, lfs_disk_id_t disk);
/* A letter for each disk: (o)n, (w)aking, (s)tandby, (u)nknown. */
void bench_expect_at(struct bench *bench, const char *states, const char *file, int line);
#define bench_expect(bench, states) bench_expect_at(bench, states, __FILE__, __LINE__)
/* With threads. Fails only after so long that it must be a hang. */
void bench_await(struct bench *bench, const char *states);

bool bench_said(struct bench *bench, const char *text);

/* For bench.c. */
struct lfs_port *bench_port(struct bench_drive *drive, uint32_t number);
struct lfs_device *bench_device(struct bench_drive *drive);

#endif
