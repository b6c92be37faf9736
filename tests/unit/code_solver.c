/* Reads that spare a wake: the examples of "A Spin-Up Saved is Energy Earned", and brute force. */
#include "fs/code/matrix.h"
#include "fs/code/solver.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"

#define WRITE_GROUP_0567 UINT64_C(0xe1)

static struct lfs_symbols whole_stripe(const char *name, struct lfs_code *code)
{
    struct lfs_symbols symbols;

    assert_int_equal(lfs_code_parse(name, code, NULL), 0);
    lfs_symbols_of_code(code, UINT64_MAX, &symbols);
    return symbols;
}

/* The disks read to get the target, or 0 if it cannot be had. */
static uint64_t sources(const struct lfs_symbols *symbols, uint64_t usable, uint32_t target)
{
    uint8_t weights[LFS_SYMBOLS_MAX];
    uint64_t disks = 0;

    if (lfs_code_solve(symbols, usable, target, weights))
        for (size_t i = 0; i < symbols->count; i++)
            disks |= weights[i] ? lfs_bit(symbols->list[i].position) : 0;
    return disks;
}

static uint64_t wakes(const struct lfs_symbols *symbols, uint64_t awake, uint64_t wanted)
{
    uint64_t wake;

    assert_true(lfs_code_activate(symbols, awake, ~awake, wanted, &wake));
    return wake;
}

static void flat_5_3_spares_the_wakes_that_the_paper_says(void **state)
{
    struct lfs_code code;
    const struct lfs_symbols flat = whole_stripe("flat:5+3", &code);
    const struct lfs_symbols mds = whole_stripe("rs:5+3", &code);

    (void)state;
    assert_int_equal(sources(&flat, WRITE_GROUP_0567, 4), WRITE_GROUP_0567);
    assert_int_equal(sources(&mds, WRITE_GROUP_0567, 4), 0);
    assert_int_equal(wakes(&flat, WRITE_GROUP_0567, lfs_bit(4)), 0);
    assert_int_equal(wakes(&flat, WRITE_GROUP_0567, lfs_bit(2) | lfs_bit(4)), lfs_bit(2));
    assert_int_equal(wakes(&flat, WRITE_GROUP_0567, lfs_bit(2) | lfs_bit(3)), lfs_bit(2));
}

static void each_write_group_of_flat_4_4_reads_all_but_one_data_disk(void **state)
{
    struct lfs_code code;
    const struct lfs_symbols symbols = whole_stripe("flat:4+4", &code);

    (void)state;
    for (uint32_t head = 0; head < 4; head++) {
        const uint64_t group = lfs_code_write_group(&code, head);

        assert_int_equal(sources(&symbols, group, head), lfs_bit(head));
        assert_int_equal(lfs_bit_count(sources(&symbols, group, (head + 1) % 4)), 2);
        assert_int_equal(sources(&symbols, group, (head + 2) % 4), 0);
        assert_int_equal(lfs_bit_count(sources(&symbols, group, (head + 3) % 4)), 2);
    }
}

static void rs_6_2_rebuilds_from_six_disks_and_no_fewer(void **state)
{
    struct lfs_code code;
    const struct lfs_symbols symbols = whole_stripe("rs:6+2", &code);

    (void)state;
    assert_int_equal(wakes(&symbols, 0xfc, 0x03), 0);
    assert_int_equal(wakes(&symbols, lfs_code_write_group(&code, 0), 0x0c), 0x0c);
    assert_int_equal(sources(&symbols, 0xff, 3), lfs_bit(3));
    assert_int_equal(lfs_bit_count(sources(&symbols, 0xfe, 0)), 6);
}

static bool gives(const struct lfs_symbols *symbols, uint64_t usable, uint64_t wanted)
{
    for (uint32_t data = 0; wanted >> data; data++)
        if (wanted & lfs_bit(data) && !sources(symbols, usable, data))
            return false;
    return true;
}

/* Lower is better: fewer wakes, then fewer of disks that nobody asked for. */
static uint32_t cost(uint64_t wake, uint64_t wanted)
{
    return 100 * lfs_bit_count(wake) + lfs_bit_count(wake & ~wanted);
}

static void check_against_brute_force(const struct lfs_symbols *symbols, uint64_t awake,
                                      uint64_t asleep, uint64_t wanted)
{
    uint32_t best = UINT32_MAX;
    uint64_t wake = asleep;

    do {
        if (cost(wake, wanted) < best && gives(symbols, awake | wake, wanted))
            best = cost(wake, wanted);
        wake = (wake - 1) & asleep;
    } while (wake != asleep);
    assert_int_equal(lfs_code_activate(symbols, awake, asleep, wanted, &wake), best != UINT32_MAX);
    if (best == UINT32_MAX)
        return;
    assert_int_equal(wake & ~asleep, 0);
    assert_true(gives(symbols, awake | wake, wanted));
    assert_int_equal(cost(wake, wanted), best);
}

static uint64_t one_in_four(struct random *random)
{
    const uint64_t half = random_next(random);

    return half & random_next(random);
}

static void activation_matches_brute_force(void **state)
{
    static const char *const names[] = {"flat:5+3", "flat:4+4", "rs:6+2", "rs:6+4"};
    struct random random = {3};

    (void)state;
    for (unsigned round = 0; round < 4000; round++) {
        struct lfs_code code;
        struct lfs_symbols symbols = whole_stripe(names[round % 4], &code), newer;
        const uint64_t all = lfs_bit(code.data + code.parity) - 1, data = lfs_bit(code.data) - 1;
        const uint64_t awake = one_in_four(&random) & all;
        const uint64_t dead = one_in_four(&random);

        /* A third of the stripes are caught with two versions of their first parity. */
        lfs_symbols_of_code(&code, random_next(&random), &newer);
        if (round % 3 == 0)
            symbols.list[symbols.count++] = newer.list[code.data];
        check_against_brute_force(&symbols, awake, all & ~awake & ~dead,
                                  random_next(&random) & data);
    }
}

static void the_widest_group_wakes_just_enough_for_a_dead_disk(void **state)
{
    struct lfs_code code;
    const struct lfs_symbols symbols = whole_stripe("rs:32+4", &code);
    const uint64_t awake = lfs_code_write_group(&code, 9);
    uint64_t wake;

    (void)state;
    assert_true(lfs_code_activate(&symbols, awake, ~awake & ~lfs_bit(0), lfs_bit(0), &wake));
    assert_int_equal(lfs_bit_count(awake | wake), 32);
    assert_true(gives(&symbols, awake | wake, lfs_bit(0)));
    assert_false(lfs_code_activate(&symbols, awake, ~awake & ~UINT64_C(0x1f), lfs_bit(0), &wake));
}

static void a_rebuild_beats_a_wake_until_the_read_is_long(void **state)
{
    struct lfs_profile drive;

    (void)state;
    assert_int_equal(lfs_profile_load("ultrastar36z15", &drive, NULL), 0);
    for (uint32_t disks = 2; disks <= 6; disks++)
        assert_true(lfs_code_beats_wake(&drive, disks, 50000000));
    /* 6 * 3.3 W against 11 W and 119.9 J: they are level after 13.6 s, or 749 MB. */
    assert_true(lfs_code_beats_wake(&drive, 6, 740000000));
    assert_false(lfs_code_beats_wake(&drive, 6, 760000000));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(flat_5_3_spares_the_wakes_that_the_paper_says),
        cmocka_unit_test(each_write_group_of_flat_4_4_reads_all_but_one_data_disk),
        cmocka_unit_test(rs_6_2_rebuilds_from_six_disks_and_no_fewer),
        cmocka_unit_test(activation_matches_brute_force),
        cmocka_unit_test(the_widest_group_wakes_just_enough_for_a_dead_disk),
        cmocka_unit_test(a_rebuild_beats_a_wake_until_the_read_is_long),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
