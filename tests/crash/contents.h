/* The model of a file's bytes: pieces of one fixed run of noise, and holes between them. */
#ifndef TESTS_CRASH_CONTENTS_H
#define TESTS_CRASH_CONTENTS_H

#include <coldlfs/types.h>

#define NOISE_BYTES (8 * LFS_MIB)

const uint8_t *noise(void);

struct piece {
    uint64_t offset_bytes, size_bytes;
    uint64_t source; /* where in the noise */
};

/* In order, without overlaps. Start it zeroed. */
struct contents {
    struct piece *pieces;
    size_t count;
};

void contents_free(struct contents *contents);
struct contents contents_copy(const struct contents *contents);
void contents_punch(struct contents *contents, uint64_t from_bytes, uint64_t to_bytes);
void contents_write(struct contents *contents, struct piece piece);

/* The two may be the same file. */
void contents_clone(struct contents *to, uint64_t to_bytes, const struct contents *from,
                    uint64_t from_bytes, uint64_t size_bytes);

/* How many bytes at the start of data are those that the file has at this offset. */
size_t contents_match(const struct contents *contents, uint64_t offset_bytes,
                      struct lfs_bytes data);

#endif
