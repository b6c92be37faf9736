/*
 * The rig: sparse disks in memory and a clock, behind a struct lfs_env. Its disks count their I/O,
 * fail on demand and lose power. Any thread may call.
 */
#ifndef TESTS_RIG_H
#define TESTS_RIG_H

#include <coldlfs/env.h>

#define RIG_DISKS_MAX 32u
/* In place of a disk's number: all of them together. */
#define RIG_ALL LFS_NO_DISK

struct rig;

enum rig_io {
    RIG_READ,
    RIG_WRITE,
    RIG_FLUSH,
    RIG_IO_KINDS
};

/* Of attempts, failed ones too. Each write of a vector counts. */
struct rig_counters {
    uint64_t reads, writes, flushes;
    uint64_t read_bytes, written_bytes;
};

/* In manual mode, on a clock that only rig_advance() moves. */
struct rig *rig_create(uint32_t disk_count, uint64_t disk_bytes);
void rig_destroy(struct rig *rig);

/* Returns the new disk's number. */
uint32_t rig_add_disk(struct rig *rig, uint64_t size_bytes);

/* Before anything uses the env: background threads, and the real clock. */
void rig_use_threads(struct rig *rig);

const struct lfs_env *rig_env(struct rig *rig);
uint32_t rig_disk_count(struct rig *rig);
/* By disk number. No such files exist. */
const char *const *rig_paths(struct rig *rig);
void rig_advance(struct rig *rig, lfs_ns_t duration_ns);
/* From now on each read moves the clock too. */
void rig_set_read_time(struct rig *rig, lfs_ns_t duration_ns);

/* Whether a recent message holds the text. LFS_TEST_VERBOSE=1 prints them all. */
bool rig_said(struct rig *rig, const char *text);

struct rig_counters rig_counters(struct rig *rig, uint32_t disk);
/* A bit for each disk that has seen any I/O. */
uint32_t rig_touched(struct rig *rig);
void rig_reset_counters(struct rig *rig);

/* The disk's contents, to inspect or damage while nothing does I/O. */
uint8_t *rig_bytes(struct rig *rig, uint32_t disk);
uint64_t rig_disk_bytes(struct rig *rig, uint32_t disk);
void rig_flip(struct rig *rig, uint32_t disk, uint64_t offset_bytes);
/* Where these bytes first stand on a disk of the rig. */
bool rig_find(struct rig *rig, struct lfs_bytes wanted, uint32_t *disk, uint64_t *offset_bytes);

/* An unplugged disk does not open, and an open one gives -EIO. */
void rig_unplug(struct rig *rig, uint32_t disk);
void rig_plug(struct rig *rig, uint32_t disk);
/* Two disks change paths. */
void rig_swap(struct rig *rig, uint32_t first, uint32_t second);
/* What the disk reports when it is next opened. At first: no serial, and awake. */
void rig_describe(struct rig *rig, uint32_t disk, const char *serial, bool asleep);

/* Reads that touch the range fail. A disk has one such range; size 0 heals it. */
void rig_set_bad_range(struct rig *rig, uint32_t disk, uint64_t offset_bytes, uint64_t size_bytes);

/*
 * Fails `count` I/Os of that kind, from the nth after now (1: the next); count 0 calls it off.
 * A failed write may still land. A failed flush loses or tears the disk's unflushed writes.
 */
void rig_fail(struct rig *rig, enum rig_io kind, uint64_t nth, uint64_t count);
/* How many I/Os rig_fail() has failed in all. */
uint64_t rig_failures(struct rig *rig);

/* Flushes succeed and do nothing, as on a drive that lies. */
void rig_ignore_flushes(struct rig *rig, bool ignore);

/* The power goes during the nth write or flush after now; 0 calls it off. All I/O then fails. */
void rig_cut_at(struct rig *rig, uint64_t nth);
bool rig_is_dark(struct rig *rig);

/* Cuts the power if it is on, decides each unflushed write's fate, and brings the power back. */
void rig_power_cycle(struct rig *rig, uint64_t seed);
/* The same, and every unflushed write is lost. */
void rig_power_cycle_losing_all(struct rig *rig);
/* Takes the cut for the death of the process: I/O works again, and the drives' caches are kept. */
void rig_revive(struct rig *rig);

struct rig_event {
    enum rig_io kind;
    uint32_t disk;
    uint64_t offset_bytes;
    struct lfs_bytes data; /* of a write */
    bool cut;              /* the power goes during this one; the watcher may set it */
};

/* Sees each write and flush that has power, before it happens. It must not call the rig. */
typedef void (*rig_watch_fn)(void *context, struct rig_event *event);
void rig_watch(struct rig *rig, rig_watch_fn watch, void *context);

#endif
