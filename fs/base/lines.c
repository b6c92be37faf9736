#include "fs/base/lines.h"

#include "fs/base/arith.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define END UINT32_MAX
#define DOS_END 0x1au

struct lfs_lines {
    int fd; /* -1 once `rest` is all there is */
    struct lfs_bytes rest;
    size_t width; /* bytes in a code unit; 0 until the start has been seen */
    bool big_endian;
    bool after_return; /* the last line ended in CR, so an LF now is part of that ending */
    int failure;
    uint64_t number;
    size_t used;
    char line[LFS_LINE_MAX_BYTES + 1];
    uint8_t input[65536];
};

struct lfs_lines *lfs_lines_of_file(int fd)
{
    struct lfs_lines *lines = calloc(1, sizeof *lines);

    if (lines) {
        lines->fd = fd;
        lines->rest.data = lines->input;
    }
    return lines;
}

struct lfs_lines *lfs_lines_of_bytes(struct lfs_bytes text)
{
    struct lfs_lines *lines = lfs_lines_of_file(-1);

    if (lines && text.size)
        lines->rest = text;
    return lines;
}

void lfs_lines_destroy(struct lfs_lines *lines)
{
    free(lines);
}

uint64_t lfs_lines_number(const struct lfs_lines *lines)
{
    return lines->number;
}

static bool fill(struct lfs_lines *lines, size_t wanted)
{
    while (lines->rest.size < wanted && lines->fd >= 0) {
        const size_t kept = lines->rest.size;

        lines->rest.data = memmove(lines->input, lines->rest.data, kept);

        const ssize_t got = read(lines->fd, lines->input + kept, sizeof lines->input - kept);
        if (got > 0) {
            lines->rest.size += (size_t)got;
        } else if (!got || errno != EINTR) {
            lines->failure = got ? -errno : 0;
            lines->fd = -1;
        }
    }
    return lines->rest.size >= wanted;
}

static void skip(struct lfs_lines *lines, size_t size)
{
    lines->rest = (struct lfs_bytes){lines->rest.data + size, lines->rest.size - size};
}

/* Without a mark, wide text gives itself away by the zero bytes around its first letter. */
static void detect_encoding(struct lfs_lines *lines)
{
    uint8_t start[4] = {1, 1, 1, 1};

    fill(lines, sizeof start);
    memcpy(start, lines->rest.data, lfs_min(sizeof start, lines->rest.size));

    const bool little_mark = start[0] == 0xff && start[1] == 0xfe;
    const bool big_mark = start[0] == 0xfe && start[1] == 0xff;

    lines->big_endian = big_mark || !start[0];
    if (lines->big_endian)
        lines->width = !start[0] && !start[1] ? 4 : 2;
    else if (little_mark || !start[1])
        lines->width = !start[2] && !start[3] ? 4 : 2;
    else
        lines->width = 1;
}

static uint32_t next_unit(struct lfs_lines *lines)
{
    uint32_t unit = 0;

    if (!fill(lines, lines->width)) {
        if (lines->rest.size && !lines->failure)
            lines->failure = -EILSEQ;
        return END;
    }
    for (size_t i = 0; i < lines->width; i++)
        unit = unit << 8 | lines->rest.data[lines->big_endian ? i : lines->width - 1 - i];
    skip(lines, lines->width);
    if (!unit || unit > 0x10ffff)
        lines->failure = -EILSEQ;
    return unit;
}

/* A code point of wide text, or a byte of narrow text. */
static uint32_t next_point(struct lfs_lines *lines)
{
    const uint32_t high = next_unit(lines);

    if (high < 0xd800 || high > 0xdfff)
        return high;

    const uint32_t low = next_unit(lines);
    if (high > 0xdbff || low < 0xdc00 || low > 0xdfff)
        lines->failure = -EILSEQ;
    return 0x10000 + ((high & 0x3ff) << 10) + (low & 0x3ff);
}

static void append(struct lfs_lines *lines, uint32_t point)
{
    static const uint8_t leads[] = {0x00, 0xc0, 0xe0, 0xf0};
    const size_t more = lines->width == 1 ? 0
                                          : (size_t)(point >= 0x80) + (size_t)(point >= 0x800) +
                                                (size_t)(point >= 0x10000);

    if (lines->used + more >= LFS_LINE_MAX_BYTES) {
        lines->failure = -EMSGSIZE;
        return;
    }
    lines->line[lines->used++] = (char)(leads[more] | point >> (6 * more));
    for (size_t i = more; i--;)
        lines->line[lines->used++] = (char)(0x80 | (point >> (6 * i) & 0x3f));
}

/* False if the text ended before another line began. */
static bool gather(struct lfs_lines *lines)
{
    uint32_t point = next_point(lines);

    if (point == '\n' && lines->after_return)
        point = next_point(lines);
    for (; point != '\n' && point != '\r' && !lines->failure; point = next_point(lines)) {
        if (point == END || (point == DOS_END && !fill(lines, 1)))
            return lines->used > 0;
        append(lines, point);
    }
    lines->after_return = point == '\r';
    return true;
}

static int explain(const struct lfs_lines *lines, struct lfs_error *error)
{
    if (lines->failure == -EMSGSIZE)
        return lfs_fail(error, -EINVAL, "line %" PRIu64 ": longer than %u bytes", lines->number,
                        LFS_LINE_MAX_BYTES);
    if (lines->failure != -EILSEQ)
        return lfs_fail(error, lines->failure, "%s", lfs_strerror(lines->failure));
    lfs_fail(error, -EINVAL, "line %" PRIu64 ": binary data or a broken character, not text",
             lines->number);
    lfs_advise(error, "Save the file as plain text in UTF-8, uncompressed.");
    return -EINVAL;
}

int lfs_lines_next(struct lfs_lines *lines, char **line, struct lfs_error *error)
{
    static const char mark[] = "\xef\xbb\xbf";

    *line = NULL;
    if (!lines->width)
        detect_encoding(lines);
    lines->used = 0;
    if (!gather(lines) && !lines->failure)
        return 0;
    lines->number++;
    if (lines->failure)
        return explain(lines, error);
    lines->line[lines->used] = '\0';
    /* On any line: files that were joined keep their marks. */
    for (*line = lines->line; !strncmp(*line, mark, strlen(mark));)
        *line += strlen(mark);
    return 0;
}

/* The size of the blank at the start of the text, or at its end; or 0. */
static size_t blank_size(const char *text, size_t size, bool at_end)
{
    static const char *const blanks[] = {" ",        "\t",           "\f",          "\v",
                                         "\xc2\xa0", "\xe2\x80\x8b", "\xe2\x80\xaf"};

    for (size_t i = 0; i < LFS_COUNT_OF(blanks); i++) {
        const size_t length = strlen(blanks[i]);

        if (length <= size && !memcmp(at_end ? text + size - length : text, blanks[i], length))
            return length;
    }
    return 0;
}

char *lfs_trim(char *text)
{
    size_t size = strlen(text);

    for (size_t blank; (blank = blank_size(text, size, false)); size -= blank)
        text += blank;
    for (size_t blank; (blank = blank_size(text, size, true));)
        size -= blank;
    text[size] = '\0';
    return text;
}
