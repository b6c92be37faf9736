#include "fs/cache/slabs.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"

#include <coldlfs/format.h>

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define SLOTS 12000u

static bool is_mapped(uint8_t *address)
{
    const size_t page_bytes = (size_t)sysconf(_SC_PAGESIZE);
    unsigned char resident;

    return !mincore(address - (uintptr_t)address % page_bytes, 1, &resident);
}

static void a_buffer_wastes_little_and_fits_an_unaligned_chunk(void **state)
{
    (void)state;
    for (size_t size = LFS_SLOT_MAX_BYTES; size < 3 * LFS_MIB; size += 777) {
        assert_in_range(lfs_buffer_size(size), size, size + size / 8);
        assert_int_equal(lfs_buffer_size(lfs_buffer_size(size)), lfs_buffer_size(size));
    }
    assert_int_equal(lfs_buffer_size(LFS_CHUNK_MAX_BYTES),
                     lfs_buffer_size(LFS_CHUNK_MAX_BYTES + 8 * LFS_KIB));
}

static void a_few_buffers_are_recycled_and_the_rest_returned(void **state)
{
    struct lfs_buffers *buffers;
    struct lfs_buffer taken[32], again;
    size_t mapped = 0;

    (void)state;
    assert_int_equal(lfs_buffers_create(&buffers), 0);
    for (size_t i = 0; i < 32; i++) {
        assert_int_equal(lfs_buffers_take(buffers, LFS_MIB, &taken[i]), 0);
        taken[i].data[0] = 'u';
    }
    for (size_t i = 0; i < 32; i++)
        lfs_buffers_give(buffers, taken[i]);
    for (size_t i = 0; i < 32; i++)
        mapped += is_mapped(taken[i].data);
    assert_in_range(mapped, 1, 8);
    assert_int_equal(lfs_buffers_take(buffers, LFS_MIB, &again), 0);
    assert_int_equal(again.data[0], 'u');
    lfs_buffers_give(buffers, again);
    lfs_buffers_destroy(buffers);
}

static size_t size_of(size_t slot)
{
    return 1 + random_below(&(struct random){slot}, slot % 8 ? 4096 : LFS_SLOT_MAX_BYTES);
}

static void scattered_survivors_keep_their_bytes_and_pin_no_slabs(void **state)
{
    static uint8_t *slots[SLOTS], *first_places[SLOTS], expected[LFS_SLOT_MAX_BYTES];
    struct lfs_buffers *buffers;
    struct lfs_slabs *slabs;
    size_t still_mapped = 0;

    (void)state;
    assert_int_equal(lfs_buffers_create(&buffers), 0);
    assert_int_equal(lfs_slabs_create(buffers, &slabs), 0);
    for (size_t i = 0; i < SLOTS; i++) {
        assert_int_equal(lfs_slabs_allocate(slabs, size_of(i), &slots[i]), 0);
        assert_true(lfs_slabs_charge(size_of(i)) > size_of(i));
        random_fill(&(struct random){i}, slots[i], size_of(i));
    }
    memcpy(first_places, slots, sizeof slots);
    for (size_t i = 0; i < SLOTS; i++)
        if (i % 17)
            lfs_slabs_free(slabs, size_of(i), slots[i]);
    for (size_t i = 0; i < SLOTS; i++)
        still_mapped += is_mapped(first_places[i]);
    assert_in_range(still_mapped, 1, SLOTS / 4);
    for (size_t i = 0; i < SLOTS; i += 17) {
        random_fill(&(struct random){i}, expected, size_of(i));
        assert_memory_equal(slots[i], expected, size_of(i));
        lfs_slabs_free(slabs, size_of(i), slots[i]);
    }
    lfs_slabs_destroy(slabs);
    lfs_buffers_destroy(buffers);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_buffer_wastes_little_and_fits_an_unaligned_chunk),
        cmocka_unit_test(a_few_buffers_are_recycled_and_the_rest_returned),
        cmocka_unit_test(scattered_survivors_keep_their_bytes_and_pin_no_slabs),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
