/*
 * Walking a table while repairing it. A scan may not change the index, so rows are copied out a
 * page at a time; after any change the rest of the page may be stale, and is fetched again.
 */
#include "cleaner/checker.h"

#include <string.h>

#define PAGE_ROWS 64u
#define PAGE_BYTES 8192u

struct page {
    bool with_values;
    size_t count, used_bytes;
    struct lfs_walked rows[PAGE_ROWS];
    uint8_t bytes[PAGE_BYTES];
};

static struct lfs_bytes copy_in(struct page *page, struct lfs_bytes bytes)
{
    uint8_t *copy = page->bytes + page->used_bytes;

    if (bytes.size)
        memcpy(copy, bytes.data, bytes.size);
    page->used_bytes += bytes.size;
    return (struct lfs_bytes){copy, bytes.size};
}

static int add_row(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    struct page *page = context;

    if (!page->with_values)
        value.size = 0;
    if (page->count == PAGE_ROWS || key.size + value.size > PAGE_BYTES - page->used_bytes)
        return page->count ? LFS_SCAN_STOP : -LFS_EINDEX;
    page->rows[page->count].key = copy_in(page, key);
    page->rows[page->count++].value = copy_in(page, value);
    return 0;
}

int lfs_walk_range(struct lfs_checker *checker, enum lfs_table table, uint64_t from, uint64_t to,
                   lfs_walk_fn visit, void *context)
{
    struct lfs_key next, end;
    struct page page;

    page.with_values = table != LFS_TABLE_XATTR && table != LFS_TABLE_TARGET;
    lfs_key_id(&next, from);
    lfs_key_id(&end, to);
    for (bool more = true; more;) {
        const uint64_t changes = checker->changes;

        page.count = page.used_bytes = 0;
        int err = lfs_index_scan(checker->index, table, &next, &end, add_row, &page);
        if (err < 0)
            return err;
        more = err == LFS_SCAN_STOP;
        for (size_t i = 0; i < page.count && checker->changes == changes; i++) {
            struct lfs_walked *row = &page.rows[i];

            if (lfs_key_unpack(table, row->key, &row->parts))
                return -LFS_EINDEX;
            lfs_key_after(&next, row->key);
            err = visit(checker, row, context);
            if (err)
                return err < 0 ? err : 0;
        }
        more |= checker->changes != changes;
    }
    return 0;
}

int lfs_walk(struct lfs_checker *checker, enum lfs_table table, lfs_walk_fn visit, void *context)
{
    return lfs_walk_range(checker, table, 0, UINT64_MAX, visit, context);
}

static int stop_at_once(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    (void)context, (void)key, (void)value;
    return LFS_SCAN_STOP;
}

int lfs_checker_has(struct lfs_checker *checker, enum lfs_table table, uint64_t id)
{
    struct lfs_key from, to;

    lfs_key_id(&from, id);
    lfs_key_id(&to, id + 1);
    const int err = lfs_index_scan(checker->index, table, &from, &to, stop_at_once, NULL);
    return err < 0 ? err : err == LFS_SCAN_STOP;
}

int lfs_checker_listing(struct lfs_checker *checker, lfs_ino_t directory, uint64_t cookie,
                        struct lfs_entry *entry, struct lfs_bytes *name)
{
    struct lfs_bytes value;
    struct lfs_key key;

    lfs_key_pair(&key, directory, cookie);
    const int err = lfs_index_get(checker->index, LFS_TABLE_ORDER, &key, &value);
    if (err)
        return err;
    const int unpacked = lfs_listing_unpack(value, entry, name);
    entry->cookie = cookie;
    return unpacked;
}
