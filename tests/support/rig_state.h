/* What the rig's controls and its devices share. One lock guards it all. */
#ifndef TESTS_RIG_STATE_H
#define TESTS_RIG_STATE_H

#include "tests/support/medium.h"
#include "tests/support/rig.h"

#include <pthread.h>

#define RIG_MESSAGES_KEPT 32u

struct rig_disk {
    struct medium medium;
    struct rig_counters counters;
    char path[32];
    uint32_t bay; /* it answers to the path of this disk */
    char serial[LFS_SERIAL_BYTES];
    bool asleep, unplugged;
    uint64_t bad_offset_bytes, bad_size_bytes;
    uint32_t readers, writers;
};

struct rig_fault {
    uint64_t skip, count;
};

struct rig {
    struct lfs_env env;
    pthread_mutex_t lock;
    _Atomic lfs_ns_t now_ns, read_ns;
    struct rig_disk disks[RIG_DISKS_MAX];
    const char *paths[RIG_DISKS_MAX];
    uint32_t disk_count;

    struct rig_fault faults[RIG_IO_KINDS];
    uint64_t failures;
    struct random random;
    bool ignore_flushes;
    uint64_t until_cut;
    bool dark;
    rig_watch_fn watch;
    void *watch_context;

    char messages[RIG_MESSAGES_KEPT][512];
    uint64_t message_count;
};

int rig_open_device(void *context, const char *path, enum lfs_access access,
                    struct lfs_device **device, struct lfs_error *error);

#endif
