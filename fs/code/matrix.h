/* A code's generator matrix over GF(2^8), and arithmetic on buffers. Pure. */
#ifndef LFS_CODE_MATRIX_H
#define LFS_CODE_MATRIX_H

#include <coldlfs/code.h>

/* A set of positions has a bit for each. */
static inline uint64_t lfs_bit(uint32_t position)
{
    return UINT64_C(1) << position;
}

static inline uint32_t lfs_bit_count(uint64_t positions)
{
    return (uint32_t)__builtin_popcountll(positions);
}

/*
 * The factor of data position `data` in parity number `parity`, from 0; it is 0 if they are not
 * connected. Part of the on-disk format.
 */
uint8_t lfs_code_factor(const struct lfs_code *code, uint32_t parity, uint32_t data);

/* The positions that a write to this data position needs: itself and its parity disks. */
uint64_t lfs_code_write_group(const struct lfs_code *code, uint32_t data);

/* sum += factor * source, which also subtracts. The size is a multiple of 64 bytes. */
void lfs_code_add(uint8_t *sum, const uint8_t *source, size_t size_bytes, uint8_t factor);

/* product = factor * source, likewise. They may be the same buffer. */
void lfs_code_scale(uint8_t *product, const uint8_t *source, size_t size_bytes, uint8_t factor);

#endif
