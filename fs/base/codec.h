/*
 * Byte codecs that are the same on every processor. A cursor that runs out of room, or meets a
 * value out of range, only sets `failed` and yields zeros: check once, at the end.
 */
#ifndef LFS_BASE_CODEC_H
#define LFS_BASE_CODEC_H

#include <coldlfs/types.h>

#define LFS_VARINT_MAX_BYTES 10u

struct lfs_packer {
    uint8_t *data;
    size_t capacity;
    size_t size;
    bool failed;
};

struct lfs_unpacker {
    struct lfs_bytes rest;
    bool failed;
};

void lfs_pack_raw(struct lfs_packer *packer, const void *data, size_t size);
/* Little-endian, in width bytes. */
void lfs_pack_fixed(struct lfs_packer *packer, uint64_t value, size_t width);
/* Seven bits a byte, lowest first. */
void lfs_pack_varint(struct lfs_packer *packer, uint64_t value);
/* A byte count, then big-endian: the bytes sort as the numbers do. */
void lfs_pack_ordered(struct lfs_packer *packer, uint64_t value);
/* A varint size, then the bytes. */
void lfs_pack_sized(struct lfs_packer *packer, struct lfs_bytes bytes);

struct lfs_bytes lfs_unpack_raw(struct lfs_unpacker *unpacker, size_t size);
void lfs_unpack_copy(struct lfs_unpacker *unpacker, void *data, size_t size);
uint64_t lfs_unpack_fixed(struct lfs_unpacker *unpacker, size_t width);
uint64_t lfs_unpack_varint(struct lfs_unpacker *unpacker, uint64_t most);
uint64_t lfs_unpack_ordered(struct lfs_unpacker *unpacker);
struct lfs_bytes lfs_unpack_sized(struct lfs_unpacker *unpacker, size_t most);
/* Sized bytes without a NUL, copied as a string into `size` bytes. */
void lfs_unpack_text(struct lfs_unpacker *unpacker, char *text, size_t size);

/* As memcmp, with a prefix before what it starts. */
int lfs_bytes_compare(struct lfs_bytes a, struct lfs_bytes b);
struct lfs_bytes lfs_bytes_of_text(const char *text);

#endif
