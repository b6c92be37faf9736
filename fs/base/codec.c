#include "fs/base/codec.h"

#include <endian.h>
#include <string.h>

void lfs_pack_raw(struct lfs_packer *packer, const void *data, size_t size)
{
    if (size > packer->capacity - packer->size) {
        packer->failed = true;
    } else if (size) {
        memcpy(packer->data + packer->size, data, size);
        packer->size += size;
    }
}

static void pack_byte(struct lfs_packer *packer, uint64_t value)
{
    if (packer->size < packer->capacity)
        packer->data[packer->size++] = (uint8_t)value;
    else
        packer->failed = true;
}

void lfs_pack_fixed(struct lfs_packer *packer, uint64_t value, size_t width)
{
    const uint64_t little = htole64(value);

    lfs_pack_raw(packer, &little, width);
}

void lfs_pack_varint(struct lfs_packer *packer, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        pack_byte(packer, value | 0x80);
    pack_byte(packer, value);
}

void lfs_pack_ordered(struct lfs_packer *packer, uint64_t value)
{
    uint32_t width = value ? (71 - (uint32_t)__builtin_clzll(value)) / 8 : 0;

    pack_byte(packer, width);
    while (width--)
        pack_byte(packer, value >> (8 * width));
}

void lfs_pack_sized(struct lfs_packer *packer, struct lfs_bytes bytes)
{
    lfs_pack_varint(packer, bytes.size);
    lfs_pack_raw(packer, bytes.data, bytes.size);
}

static uint64_t reject(struct lfs_unpacker *unpacker)
{
    unpacker->failed = true;
    unpacker->rest.size = 0;
    return 0;
}

struct lfs_bytes lfs_unpack_raw(struct lfs_unpacker *unpacker, size_t size)
{
    if (size > unpacker->rest.size)
        size = reject(unpacker);

    const struct lfs_bytes taken = {unpacker->rest.data, size};
    if (size) {
        unpacker->rest.data += size;
        unpacker->rest.size -= size;
    }
    return taken;
}

void lfs_unpack_copy(struct lfs_unpacker *unpacker, void *data, size_t size)
{
    const struct lfs_bytes taken = lfs_unpack_raw(unpacker, size);

    if (taken.size)
        memcpy(data, taken.data, size);
    else
        memset(data, 0, size);
}

static uint64_t unpack_byte(struct lfs_unpacker *unpacker)
{
    if (!unpacker->rest.size)
        return reject(unpacker);
    unpacker->rest.size--;
    return *unpacker->rest.data++;
}

uint64_t lfs_unpack_fixed(struct lfs_unpacker *unpacker, size_t width)
{
    uint64_t little = 0;

    lfs_unpack_copy(unpacker, &little, width);
    return le64toh(little);
}

uint64_t lfs_unpack_varint(struct lfs_unpacker *unpacker, uint64_t most)
{
    uint64_t value = 0;

    for (uint32_t shift = 0; shift < 64; shift += 7) {
        const uint64_t byte = unpack_byte(unpacker);

        if (shift == 63 && byte > 1)
            break;
        value |= (byte & 0x7f) << shift;
        if (byte < 0x80)
            return value <= most && !unpacker->failed ? value : reject(unpacker);
    }
    return reject(unpacker);
}

uint64_t lfs_unpack_ordered(struct lfs_unpacker *unpacker)
{
    const uint64_t width = unpack_byte(unpacker);
    uint64_t value = 0;

    if (width > 8)
        return reject(unpacker);
    for (uint64_t i = 0; i < width; i++) {
        value = value << 8 | unpack_byte(unpacker);
        if (!value) /* a leading zero would give one number two keys */
            return reject(unpacker);
    }
    return unpacker->failed ? 0 : value;
}

struct lfs_bytes lfs_unpack_sized(struct lfs_unpacker *unpacker, size_t most)
{
    return lfs_unpack_raw(unpacker, lfs_unpack_varint(unpacker, most));
}

void lfs_unpack_text(struct lfs_unpacker *unpacker, char *text, size_t size)
{
    const struct lfs_bytes taken = lfs_unpack_sized(unpacker, size - 1);

    if (taken.size)
        memcpy(text, taken.data, taken.size);
    text[taken.size] = '\0';
    if (strlen(text) != taken.size)
        reject(unpacker);
}

int lfs_bytes_compare(struct lfs_bytes a, struct lfs_bytes b)
{
    const size_t shared = a.size < b.size ? a.size : b.size;

    /* Keys are short and differ early, which a plain loop does faster than a call to memcmp. */
    for (size_t i = 0; i < shared; i++)
        if (a.data[i] != b.data[i])
            return a.data[i] < b.data[i] ? -1 : 1;
    return (a.size > b.size) - (a.size < b.size);
}

struct lfs_bytes lfs_bytes_of_text(const char *text)
{
    return (struct lfs_bytes){(const uint8_t *)text, strlen(text)};
}
