/* What the stash keeps, and where on a drive. */
#include "fs/cache/stash_format.h"
#include "fs/log/stage.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"

#define CAPACITY_MIB 64u

static struct lfs_stash_policy *create(void)
{
    const struct lfs_stash_shape shape = lfs_stash_shape_for(CAPACITY_MIB * LFS_MIB);
    struct lfs_stash_policy *policy;

    assert_int_equal(lfs_stash_policy_create(&shape, &policy), 0);
    return policy;
}

static bool read_part(struct lfs_stash_policy *policy, const struct lfs_stash_read *read)
{
    const struct lfs_stash_entry *entry = lfs_stash_policy_find(policy, read->key);
    const bool hit = entry && entry->size_bytes >= read->skip_bytes + read->size_bytes;

    lfs_stash_policy_admit(policy, read->key, lfs_stash_policy_note(policy, read));
    return hit;
}

/* Chunks of 1 MiB from the middle of a file, each in quarters. Returns how many hit in full. */
static uint32_t read_chunks(struct lfs_stash_policy *policy, lfs_chunk_id_t first, uint32_t count)
{
    uint32_t hits = 0;

    for (lfs_chunk_id_t id = first; id < first + count; id++) {
        bool hit = true;

        for (uint32_t skip_bytes = 0; skip_bytes < LFS_MIB; skip_bytes += LFS_MIB / 4)
            hit &= read_part(policy, &(struct lfs_stash_read){
                                         {id, ~id}, LFS_MIB, skip_bytes, LFS_MIB / 4, LFS_GIB});
        hits += hit;
    }
    return hits;
}

static uint32_t read_heads(struct lfs_stash_policy *policy, lfs_chunk_id_t first, uint32_t count)
{
    uint32_t hits = 0;

    for (lfs_chunk_id_t id = first; id < first + count; id++)
        hits += read_part(policy, &(struct lfs_stash_read){{id, ~id}, LFS_MIB, 0, 16384, 0});
    return hits;
}

static void one_pass_admits_nothing_and_a_second_admits_all(void **state)
{
    struct lfs_stash_policy *policy = create();

    (void)state;
    read_chunks(policy, 1, 40);
    assert_int_equal(lfs_stash_policy_used_bytes(policy), 0);
    read_chunks(policy, 1, 40);
    assert_int_equal(read_chunks(policy, 1, 40), 40);
    assert_null(lfs_stash_policy_find(policy, (struct lfs_stash_key){1, 1}));
    lfs_stash_policy_destroy(policy);
}

static void scans_evict_nothing_even_when_repeated(void **state)
{
    struct lfs_stash_policy *policy = create();

    (void)state;
    for (int pass = 0; pass < 2; pass++)
        read_chunks(policy, 1, 20);
    for (int pass = 0; pass < 4; pass++) {
        read_chunks(policy, 1000, 3 * CAPACITY_MIB);
        read_heads(policy, 5000, 1000);
    }
    assert_int_equal(read_chunks(policy, 1, 20), 20);
    lfs_stash_policy_destroy(policy);
}

static void reuse_displaces_what_is_cold_but_leaves_heads_half(void **state)
{
    struct lfs_stash_policy *policy = create();

    (void)state;
    read_heads(policy, 5000, 4 * CAPACITY_MIB);
    assert_int_equal(lfs_stash_policy_used_bytes(policy), CAPACITY_MIB * LFS_MIB);
    for (lfs_chunk_id_t first = 100; first < 400; first += 10) {
        for (int pass = 0; pass < 2; pass++) {
            read_chunks(policy, 1, 10);
            read_chunks(policy, first, 10);
        }
        assert_int_equal(read_chunks(policy, 1, 10) + read_chunks(policy, first, 10), 20);
    }
    assert_int_equal(read_heads(policy, 5000, 4 * CAPACITY_MIB), 2 * CAPACITY_MIB);
    lfs_stash_policy_destroy(policy);
}

static void the_number_of_entries_is_bounded(void **state)
{
    const struct lfs_stash_shape shape = lfs_stash_shape_for(1024 * LFS_GIB);
    const struct lfs_stash_wish wish = {1, LFS_STASH_REUSED, true};
    struct lfs_stash_policy *policy;

    (void)state;
    assert_int_equal(lfs_stash_policy_create(&shape, &policy), 0);
    for (lfs_chunk_id_t id = 0; id < LFS_STASH_ENTRIES_MAX + 100000; id++)
        assert_non_null(lfs_stash_policy_admit(policy, (struct lfs_stash_key){id, 0}, wish));
    assert_in_range(lfs_stash_policy_entries(policy), LFS_STASH_ENTRIES_MAX - shape.band_entries,
                    LFS_STASH_ENTRIES_MAX);
    lfs_stash_policy_destroy(policy);
}

static void the_layout_fills_a_drive_of_any_size_and_stays_between_its_labels(void **state)
{
    struct random random = {1};

    (void)state;
    for (int i = 0; i < 2000; i++) {
        const struct lfs_identity pool = {.segment_bytes = (uint32_t)LFS_MIB
                                                           << random_below(&random, 11)};
        const uint64_t least_bytes = LFS_DISK_MIN_BYTES << random_below(&random, 17);
        struct lfs_member member = {.size_bytes =
                                        random_between(&random, least_bytes, 2 * least_bytes)};

        member.slots = lfs_stage_slots(member.size_bytes, pool.segment_bytes);

        const struct lfs_stash_layout layout = lfs_stash_layout_of(&pool, &member);
        assert_int_equal(
            layout.sightings_offset_bytes,
            lfs_place_offset(&(struct lfs_place){.slot = member.slots}, pool.segment_bytes));
        assert_in_range(lfs_stash_directory_offset(&layout, layout.shape.bands, 0),
                        member.size_bytes / 10 * 9, lfs_super_offset(member.size_bytes, 1));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_pass_admits_nothing_and_a_second_admits_all),
        cmocka_unit_test(scans_evict_nothing_even_when_repeated),
        cmocka_unit_test(reuse_displaces_what_is_cold_but_leaves_heads_half),
        cmocka_unit_test(the_number_of_entries_is_bounded),
        cmocka_unit_test(the_layout_fills_a_drive_of_any_size_and_stays_between_its_labels),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
