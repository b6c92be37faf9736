#include "tests/support/scratch.h"

#include "fs/base/codec.h"
#include "fs/index/overlay.h"

#define KEY(text) ((struct lfs_bytes){(const uint8_t *)(text), sizeof(text) - 1})

static void set(struct lfs_overlay *overlay, struct lfs_bytes key, const char *text)
{
    const struct lfs_bytes value = lfs_bytes_of_text(text ? text : "");

    assert_int_equal(lfs_overlay_set(overlay, LFS_TABLE_NAME, key, text ? &value : NULL, false), 0);
}

static void assert_row(struct lfs_overlay *overlay, struct lfs_bytes key, const char *text)
{
    const struct lfs_overlay_row *row = lfs_overlay_find(overlay, LFS_TABLE_NAME, key);
    struct lfs_bytes value = {0};

    assert_true(row && lfs_overlay_value(row, &value));
    assert_int_equal(lfs_bytes_compare(value, lfs_bytes_of_text(text)), 0);
}

static void keys_that_share_their_first_bytes_stay_apart_and_sorted(void **state)
{
    const struct lfs_bytes keys[] = {KEY("a"),        KEY("a\0"),       KEY("a\0\1"),
                                     KEY("abcdefgh"), KEY("abcdefgh0"), KEY("abcdefgh1"),
                                     KEY("\xff")};
    const size_t count = sizeof keys / sizeof keys[0];
    struct lfs_overlay *overlay = lfs_overlay_create();

    (void)state;
    for (size_t i = count; i-- > 0;)
        set(overlay, keys[i], &"0123456"[i]);

    struct lfs_overlay_row *row = lfs_overlay_seek(overlay, LFS_TABLE_NAME, (struct lfs_bytes){0});
    for (size_t i = 0; i < count; i++, row = lfs_overlay_next(row)) {
        assert_int_equal(lfs_bytes_compare(lfs_overlay_key(row), keys[i]), 0);
        assert_row(overlay, keys[i], &"0123456"[i]);
        assert_null(lfs_overlay_find(overlay, LFS_TABLE_XATTR, keys[i]));
    }
    assert_null(row);
    lfs_overlay_destroy(overlay);
}

static void a_row_that_was_just_found_is_gone_after_an_undo(void **state)
{
    struct lfs_overlay *overlay = lfs_overlay_create();

    (void)state;
    set(overlay, KEY("key"), "value");
    assert_row(overlay, KEY("key"), "value");
    lfs_overlay_undo(overlay);
    assert_null(lfs_overlay_find(overlay, LFS_TABLE_NAME, KEY("key")));
    assert_int_equal(lfs_overlay_bytes(overlay), 0);
    lfs_overlay_destroy(overlay);
}

static void absorbing_keeps_the_newer_values_and_counts_each_row_once(void **state)
{
    struct lfs_overlay *older = lfs_overlay_create(), *newer = lfs_overlay_create();

    (void)state;
    set(older, KEY("both"), "a longer old value");
    set(newer, KEY("both"), "new");
    set(newer, KEY("only"), "newer");
    lfs_overlay_keep(older);
    lfs_overlay_keep(newer);
    assert_row(older, KEY("both"), "a longer old value");

    const uint64_t newer_bytes = lfs_overlay_bytes(newer);
    lfs_overlay_absorb(older, newer);
    assert_row(older, KEY("both"), "new");
    assert_row(older, KEY("only"), "newer");
    assert_int_equal(lfs_overlay_bytes(older), newer_bytes);
    lfs_overlay_destroy(older);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(keys_that_share_their_first_bytes_stay_apart_and_sorted),
        cmocka_unit_test(a_row_that_was_just_found_is_gone_after_an_undo),
        cmocka_unit_test(absorbing_keeps_the_newer_values_and_counts_each_row_once),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
