/* Changing a pool's disks while it is in use, stepped by hand and on real threads. */
#include "tests/support/changing.h"

#define BIT(disk) (1u << (disk))

static void a_busy_pool_grows_retires_and_migrates(void **state)
{
    struct coded coded;

    (void)state;
    for (uint32_t run = 0; run < 6; run++) {
        const uint32_t first = run / 2 ? 2 : 1;

        changing_create(&coded, run / 2 ? "rs:2+1" : "none", first, run % 2);
        if (run >= 4)
            changing_defer_parity(&coded);
        changing_store(&coded, 6);
        assert_int_equal(changing_bring_in(&coded, NULL).id, first);
        changing_take_out(&coded, 0);
        assert_int_equal(changing_bring_in(&coded, NULL).id, first + 1);
        assert_int_equal(changing_migrate(&coded, 1), 0);
        changing_finish(&coded, true);
        assert_true(changing_disk(&coded, first + 1)->live_bytes >= 5 * CHANGING_FILE_BYTES);
        changing_close_clean(&coded);
        changing_survives(&coded, BIT(0) | (run / 2 ? BIT(first + 1) : 0));
        fixture_destroy(coded.fixture);
    }
}

static void a_working_disk_is_copied_while_it_takes_writes(void **state)
{
    static const struct {
        const char *code;
        uint32_t disk_count, disk, then_lost;
    } cases[] = {{"none", 1, 0, 0}, {"rs:1+1", 2, 0, BIT(1)}, {"rs:1+1", 2, 1, BIT(0)}};
    struct coded coded;

    (void)state;
    for (size_t i = 0; i < 3 * sizeof cases / sizeof *cases; i++) {
        changing_create(&coded, cases[i / 3].code, cases[i / 3].disk_count, i % 3 == 1);
        if (i % 3 == 2)
            changing_defer_parity(&coded);
        changing_store(&coded, 6);

        const uint32_t blank = changing_blank(&coded, LFS_DISK_MIN_BYTES);
        assert_int_equal(changing_replace(&coded, cases[i / 3].disk, blank), 0);
        changing_finish(&coded, true);
        rig_unplug(coded.fixture->rig, cases[i / 3].disk);
        changing_store(&coded, 1);
        coded_check_all(&coded);
        changing_close_clean(&coded);
        changing_survives(&coded, BIT(cases[i / 3].disk) | cases[i / 3].then_lost);
        fixture_destroy(coded.fixture);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_busy_pool_grows_retires_and_migrates),
        cmocka_unit_test(a_working_disk_is_copied_while_it_takes_writes),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
