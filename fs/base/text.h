/* Any bytes as harmless text, and sizes and ids as people read them. */
#ifndef LFS_BASE_TEXT_H
#define LFS_BASE_TEXT_H

#include <coldlfs/types.h>

/* Room for `size` bytes once escaped. */
#define LFS_ESCAPED_BYTES(size) (4 * (size) + 1)
#define LFS_UUID_TEXT_BYTES 37u
#define LFS_SIZE_TEXT_BYTES 16u

/*
 * Gives one line of valid UTF-8: a backslash is doubled, and control characters, direction
 * overrides and invalid bytes become \xHH. Cuts between characters if it must. Returns text.
 */
const char *lfs_escape(const char *raw, char *text, size_t size);

/* Undoes lfs_escape() in place. False if the text is not its output. */
bool lfs_unescape(char *text);

/* Such as "1.5 GiB". Returns text. */
const char *lfs_size_text(uint64_t size_bytes, char text[LFS_SIZE_TEXT_BYTES]);

const char *lfs_uuid_text(const struct lfs_uuid *uuid, char text[LFS_UUID_TEXT_BYTES]);
bool lfs_uuid_equal(const struct lfs_uuid *a, const struct lfs_uuid *b);

#endif
