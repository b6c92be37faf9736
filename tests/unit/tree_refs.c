#include "fs/tree/refs.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"

#define MODEL_INODES 3000u
#define MANY_INODES 300000u

static void take(struct lfs_refs *refs, lfs_ino_t ino)
{
    assert_int_equal(lfs_refs_reserve(refs, ino), 0);
    lfs_refs_take(refs, ino);
}

static void counts_agree_with_a_plain_array(void **state)
{
    static uint64_t counts[MODEL_INODES];
    struct random random = {1};
    struct lfs_refs *refs;

    (void)state;
    assert_int_equal(lfs_refs_create(&refs), 0);
    for (uint32_t round = 0; round < 400000; round++) {
        const size_t at = random_below(&random, MODEL_INODES);
        /* Scattered numbers collide, which consecutive ones hardly do. */
        const lfs_ino_t ino = random_next(&(struct random){at});
        const uint64_t count = random_between(&random, 1, 3);

        assert_int_equal(lfs_refs_held(refs, ino), counts[at] > 0);
        if (random_chance(&random, round / 50000 % 2 ? 10 : 70)) {
            take(refs, ino);
            counts[at]++;
        } else {
            assert_int_equal(lfs_refs_drop(refs, ino, count), counts[at] && counts[at] <= count);
            counts[at] -= count < counts[at] ? count : counts[at];
        }
    }
    lfs_refs_destroy(refs);
}

static void an_inode_costs_at_most_32_bytes_and_gives_them_back(void **state)
{
    struct lfs_refs *refs;

    (void)state;
    assert_int_equal(lfs_refs_create(&refs), 0);
    for (lfs_ino_t ino = 1; ino <= MANY_INODES; ino++) {
        take(refs, ino);
        if (ino % 10000 == 0)
            assert_true(lfs_refs_memory_bytes(refs) <= 32 * ino + 4 * LFS_KIB);
    }
    for (lfs_ino_t ino = 1; ino <= MANY_INODES; ino++)
        assert_true(lfs_refs_drop(refs, ino, 1));
    assert_true(lfs_refs_memory_bytes(refs) <= 16 * LFS_KIB);
    lfs_refs_destroy(refs);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(counts_agree_with_a_plain_array),
        cmocka_unit_test(an_inode_costs_at_most_32_bytes_and_gives_them_back),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
