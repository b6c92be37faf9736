/* The erasure codes: their names, their matrices, and the losses that they survive. */
#include "fs/base/arith.h"
#include "fs/code/matrix.h"
#include "fs/code/solver.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"

#include <string.h>

#define BLOCK 128u
#define POSITIONS (LFS_CODE_DATA_MAX + LFS_CODE_PARITY_MAX)

struct stripe {
    struct lfs_code code;
    uint64_t members;
    struct lfs_symbols symbols;
    uint8_t blocks[POSITIONS][BLOCK];
};

static struct lfs_code code_named(const char *text)
{
    struct lfs_code code;

    assert_int_equal(lfs_code_parse(text, &code, NULL), 0);
    return code;
}

/* Shift and add, so that nothing here rests on ISA-L. */
static uint8_t times(uint8_t a, uint8_t b)
{
    unsigned product = 0;

    for (unsigned shifted = a; b; b >>= 1, shifted = shifted << 1 ^ (shifted & 0x80 ? 0x11d : 0))
        if (b & 1)
            product ^= shifted;
    return (uint8_t)product;
}

static void encode(struct stripe *stripe, const char *name, uint64_t members)
{
    const struct lfs_code code = code_named(name);
    struct random random = {members};

    *stripe = (struct stripe){.code = code, .members = members};
    lfs_symbols_of_code(&code, members, &stripe->symbols);
    for (uint32_t data = 0; data < code.data; data++) {
        if (members & lfs_bit(data))
            random_fill(&random, stripe->blocks[data], BLOCK);
        for (uint32_t parity = 0; parity < code.parity; parity++)
            lfs_code_add(stripe->blocks[code.data + parity], stripe->blocks[data], BLOCK,
                         lfs_code_factor(&code, parity, data));
    }
}

/* Whether every lost member can be solved. What is solved must be right. */
static bool reads_back(const struct stripe *stripe, uint64_t lost)
{
    bool whole = true;

    for (uint32_t data = 0; data < stripe->code.data; data++) {
        uint8_t weights[LFS_SYMBOLS_MAX], block[BLOCK] = {0};

        if (!(lost & stripe->members & lfs_bit(data)))
            continue;
        if (!lfs_code_solve(&stripe->symbols, ~lost, data, weights)) {
            whole = false;
            continue;
        }
        for (uint32_t i = 0; i < stripe->symbols.count; i++) {
            assert_false(weights[i] && lost & lfs_bit(i));
            lfs_code_add(block, stripe->blocks[i], BLOCK, weights[i]);
        }
        assert_memory_equal(block, stripe->blocks[data], BLOCK);
    }
    return whole;
}

static void names_read_back_and_bad_ones_are_refused(void **state)
{
    static const char *const good[] = {"none", "rs:1+1", "rs:32+4", "flat:5+3", "flat:4+4"};
    static const char *const bad[] = {
        "",       "rs",      "rs:4",    "rs:4+",   "rs:0+1",   "rs:4+0",   "rs:33+1",
        "rs:4+5", "rs:-4+2", "rs:4+2x", "rs: 4+2", "nonesuch", "flat:6+2", "rs:4294967300+2"};
    char text[LFS_CODE_TEXT_BYTES];
    struct lfs_error error;
    struct lfs_code code;

    (void)state;
    for (size_t i = 0; i < LFS_COUNT_OF(good); i++) {
        code = code_named(good[i]);
        assert_string_equal(lfs_code_text(&code, text), good[i]);
    }
    for (size_t i = 0; i < LFS_COUNT_OF(bad); i++) {
        assert_int_equal(lfs_code_parse(bad[i], &code, &error), -EINVAL);
        assert_non_null(strstr(error.cause, bad[i]));
    }
}

static void reed_solomon_factors_follow_the_stated_formula(void **state)
{
    const struct lfs_code wide = code_named("rs:32+4"), narrow = code_named("rs:3+2");

    (void)state;
    for (uint8_t j = 0; j < wide.parity; j++) {
        for (uint8_t i = 0; i < wide.data; i++) {
            const uint8_t factor = lfs_code_factor(&wide, j, i), y = 4 + i;

            assert_int_equal(times(factor, times(4, j ^ y)), times(y, j ^ 4));
            if (!i || !j)
                assert_int_equal(factor, 1);
            if (i < narrow.data && j < narrow.parity)
                assert_int_equal(lfs_code_factor(&narrow, j, i), factor);
        }
    }
}

static void buffers_multiply_as_single_bytes_do_at_any_alignment(void **state)
{
    uint8_t source[200], sum[200], before[200], product[200];
    struct random random = {1};

    (void)state;
    for (unsigned factor = 0; factor < 256; factor++) {
        const size_t at = factor % 7, size = 64 * (factor % 3 + 1);

        random_fill(&random, source, sizeof source);
        random_fill(&random, before, sizeof before);
        memcpy(sum, before, sizeof sum);
        memcpy(product, source, sizeof product);
        lfs_code_add(sum + at, source + at, size, (uint8_t)factor);
        lfs_code_scale(product + at, product + at, size, (uint8_t)factor);
        for (size_t i = 0; i < sizeof source; i++) {
            const bool inside = i >= at && i < at + size;
            const uint8_t expected = times(source[i], (uint8_t)factor);

            assert_int_equal(sum[i], before[i] ^ (inside ? expected : 0));
            assert_int_equal(product[i], inside ? expected : source[i]);
        }
    }
}

/* Every other Reed-Solomon code is this one with members absent and parity lost. */
static void the_widest_reed_solomon_code_survives_every_four_losses(void **state)
{
    const struct lfs_code code = code_named("rs:32+4");

    (void)state;
    for (uint32_t a = 0; a < POSITIONS; a++)
        for (uint32_t b = 0; b < a; b++)
            for (uint32_t c = 0; c < b; c++)
                for (uint32_t d = 0; d < c; d++)
                    assert_true(lfs_code_survives(&code, lfs_bit(a) | lfs_bit(b) | lfs_bit(c) |
                                                             lfs_bit(d)));
    assert_false(lfs_code_survives(&code, 0x1f));
}

static void every_tolerated_loss_reads_back_with_any_members(void **state)
{
    static const char *const names[] = {"rs:1+1", "rs:1+4",   "rs:3+1",  "rs:4+2",
                                        "rs:5+4", "flat:5+3", "flat:4+4"};
    struct stripe stripe;

    (void)state;
    for (size_t i = 0; i < LFS_COUNT_OF(names); i++) {
        const struct lfs_code code = code_named(names[i]);
        const uint64_t all = lfs_bit(code.data) - 1;

        for (uint64_t members = 1; members <= all; members++) {
            encode(&stripe, names[i], members);
            for (uint64_t lost = 0; lost < lfs_bit(code.data + code.parity); lost++) {
                const bool survives = lfs_code_survives(&code, lost);
                const bool whole = reads_back(&stripe, lost);

                assert_true(members == all ? whole == survives : whole || !survives);
                if (code.kind == LFS_CODE_RS)
                    assert_int_equal(survives, lfs_bit_count(lost) <= code.parity);
            }
        }
    }
}

static void wide_stripes_read_back_after_four_losses(void **state)
{
    struct random random = {2};
    struct stripe stripe;

    (void)state;
    for (int round = 0; round < 500; round++) {
        uint64_t lost = 0;

        encode(&stripe, "rs:32+4", round % 2 ? UINT32_MAX : random_next(&random) >> 32);
        while (lfs_bit_count(lost) < 4)
            lost |= lfs_bit((uint32_t)random_below(&random, POSITIONS));
        assert_true(reads_back(&stripe, lost));
    }
}

static unsigned fatal_sets(const struct lfs_code *code, uint32_t disks)
{
    unsigned count = 0;

    for (uint64_t lost = 0; lost < 256; lost++)
        count += lfs_bit_count(lost) == disks && !lfs_code_survives(code, lost);
    return count;
}

static void flat_codes_lose_data_in_the_published_cases(void **state)
{
    static const uint64_t fatal_triples[] = {0x61, 0xc2, 0x94, 0x38}; /* 056, 167, 247, 345 */
    const struct lfs_code five = code_named("flat:5+3"), four = code_named("flat:4+4");

    (void)state;
    assert_int_equal(fatal_sets(&five, 1), 0);
    assert_int_equal(fatal_sets(&five, 2), 1);
    assert_false(lfs_code_survives(&five, lfs_bit(4) | lfs_bit(7)));
    assert_int_equal(fatal_sets(&five, 3), 16);
    assert_int_equal(fatal_sets(&four, 2), 0);
    assert_int_equal(fatal_sets(&four, 3), 4);
    for (size_t i = 0; i < LFS_COUNT_OF(fatal_triples); i++)
        assert_false(lfs_code_survives(&four, fatal_triples[i]));
    assert_int_equal(fatal_sets(&four, 4), 25);
}

static void descriptions_count_the_losses_survived(void **state)
{
    static const char *const cases[][2] = {
        {"none", "no disk"},
        {"rs:1+1", "any 1 disk"},
        {"rs:6+2", "any 2 disks"},
        {"flat:5+3", "any 1 disk, 27 of the 28 pairs and 40 of the 56 triples"},
        {"flat:4+4", "any 2 disks, 52 of the 56 triples and 45 of the 70 sets of four"},
    };
    char text[100];

    (void)state;
    for (size_t i = 0; i < LFS_COUNT_OF(cases); i++) {
        const struct lfs_code code = code_named(cases[i][0]);

        lfs_code_describe(&code, text, sizeof text);
        assert_string_equal(text, cases[i][1]);
    }
}

static void write_groups_are_the_published_ones(void **state)
{
    static const uint64_t groups[] = {0xe1, 0x62, 0xa4, 0xc8, 0x90}; /* 0567 156 257 367 47 */
    const struct lfs_code five = code_named("flat:5+3"), four = code_named("flat:4+4");
    const struct lfs_code mds = code_named("rs:6+2");

    (void)state;
    for (uint32_t data = 0; data < five.data; data++)
        assert_int_equal(lfs_code_write_group(&five, data), groups[data]);
    assert_int_equal(lfs_code_write_group(&four, 0), 0x61);
    assert_int_equal(lfs_code_write_group(&mds, 3), 0xc8);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(names_read_back_and_bad_ones_are_refused),
        cmocka_unit_test(reed_solomon_factors_follow_the_stated_formula),
        cmocka_unit_test(buffers_multiply_as_single_bytes_do_at_any_alignment),
        cmocka_unit_test(the_widest_reed_solomon_code_survives_every_four_losses),
        cmocka_unit_test(every_tolerated_loss_reads_back_with_any_members),
        cmocka_unit_test(wide_stripes_read_back_after_four_losses),
        cmocka_unit_test(flat_codes_lose_data_in_the_published_cases),
        cmocka_unit_test(descriptions_count_the_losses_survived),
        cmocka_unit_test(write_groups_are_the_published_ones),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
