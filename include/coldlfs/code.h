/* An erasure code: how many data and parity disks make a group, and how parity is computed. */
#ifndef COLDLFS_CODE_H
#define COLDLFS_CODE_H

#include <coldlfs/error.h>
#include <coldlfs/types.h>

#define LFS_CODE_DATA_MAX 32u
#define LFS_CODE_PARITY_MAX 4u
#define LFS_GROUP_MAX (LFS_CODE_DATA_MAX + LFS_CODE_PARITY_MAX)
#define LFS_CODE_TEXT_BYTES 16u

enum lfs_code_kind {
    LFS_CODE_NONE, /* data and parity are 0 */
    LFS_CODE_RS,
    LFS_CODE_FLAT,
};

/* Positions in a group count the data disks first, then the parity disks. */
struct lfs_code {
    enum lfs_code_kind kind;
    uint32_t data, parity;
};

/* "none", "rs:K+M", "flat:5+3" or "flat:4+4". */
int lfs_code_parse(const char *text, struct lfs_code *code, struct lfs_error *error);
const char *lfs_code_text(const struct lfs_code *code, char text[LFS_CODE_TEXT_BYTES]);
bool lfs_code_is_valid(const struct lfs_code *code);

/* Whether all data survives the loss of these positions, a bit each. */
bool lfs_code_survives(const struct lfs_code *code, uint64_t lost);

/* One line for people, such as "any 1 disk, 27 of the 28 pairs and 40 of the 56 triples". */
void lfs_code_describe(const struct lfs_code *code, char *text, size_t size);

#endif
