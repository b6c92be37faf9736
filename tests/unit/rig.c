/* The crash tests prove nothing unless the rig really loses what a drive may lose. */
#include "tests/support/rig.h"
#include "tests/support/scratch.h"

#include <stdalign.h>
#include <string.h>

static alignas(LFS_BLOCK_BYTES) uint8_t block[LFS_BLOCK_BYTES];

static struct lfs_device *open_disk(struct rig *rig)
{
    const struct lfs_env *env = rig_env(rig);
    struct lfs_device *device;

    assert_int_equal(
        env->open_device(env->context, rig_paths(rig)[0], LFS_ACCESS_WRITE, &device, NULL), 0);
    return device;
}

static int put(struct lfs_device *device, uint8_t value, uint64_t offset_bytes)
{
    memset(block, value, sizeof block);
    return device->ops->write(device, &(struct lfs_write){block, sizeof block, offset_bytes}, 1);
}

static size_t count_of(const uint8_t *bytes, uint8_t value)
{
    size_t count = 0;

    for (size_t i = 0; i < sizeof block; i++)
        count += bytes[i] == value;
    return count;
}

static void a_cut_spares_flushed_writes_and_gives_the_rest_every_fate(void **state)
{
    struct rig *rig = rig_create(1, LFS_MIB);
    struct lfs_device *device = open_disk(rig);
    const uint8_t *bytes = rig_bytes(rig, 0);
    unsigned kept = 0, lost = 0, overtaken = 0, torn = 0, garbled = 0;

    (void)state;
    for (uint64_t seed = 0; seed < 200; seed++) {
        assert_int_equal(put(device, 1, 0) | put(device, 9, sizeof block), 0);
        assert_int_equal(device->ops->flush(device), 0);
        assert_int_equal(put(device, 2, 0) | put(device, 3, 0), 0);
        rig_power_cycle(rig, seed);

        const size_t old = count_of(bytes, 1), first = count_of(bytes, 2),
                     last = count_of(bytes, 3);
        assert_int_equal(count_of(bytes + sizeof block, 9), sizeof block);
        kept += last == sizeof block;
        lost += old == sizeof block;
        overtaken += first == sizeof block;
        torn += old >= 512 && last >= 512;
        garbled += old + first + last < sizeof block;
    }
    assert_true(kept && lost && overtaken && torn && garbled);
    device->ops->close(device);
    rig_destroy(rig);
}

static void faults_and_cuts_come_at_the_io_that_was_named(void **state)
{
    struct rig *rig = rig_create(1, LFS_MIB);
    struct lfs_device *device = open_disk(rig);

    (void)state;
    rig_fail(rig, RIG_WRITE, 2, 1);
    rig_cut_at(rig, 4);
    assert_int_equal(put(device, 1, 0), 0);
    assert_int_equal(put(device, 2, 0), -EIO);
    assert_int_equal(put(device, 3, 0), 0);
    assert_int_equal(device->ops->flush(device), -EIO);
    assert_int_equal(device->ops->read(device, block, sizeof block, 0), -EIO);
    rig_power_cycle_losing_all(rig);
    assert_int_equal(device->ops->read(device, block, sizeof block, 0), 0);
    assert_int_equal(count_of(block, 0), sizeof block);
    assert_int_equal(rig_counters(rig, 0).writes, 3);
    device->ops->close(device);
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cut_spares_flushed_writes_and_gives_the_rest_every_fate),
        cmocka_unit_test(faults_and_cuts_come_at_the_io_that_was_named),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
