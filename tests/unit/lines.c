/* Text files as people save them. */
#include "fs/base/lines.h"

#include "fs/base/arith.h"
#include "tests/support/scratch.h"

#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define BYTES(literal) ((struct lfs_bytes){(const uint8_t *)(literal), sizeof(literal) - 1})

/* Each line followed by '|', or the error. */
static void expect(struct lfs_bytes text, const char *expected)
{
    struct lfs_lines *lines = lfs_lines_of_bytes(text);
    struct lfs_error error;
    char joined[sizeof error.cause] = "";
    char *line;
    int err;

    while (!(err = lfs_lines_next(lines, &line, &error)) && line)
        snprintf(joined + strlen(joined), sizeof joined - strlen(joined), "%s|", line);
    lfs_lines_destroy(lines);
    assert_string_equal(err ? error.cause : joined, expected);
}

static size_t encode(const char *encoding, const char *text, uint8_t *bytes, size_t capacity)
{
    iconv_t converter = iconv_open(encoding, "UTF-8");
    char *in = (char *)text, *out = (char *)bytes;
    size_t in_left = strlen(text), out_left = capacity;

    assert_int_equal(iconv(converter, &in, &in_left, &out, &out_left), 0);
    iconv_close(converter);
    return capacity - out_left;
}

static void every_encoding_gives_the_same_lines_with_or_without_its_mark(void **state)
{
    static const char *const encodings[] = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE",
                                            "UTF-32BE"};
    static const char marked[] = "\ufeffa\u00e9\r\n\u20ac\U0001F4BE\n\rz";
    uint8_t bytes[128];

    (void)state;
    for (size_t i = 0; i < 2 * LFS_COUNT_OF(encodings); i++) {
        const size_t size = encode(encodings[i / 2], marked + 3 * (i % 2), bytes, sizeof bytes);

        expect((struct lfs_bytes){bytes, size}, "a\u00e9|\u20ac\U0001F4BE||z|");
    }
}

static void the_ends_of_a_file_add_and_lose_no_line(void **state)
{
    (void)state;
    expect(BYTES(""), "");
    expect(BYTES("a"), "a|");
    expect(BYTES("\n"), "|");
    expect(BYTES("a\r\n"), "a|");
    expect(BYTES("a\r\n\r\n"), "a||");
    expect(BYTES("a\r\n\x1a"), "a|");
    expect(BYTES("caf\xe9\n"), "caf\xe9|");
}

static void what_is_not_text_is_refused_by_line(void **state)
{
    static const char second[] = "line 2: binary data or a broken character, not text";
    uint8_t *endless = malloc(LFS_LINE_MAX_BYTES + 1);

    (void)state;
    expect(BYTES("one\ntwo\0"), second);
    expect(BYTES("\xff\xfe\n\0x"), second);
    expect(BYTES("\xff\xfe\n\0\x00\xd8x\0"), second);
    assert_non_null(endless);
    memset(endless, 'x', LFS_LINE_MAX_BYTES + 1);
    expect((struct lfs_bytes){endless, LFS_LINE_MAX_BYTES + 1}, "line 1: longer than 65535 bytes");
    free(endless);
}

static void a_file_far_longer_than_the_buffer_streams_through(void **state)
{
    const int fd = memfd_create("lines", 0);
    struct lfs_lines *lines = lfs_lines_of_file(fd);
    char text[32], *line;
    uint8_t bytes[64];

    (void)state;
    for (int i = 1; i <= 20000; i++) {
        snprintf(text, sizeof text, "%d\U0001F4BE\r\n", i);

        const size_t size = encode("UTF-16LE", text, bytes, sizeof bytes);
        assert_int_equal(write(fd, bytes, size), size);
    }
    assert_int_equal(lseek(fd, 0, SEEK_SET), 0);
    while (!lfs_lines_next(lines, &line, NULL) && line) {
        snprintf(text, sizeof text, "%d\U0001F4BE", (int)lfs_lines_number(lines));
        assert_string_equal(line, text);
    }
    assert_int_equal(lfs_lines_number(lines), 20000);
    lfs_lines_destroy(lines);
    close(fd);
}

static void trimming_takes_invisible_blanks_too(void **state)
{
    char text[] = "\u00a0\t a \u00e0\u200b ", blank[] = " \t";

    (void)state;
    assert_string_equal(lfs_trim(text), "a \u00e0");
    assert_string_equal(lfs_trim(blank), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_encoding_gives_the_same_lines_with_or_without_its_mark),
        cmocka_unit_test(the_ends_of_a_file_add_and_lose_no_line),
        cmocka_unit_test(what_is_not_text_is_refused_by_line),
        cmocka_unit_test(a_file_far_longer_than_the_buffer_streams_through),
        cmocka_unit_test(trimming_takes_invisible_blanks_too),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
