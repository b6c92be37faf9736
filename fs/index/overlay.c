#include "fs/index/overlay.h"

#include "fs/base/codec.h"

#include <bsd/sys/tree.h>
#include <endian.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define MALLOC_OVERHEAD_BYTES 16u
#define RECENT_BITS 8u

struct version {
    uint32_t size;
    uint8_t data[];
};

struct lfs_overlay_row {
    RB_ENTRY(lfs_overlay_row) links;
    uint64_t prefix; /* of the key: decides most comparisons without leaving this cache line */
    struct version *version; /* NULL: deleted */
    struct version *kept;    /* while provisional: what an undo restores */
    struct lfs_overlay_row *next_provisional;
    uint16_t key_size;
    uint8_t table;
    bool provisional;
    bool inserted; /* provisionally, so an undo removes it */
    bool shadows;  /* an older layer has this key */
    uint8_t key[];
};

RB_HEAD(rows, lfs_overlay_row);

struct lfs_overlay {
    struct rows tables[LFS_TABLES];
    struct lfs_overlay_row *provisional;
    uint64_t bytes;
    /* An operation asks for the same few rows again and again. Only lfs_overlay_find() adds. */
    struct lfs_overlay_row *recent[1u << RECENT_BITS];
};

struct lfs_bytes lfs_overlay_key(const struct lfs_overlay_row *row)
{
    return (struct lfs_bytes){row->key, row->key_size};
}

/* The first 8 bytes, padded with zeros: where two prefixes differ, they sort as their keys do. */
static uint64_t prefix_of(struct lfs_bytes key)
{
    uint64_t big = 0;

    if (key.size)
        memcpy(&big, key.data, key.size < sizeof big ? key.size : sizeof big);
    return be64toh(big);
}

static int compare_key(uint64_t prefix, struct lfs_bytes key, const struct lfs_overlay_row *row)
{
    if (prefix != row->prefix)
        return prefix < row->prefix ? -1 : 1;
    return lfs_bytes_compare(key, lfs_overlay_key(row));
}

static int compare_rows(const struct lfs_overlay_row *a, const struct lfs_overlay_row *b)
{
    return compare_key(a->prefix, lfs_overlay_key(a), b);
}

static struct lfs_overlay_row **recent_slot(struct lfs_overlay *overlay, uint32_t table,
                                            uint64_t prefix)
{
    const uint64_t golden = UINT64_C(0x9e3779b97f4a7c15);

    return &overlay->recent[((prefix ^ prefix >> 32) + table) * golden >> (64 - RECENT_BITS)];
}

RB_GENERATE_INTERNAL(rows, lfs_overlay_row, links, compare_rows, __attribute__((unused)) static)

struct lfs_overlay *lfs_overlay_create(void)
{
    return calloc(1, sizeof(struct lfs_overlay));
}

/* The tree is balanced, so the recursion is shallow. */
static void free_subtree(struct lfs_overlay_row *row) // NOLINT(misc-no-recursion)
{
    if (!row)
        return;
    free_subtree(RB_LEFT(row, links));
    free_subtree(RB_RIGHT(row, links));
    free(row->version);
    free(row);
}

void lfs_overlay_destroy(struct lfs_overlay *overlay)
{
    if (!overlay)
        return;
    lfs_overlay_keep(overlay);
    for (size_t table = 0; table < LFS_TABLES; table++)
        free_subtree(RB_ROOT(&overlay->tables[table]));
    free(overlay);
}

uint64_t lfs_overlay_bytes(const struct lfs_overlay *overlay)
{
    return overlay->bytes;
}

static struct lfs_overlay_row *search(struct rows *rows, struct lfs_bytes key, bool exact)
{
    const uint64_t prefix = prefix_of(key);
    struct lfs_overlay_row *above = NULL;

    for (struct lfs_overlay_row *row = RB_ROOT(rows); row;) {
        const int order = compare_key(prefix, key, row);

        if (!order)
            return row;
        if (order < 0)
            above = row;
        row = order < 0 ? RB_LEFT(row, links) : RB_RIGHT(row, links);
    }
    return exact ? NULL : above;
}

struct lfs_overlay_row *lfs_overlay_find(struct lfs_overlay *overlay, enum lfs_table table,
                                         struct lfs_bytes key)
{
    const uint64_t prefix = prefix_of(key);
    struct lfs_overlay_row **recent = recent_slot(overlay, table, prefix);

    if (!*recent || (*recent)->table != table || compare_key(prefix, key, *recent))
        *recent = search(&overlay->tables[table], key, true);
    return *recent;
}

struct lfs_overlay_row *lfs_overlay_seek(struct lfs_overlay *overlay, enum lfs_table table,
                                         struct lfs_bytes key)
{
    return search(&overlay->tables[table], key, false);
}

struct lfs_overlay_row *lfs_overlay_next(struct lfs_overlay_row *row)
{
    return RB_NEXT(rows, NULL, row);
}

bool lfs_overlay_value(const struct lfs_overlay_row *row, struct lfs_bytes *value)
{
    if (row->version)
        *value = (struct lfs_bytes){row->version->data, row->version->size};
    return row->version;
}

static uint64_t version_cost(size_t size)
{
    return sizeof(struct version) + size + MALLOC_OVERHEAD_BYTES;
}

static uint64_t row_cost(size_t key_size)
{
    return sizeof(struct lfs_overlay_row) + key_size + MALLOC_OVERHEAD_BYTES;
}

static struct version *make_version(struct lfs_overlay *overlay, struct lfs_bytes value)
{
    struct version *version = malloc(sizeof *version + value.size);

    if (!version)
        return NULL;
    version->size = (uint32_t)value.size;
    if (value.size)
        memcpy(version->data, value.data, value.size);
    overlay->bytes += version_cost(value.size);
    return version;
}

static void drop_version(struct lfs_overlay *overlay, struct version *version)
{
    if (version)
        overlay->bytes -= version_cost(version->size);
    free(version);
}

static struct lfs_overlay_row *insert_row(struct lfs_overlay *overlay, enum lfs_table table,
                                          struct lfs_bytes key, bool shadows)
{
    struct lfs_overlay_row *row = malloc(sizeof *row + key.size);

    if (!row)
        return NULL;
    *row = (struct lfs_overlay_row){
        .prefix = prefix_of(key),
        .key_size = (uint16_t)key.size,
        .table = (uint8_t)table,
        .inserted = true,
        .shadows = shadows,
    };
    memcpy(row->key, key.data, key.size);
    RB_INSERT(rows, &overlay->tables[table], row);
    overlay->bytes += row_cost(key.size);
    return row;
}

static void remove_row(struct lfs_overlay *overlay, struct lfs_overlay_row *row)
{
    *recent_slot(overlay, row->table, row->prefix) = NULL;
    RB_REMOVE(rows, &overlay->tables[row->table], row);
    overlay->bytes -= row_cost(row->key_size);
    free(row);
}

int lfs_overlay_set(struct lfs_overlay *overlay, enum lfs_table table, struct lfs_bytes key,
                    const struct lfs_bytes *value, bool existed)
{
    struct version *version = value ? make_version(overlay, *value) : NULL;

    if (value && !version)
        return -ENOMEM;

    struct lfs_overlay_row *row = lfs_overlay_find(overlay, table, key);
    if (!row)
        row = insert_row(overlay, table, key, existed);
    if (!row) {
        drop_version(overlay, version);
        return -ENOMEM;
    }
    if (row->provisional) {
        drop_version(overlay, row->version);
    } else {
        row->provisional = true;
        row->kept = row->version;
        row->next_provisional = overlay->provisional;
        overlay->provisional = row;
    }
    row->version = version;
    return 0;
}

static void settle(struct lfs_overlay *overlay, bool keep)
{
    while (overlay->provisional) {
        struct lfs_overlay_row *row = overlay->provisional;
        const bool vanishes = keep ? !row->version && !row->shadows : row->inserted;

        overlay->provisional = row->next_provisional;
        drop_version(overlay, keep ? row->kept : row->version);
        if (!keep)
            row->version = row->kept;
        row->provisional = row->inserted = false;
        if (vanishes)
            remove_row(overlay, row);
    }
}

void lfs_overlay_keep(struct lfs_overlay *overlay)
{
    settle(overlay, true);
}

void lfs_overlay_undo(struct lfs_overlay *overlay)
{
    settle(overlay, false);
}

void lfs_overlay_absorb(struct lfs_overlay *overlay, struct lfs_overlay *newer)
{
    overlay->bytes += newer->bytes;
    for (size_t table = 0; table < LFS_TABLES; table++) {
        while (!RB_EMPTY(&newer->tables[table])) {
            struct lfs_overlay_row *row = RB_MIN(rows, &newer->tables[table]);

            RB_REMOVE(rows, &newer->tables[table], row);
            struct lfs_overlay_row *older = RB_INSERT(rows, &overlay->tables[table], row);
            if (older) {
                drop_version(overlay, older->version);
                older->version = row->version;
                overlay->bytes -= row_cost(row->key_size);
                free(row);
            }
        }
    }
    free(newer);
}
