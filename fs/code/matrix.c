/*
 * The generator matrices. They are part of the on-disk format.
 *
 * Bytes are elements of GF(2^8) modulo x^8 + x^4 + x^3 + x^2 + 1 (0x11d), where + is XOR. Parity
 * number j, from 0, is the sum over the data positions i of factor(j, i) * data(i).
 *
 * Reed-Solomon: with y(i) the byte whose value is the integer 4 + i,
 *
 *     factor(j, i) = (y(i) * (j + y(0))) / (y(0) * (j + y(i)))
 *
 * That is the Cauchy matrix 1 / (j + y(i)) with its rows and columns scaled. Every square part of a
 * Cauchy matrix is invertible, and scaling keeps it so: any M losses are survived, whichever
 * members a stripe has. No factor depends on K or M. Parity 0 is plain XOR, and data position 0 has
 * factor 1 everywhere, so rs:1+M is a mirror.
 *
 * The flat codes are those of Greenan, Long, Miller, Schwarz and Wylie, "A Spin-Up Saved is Energy
 * Earned". Their factors are 0 or 1:
 *
 *     flat:5+3   s5 = s0+s1+s2   s6 = s0+s1+s3   s7 = s0+s2+s3+s4
 *     flat:4+4   s4 = s2+s3      s5 = s0+s3      s6 = s0+s1         s7 = s1+s2
 */
#include "fs/code/matrix.h"

#include "fs/base/arith.h"

#include <isa-l/erasure_code.h>

#define FIRST_Y 4u
#define TABLE_BYTES 32u
/* ISA-L counts bytes in an int. */
#define STEP_BYTES LFS_GIB

_Static_assert(FIRST_Y >= LFS_CODE_PARITY_MAX && FIRST_Y + LFS_CODE_DATA_MAX <= 256,
               "rows and columns of a Cauchy matrix need distinct elements");

static uint8_t cauchy_factor(uint8_t parity, uint32_t data)
{
    const uint8_t y = (uint8_t)(FIRST_Y + data);

    return gf_mul(gf_mul(y, parity ^ FIRST_Y), gf_inv(gf_mul(FIRST_Y, parity ^ y)));
}

static uint8_t flat_factor(const struct lfs_code *code, uint32_t parity, uint32_t data)
{
    static const uint8_t five_three[3][5] = {{1, 1, 1, 0, 0}, {1, 1, 0, 1, 0}, {1, 0, 1, 1, 1}};
    static const uint8_t four_four[4][4] = {{0, 0, 1, 1}, {1, 0, 0, 1}, {1, 1, 0, 0}, {0, 1, 1, 0}};

    return code->data == 5 ? five_three[parity][data] : four_four[parity][data];
}

uint8_t lfs_code_factor(const struct lfs_code *code, uint32_t parity, uint32_t data)
{
    if (parity >= code->parity || data >= code->data)
        return 0;
    return code->kind == LFS_CODE_FLAT ? flat_factor(code, parity, data)
                                       : cauchy_factor((uint8_t)parity, data);
}

uint64_t lfs_code_write_group(const struct lfs_code *code, uint32_t data)
{
    uint64_t group = lfs_bit(data);

    for (uint32_t parity = 0; parity < code->parity; parity++)
        if (lfs_code_factor(code, parity, data))
            group |= lfs_bit(code->data + parity);
    return group;
}

void lfs_code_add(uint8_t *sum, const uint8_t *source, size_t size_bytes, uint8_t factor)
{
    uint8_t table[TABLE_BYTES];

    if (!factor)
        return;
    ec_init_tables(1, 1, &factor, table);
    for (size_t at = 0; at < size_bytes; at += STEP_BYTES) {
        uint8_t *to = sum + at;

        ec_encode_data_update((int)lfs_min(size_bytes - at, STEP_BYTES), 1, 1, 0, table,
                              (uint8_t *)source + at, &to);
    }
}

void lfs_code_scale(uint8_t *product, const uint8_t *source, size_t size_bytes, uint8_t factor)
{
    uint8_t table[TABLE_BYTES];

    ec_init_tables(1, 1, &factor, table);
    for (size_t at = 0; at < size_bytes; at += STEP_BYTES) {
        uint8_t *from = (uint8_t *)source + at, *to = product + at;

        ec_encode_data((int)lfs_min(size_bytes - at, STEP_BYTES), 1, 1, table, &from, &to);
    }
}
