/* A simulated pool and a tape for it. What does not return a code asserts. */
#ifndef TESTS_SIM_KIT_H
#define TESTS_SIM_KIT_H

#include "tests/support/scratch.h"
#include "tools/sim/sim.h"

#include <math.h>

#define KIT_DISKS_MAX 128u
/* Nothing is kept on, and nothing but the idle rule delays a stop. */
#define KIT_PLAIN "on_percent=0,head_idle=0,max_spinups=off,cache_size=0"

#define assert_near(actual, expected, share)                                                       \
    assert_float_equal((actual), (expected), fabs((double)(expected)) * (share))

struct kit {
    struct sim_config config;
    struct lfs_profile profiles[KIT_DISKS_MAX];
    struct sim_tape *tape;
    bool finished;
    struct sim_result *result; /* of the last run */
    struct lfs_error error;
};

/* Disks of the default profile; 0 keeps its size. */
struct kit *kit_create(uint32_t disks, uint64_t disk_bytes, const char *options);
void kit_destroy(struct kit *kit);

void kit_set(struct kit *kit, const char *options);
void kit_code(struct kit *kit, const char *code);

void kit_store(struct kit *kit, uint32_t file, uint64_t size_bytes);
void kit_add(struct kit *kit, double seconds, enum sim_op op, uint32_t file, uint64_t size_bytes);
void kit_add_at(struct kit *kit, double seconds, enum sim_op op, uint32_t file,
                uint64_t offset_bytes, uint64_t size_bytes);
void kit_workload(struct kit *kit, const char *text);

/* The run lasts from time 0, at least until this. */
void kit_last(struct kit *kit, double seconds);

int kit_try_run(struct kit *kit);
const struct sim_result *kit_run(struct kit *kit);

/* The disks that spun up in the last run, a bit each. */
uint64_t kit_woken(const struct kit *kit);

#endif
