#include "fs/base/text.h"

#include "fs/base/arith.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <uuid/uuid.h>

static bool is_harmless(uint32_t point)
{
    const bool control = point < 0x20 || (point >= 0x7f && point < 0xa0);
    const bool layout =
        (point >= 0x2028 && point <= 0x202e) || (point >= 0x2066 && point <= 0x2069);
    const bool surrogate = point >= 0xd800 && point <= 0xdfff;

    return !control && !layout && !surrogate && point <= 0x10ffff;
}

/* The length of the harmless UTF-8 character that starts here, or 0. */
static size_t harmless_length(const uint8_t *at)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};

    if (at[0] < 0x80)
        return is_harmless(at[0]);
    if (at[0] < 0xc0 || at[0] >= 0xf8)
        return 0;

    const size_t length = 2 + (size_t)(at[0] >= 0xe0) + (size_t)(at[0] >= 0xf0);
    uint32_t point = at[0] & (0x7fu >> length);
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xc0) != 0x80)
            return 0;
        point = point << 6 | (at[i] & 0x3fu);
    }
    return point >= least[length] && is_harmless(point) ? length : 0;
}

const char *lfs_escape(const char *raw, char *text, size_t size)
{
    size_t used = 0;

    while (*raw) {
        const size_t length = harmless_length((const uint8_t *)raw);
        char piece[5] = "\\\\";

        if (!length)
            snprintf(piece, sizeof piece, "\\x%02x", (uint8_t)*raw);
        else if (*raw != '\\')
            snprintf(piece, sizeof piece, "%.*s", (int)length, raw);

        const size_t piece_size = strlen(piece);
        if (used + piece_size >= size)
            break;
        memcpy(text + used, piece, piece_size);
        used += piece_size;
        raw += length ? length : 1;
    }
    text[used] = '\0';
    return text;
}

bool lfs_unescape(char *text)
{
    const char *from = text;

    while (*from) {
        if (*from != '\\') {
            *text++ = *from++;
        } else if (from[1] == '\\') {
            *text++ = '\\';
            from += 2;
        } else if (from[1] == 'x' && isxdigit((uint8_t)from[2]) && isxdigit((uint8_t)from[3])) {
            const char digits[] = {from[2], from[3], '\0'};

            *text++ = (char)strtoul(digits, NULL, 16);
            from += 4;
        } else {
            return false;
        }
    }
    *text = '\0';
    return true;
}

const char *lfs_size_text(uint64_t size_bytes, char text[LFS_SIZE_TEXT_BYTES])
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    double value = (double)size_bytes;
    size_t unit = 0;

    for (; value >= 1024 && unit + 1 < LFS_COUNT_OF(units); unit++)
        value /= 1024;
    snprintf(text, LFS_SIZE_TEXT_BYTES, "%.*f %s", unit ? 1 : 0, value, units[unit]);
    return text;
}

const char *lfs_uuid_text(const struct lfs_uuid *uuid, char text[LFS_UUID_TEXT_BYTES])
{
    uuid_unparse_lower(uuid->bytes, text);
    return text;
}

bool lfs_uuid_equal(const struct lfs_uuid *a, const struct lfs_uuid *b)
{
    return !memcmp(a->bytes, b->bytes, sizeof a->bytes);
}
