/* Every set of lost disks, for each kind of code, on a pool that has been through some years. */
#include "tests/support/coded.h"

/*
 * Puts a few MiB on every data disk, in the same slots, so that stripes are full although the pool
 * is nearly empty. Then deletes, overwrites and cleans, so that slots are reused.
 */
static void age(struct coded *coded)
{
    for (lfs_disk_id_t disk = 0; disk < coded->code.data; disk++) {
        const uint32_t first = coded->file_count;

        for (uint32_t i = 0; i < 6; i++)
            coded_put(coded, first + i, 1 + i * 150001);
        if (disk + 1 == coded->code.data)
            break;
        coded_fill_until(coded, disk + 1);
        coded_put(coded, coded->file_count, 100);
    }
    for (uint32_t file = 0; file < coded->file_count; file++)
        if (coded->sizes[file] > 2 * LFS_MIB)
            coded_delete(coded, file);
        else if (file % 5 == 0)
            coded_put(coded, file, coded->sizes[file]);
    if (coded->code.data > 1)
        coded_clean(coded, coded->code.data - 1);
    coded_put(coded, coded->file_count, 1500000);
    assert_int_equal(fixture_sync(coded->fixture), 0);
    fixture_close(coded->fixture);
}

/* Beyond what the code survives: what is on the other disks reads, and nothing reads wrong. */
static void check_survivors(struct coded *coded, uint32_t lost)
{
    for (uint32_t file = 0; file < coded->file_count; file++) {
        if (!coded->seeds[file])
            continue;

        const int err = coded_check(coded, file);
        if (coded_where(coded, file) & lost)
            assert_true(!err || err == -EIO || err == -LFS_ECORRUPT);
        else
            assert_int_equal(err, 0);
    }
}

static void open_to_read(struct coded *coded)
{
    struct lfs_error error = {0};

    if (fixture_try_open(coded->fixture, LFS_OPEN_READ, &error))
        fail_msg("%s", error.cause);
}

static void lose_every_set(const char *code, uint32_t expected_sets)
{
    struct coded coded;
    uint32_t survived = 0;

    coded_create(&coded, code);
    age(&coded);
    for (uint32_t lost = 1; lost < 1u << coded.disk_count; lost++) {
        const bool survives = lfs_code_survives(&coded.code, lost);

        if (!survives && __builtin_popcount(lost) > 3)
            continue;
        coded_unplug(&coded, lost);
        open_to_read(&coded);
        survives ? coded_check_all(&coded) : check_survivors(&coded, lost);
        fixture_close(coded.fixture);
    }
    for (uint32_t lost = 1; lost < 1u << coded.disk_count; lost++) {
        if (!lfs_code_survives(&coded.code, lost))
            continue;
        coded_unplug(&coded, lost);
        coded_rebuild(&coded, lost);
        open_to_read(&coded);
        coded_check_all(&coded);
        fixture_close(coded.fixture);
        survived++;
    }
    assert_int_equal(survived, expected_sets);
    fixture_destroy(coded.fixture);
}

static void a_mirror_survives_either_loss(void **state)
{
    (void)state;
    lose_every_set("rs:1+1", 2);
}

static void reed_solomon_survives_any_two_of_six(void **state)
{
    (void)state;
    lose_every_set("rs:4+2", 6 + 15);
}

static void reed_solomon_survives_any_four_of_six(void **state)
{
    (void)state;
    lose_every_set("rs:2+4", 6 + 15 + 20 + 15);
}

static void flat_5_3_survives_what_the_paper_says(void **state)
{
    (void)state;
    lose_every_set("flat:5+3", 8 + 27 + 40);
}

static void flat_4_4_survives_what_the_paper_says(void **state)
{
    (void)state;
    lose_every_set("flat:4+4", 8 + 28 + 52 + 45);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_mirror_survives_either_loss),
        cmocka_unit_test(reed_solomon_survives_any_two_of_six),
        cmocka_unit_test(reed_solomon_survives_any_four_of_six),
        cmocka_unit_test(flat_5_3_survives_what_the_paper_says),
        cmocka_unit_test(flat_4_4_survives_what_the_paper_says),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
