/* The rig's controls: its clock, its messages, and the switches that its devices obey. */
#include "tests/support/rig_state.h"
#include "tests/support/scratch.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define WALL_START_NS (INT64_C(1700000000) * LFS_SECOND)

#define LOCKED(rig, statement)                                                                     \
    do {                                                                                           \
        pthread_mutex_lock(&(rig)->lock);                                                          \
        statement;                                                                                 \
        pthread_mutex_unlock(&(rig)->lock);                                                        \
    } while (0)

static lfs_ns_t monotonic_ns(void *context)
{
    return ((struct rig *)context)->now_ns;
}

static lfs_ns_t wall_ns(void *context)
{
    return WALL_START_NS + monotonic_ns(context);
}

static void keep_message(void *context, enum lfs_level level, const char *text)
{
    struct rig *rig = context;

    if (getenv("LFS_TEST_VERBOSE"))
        fprintf(stderr, "message (level %d): %s\n", (int)level, text);
    LOCKED(rig, snprintf(rig->messages[rig->message_count++ % RIG_MESSAGES_KEPT],
                         sizeof rig->messages[0], "%s", text));
}

struct rig *rig_create(uint32_t disk_count, uint64_t disk_bytes)
{
    struct rig *rig = calloc(1, sizeof *rig);

    assert_non_null(rig);
    pthread_mutex_init(&rig->lock, NULL);
    rig->env = (struct lfs_env){.context = rig,
                                .monotonic_ns = monotonic_ns,
                                .wall_ns = wall_ns,
                                .message = keep_message,
                                .open_device = rig_open_device,
                                .manual = true};
    rig->now_ns = 1000 * LFS_SECOND;
    while (disk_count--)
        rig_add_disk(rig, disk_bytes);
    return rig;
}

void rig_destroy(struct rig *rig)
{
    for (uint32_t i = 0; i < rig->disk_count; i++)
        medium_destroy(&rig->disks[i].medium);
    pthread_mutex_destroy(&rig->lock);
    free(rig);
}

uint32_t rig_add_disk(struct rig *rig, uint64_t size_bytes)
{
    const uint32_t number = rig_disk_count(rig);

    assert_true(number < RIG_DISKS_MAX);
    struct rig_disk *disk = &rig->disks[number];
    medium_init(&disk->medium, size_bytes);
    snprintf(disk->path, sizeof disk->path, "/nonexistent/rig/disk%u", number);
    disk->bay = number;
    rig->paths[number] = disk->path;
    LOCKED(rig, rig->disk_count++);
    return number;
}

void rig_use_threads(struct rig *rig)
{
    rig->env.manual = false;
    rig->env.monotonic_ns = NULL;
    rig->env.wall_ns = NULL;
}

const struct lfs_env *rig_env(struct rig *rig)
{
    return &rig->env;
}

uint32_t rig_disk_count(struct rig *rig)
{
    uint32_t count;

    LOCKED(rig, count = rig->disk_count);
    return count;
}

const char *const *rig_paths(struct rig *rig)
{
    return rig->paths;
}

void rig_advance(struct rig *rig, lfs_ns_t duration_ns)
{
    rig->now_ns += duration_ns;
}

void rig_set_read_time(struct rig *rig, lfs_ns_t duration_ns)
{
    rig->read_ns = duration_ns;
}

bool rig_said(struct rig *rig, const char *text)
{
    bool found = false;

    for (size_t i = 0; i < RIG_MESSAGES_KEPT && !found; i++)
        LOCKED(rig, found = strstr(rig->messages[i], text) != NULL);
    return found;
}

struct rig_counters rig_counters(struct rig *rig, uint32_t disk)
{
    struct rig_counters sum = {0};

    pthread_mutex_lock(&rig->lock);
    for (uint32_t i = 0; i < rig->disk_count; i++) {
        const struct rig_counters *one = &rig->disks[i].counters;

        if (disk != RIG_ALL && disk != i)
            continue;
        sum.reads += one->reads;
        sum.writes += one->writes;
        sum.flushes += one->flushes;
        sum.read_bytes += one->read_bytes;
        sum.written_bytes += one->written_bytes;
    }
    pthread_mutex_unlock(&rig->lock);
    return sum;
}

uint32_t rig_touched(struct rig *rig)
{
    uint32_t mask = 0;

    for (uint32_t i = 0; i < rig_disk_count(rig); i++) {
        const struct rig_counters counters = rig_counters(rig, i);

        if (counters.reads || counters.writes || counters.flushes)
            mask |= UINT32_C(1) << i;
    }
    return mask;
}

void rig_reset_counters(struct rig *rig)
{
    for (uint32_t i = 0; i < rig_disk_count(rig); i++)
        LOCKED(rig, rig->disks[i].counters = (struct rig_counters){0});
}

uint8_t *rig_bytes(struct rig *rig, uint32_t disk)
{
    return rig->disks[disk].medium.bytes;
}

uint64_t rig_disk_bytes(struct rig *rig, uint32_t disk)
{
    return rig->disks[disk].medium.size_bytes;
}

void rig_flip(struct rig *rig, uint32_t disk, uint64_t offset_bytes)
{
    assert_true(offset_bytes < rig_disk_bytes(rig, disk));
    LOCKED(rig, rig_bytes(rig, disk)[offset_bytes] ^= 0x40);
}

bool rig_find(struct rig *rig, struct lfs_bytes wanted, uint32_t *disk, uint64_t *offset_bytes)
{
    for (*disk = 0; *disk < rig_disk_count(rig); ++*disk) {
        const uint8_t *bytes = rig_bytes(rig, *disk);
        const uint8_t *found;

        LOCKED(rig, found = memmem(bytes, rig_disk_bytes(rig, *disk), wanted.data, wanted.size));
        if (found) {
            *offset_bytes = (uint64_t)(found - bytes);
            return true;
        }
    }
    return false;
}

void rig_unplug(struct rig *rig, uint32_t disk)
{
    LOCKED(rig, rig->disks[disk].unplugged = true);
}

void rig_plug(struct rig *rig, uint32_t disk)
{
    LOCKED(rig, rig->disks[disk].unplugged = false);
}

void rig_swap(struct rig *rig, uint32_t first, uint32_t second)
{
    pthread_mutex_lock(&rig->lock);
    const uint32_t bay = rig->disks[first].bay;
    rig->disks[first].bay = rig->disks[second].bay;
    rig->disks[second].bay = bay;
    pthread_mutex_unlock(&rig->lock);
}

void rig_describe(struct rig *rig, uint32_t disk, const char *serial, bool asleep)
{
    pthread_mutex_lock(&rig->lock);
    snprintf(rig->disks[disk].serial, LFS_SERIAL_BYTES, "%s", serial);
    rig->disks[disk].asleep = asleep;
    pthread_mutex_unlock(&rig->lock);
}

void rig_set_bad_range(struct rig *rig, uint32_t disk, uint64_t offset_bytes, uint64_t size_bytes)
{
    pthread_mutex_lock(&rig->lock);
    rig->disks[disk].bad_offset_bytes = offset_bytes;
    rig->disks[disk].bad_size_bytes = size_bytes;
    pthread_mutex_unlock(&rig->lock);
}

void rig_fail(struct rig *rig, enum rig_io kind, uint64_t nth, uint64_t count)
{
    const struct rig_fault fault = {.skip = nth ? nth - 1 : 0, .count = count};

    LOCKED(rig, rig->faults[kind] = fault);
    LOCKED(rig, rig->random.state = nth);
}

uint64_t rig_failures(struct rig *rig)
{
    uint64_t failures;

    LOCKED(rig, failures = rig->failures);
    return failures;
}

void rig_ignore_flushes(struct rig *rig, bool ignore)
{
    LOCKED(rig, rig->ignore_flushes = ignore);
}

void rig_cut_at(struct rig *rig, uint64_t nth)
{
    LOCKED(rig, rig->until_cut = nth);
}

bool rig_is_dark(struct rig *rig)
{
    bool dark;

    LOCKED(rig, dark = rig->dark);
    return dark;
}

/* Without a generator, every unflushed write is lost. */
static void cycle_locked(struct rig *rig, struct random *random)
{
    for (uint32_t i = 0; i < rig->disk_count; i++) {
        if (random)
            medium_cut(&rig->disks[i].medium, random);
        else
            medium_lose(&rig->disks[i].medium);
    }
    rig->until_cut = 0;
    rig->dark = false;
}

void rig_power_cycle(struct rig *rig, uint64_t seed)
{
    struct random random = {seed};

    LOCKED(rig, cycle_locked(rig, &random));
}

void rig_power_cycle_losing_all(struct rig *rig)
{
    LOCKED(rig, cycle_locked(rig, NULL));
}

void rig_revive(struct rig *rig)
{
    LOCKED(rig, rig->until_cut = 0);
    LOCKED(rig, rig->dark = false);
}

void rig_watch(struct rig *rig, rig_watch_fn watch, void *context)
{
    pthread_mutex_lock(&rig->lock);
    rig->watch = watch;
    rig->watch_context = context;
    pthread_mutex_unlock(&rig->lock);
}
