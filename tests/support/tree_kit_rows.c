/* The invariants of the rows, checked without the tree's own code or fsck's. */
#include "fs/pool/parts.h"
#include "tests/support/tree_kit.h"

#include <stdlib.h>
#include <sys/stat.h>

/* A failed assertion would jump away with the lock held, so the first fault is only noted. */
#define EXPECT(audit, condition) note((audit), (condition), #condition)

/* Ids are small in a test, so they index arrays. */
#define IDS_MAX (1u << 16)

struct tally {
    uint64_t stored_bytes, end_bytes, entries;
    uint32_t digest, names, subdirectories;
};

struct audit {
    struct lfs_index *index;
    struct tally *inodes;
    uint64_t *referenced_bytes;
    const char *fault;
};

static bool note(struct audit *audit, bool holds, const char *condition)
{
    if (!holds && !audit->fault)
        audit->fault = condition;
    return holds;
}

static uint64_t id_of(struct audit *audit, enum lfs_table table, struct lfs_bytes key)
{
    struct lfs_key_parts parts;

    return EXPECT(audit, !lfs_key_unpack(table, key, &parts) && parts.number[0] < IDS_MAX)
               ? parts.number[0]
               : 0;
}

static int see_extent(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    struct audit *audit = context;
    const lfs_ino_t ino = id_of(audit, LFS_TABLE_EXTENT, key);
    struct tally *tally = &audit->inodes[ino];
    struct lfs_extent extent;
    struct lfs_chunk chunk;
    struct lfs_inode inode;

    if (!EXPECT(audit, !lfs_extent_unpack(key, value, &extent) && extent.chunk < IDS_MAX) ||
        !EXPECT(audit, !lfs_index_chunk(audit->index, extent.chunk, &chunk)))
        return 0;
    EXPECT(audit, !lfs_index_inode(audit->index, ino, &inode));
    EXPECT(audit, extent.offset_bytes >= tally->end_bytes);
    EXPECT(audit, extent.skip_bytes + extent.size_bytes <= chunk.size_bytes);
    if (!(chunk.flags & LFS_CHUNK_SHARED))
        EXPECT(audit, chunk.owner == ino &&
                          extent.offset_bytes == chunk.owner_offset_bytes + extent.skip_bytes);
    tally->end_bytes = extent.offset_bytes + extent.size_bytes;
    tally->stored_bytes += extent.size_bytes;
    tally->digest += lfs_extent_digest(&extent);
    audit->referenced_bytes[extent.chunk] += extent.size_bytes;
    return 0;
}

static int see_chunk(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    struct audit *audit = context;
    const lfs_chunk_id_t id = id_of(audit, LFS_TABLE_CHUNK, key);
    struct lfs_chunk chunk;

    EXPECT(audit, !lfs_chunk_unpack(value, &chunk) &&
                      chunk.referenced_bytes == audit->referenced_bytes[id]);
    return 0;
}

static bool is_listed(struct audit *audit, lfs_ino_t directory, const struct lfs_entry *entry)
{
    struct lfs_key key;
    struct lfs_bytes value, name;
    struct lfs_entry listed;

    lfs_key_pair(&key, directory, entry->cookie);
    return !lfs_index_get(audit->index, LFS_TABLE_ORDER, &key, &value) &&
           !lfs_listing_unpack(value, &listed, &name) && listed.ino == entry->ino;
}

static int see_name(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    struct audit *audit = context;
    const lfs_ino_t parent = id_of(audit, LFS_TABLE_NAME, key);
    struct lfs_inode directory, child;
    struct lfs_entry entry;

    if (!EXPECT(audit, !lfs_entry_unpack(value, &entry) && entry.ino < IDS_MAX) ||
        !EXPECT(audit, !lfs_index_inode(audit->index, parent, &directory)) ||
        !EXPECT(audit, !lfs_index_inode(audit->index, entry.ino, &child)))
        return 0;
    EXPECT(audit, entry.cookie >= LFS_FIRST_COOKIE && entry.cookie < directory.next_cookie);
    EXPECT(audit, is_listed(audit, parent, &entry));
    EXPECT(audit, entry.type == (child.mode & S_IFMT));
    if (S_ISDIR(entry.type))
        EXPECT(audit, child.parent == parent && child.cookie == entry.cookie);
    audit->inodes[parent].entries++;
    audit->inodes[parent].subdirectories += S_ISDIR(entry.type);
    audit->inodes[entry.ino].names++;
    return 0;
}

static bool has_row(struct audit *audit, enum lfs_table table, lfs_ino_t ino)
{
    struct lfs_key key;
    struct lfs_bytes value;

    lfs_key_id(&key, ino);
    return !lfs_index_get(audit->index, table, &key, &value);
}

static int see_inode(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    struct audit *audit = context;
    const lfs_ino_t ino = id_of(audit, LFS_TABLE_INODE, key);
    const struct tally *tally = &audit->inodes[ino];
    struct lfs_inode inode;

    if (!EXPECT(audit, !lfs_inode_unpack(value, &inode)))
        return 0;
    EXPECT(audit, inode.stored_bytes == tally->stored_bytes);
    EXPECT(audit, inode.extent_digest == tally->digest);
    EXPECT(audit, S_ISLNK(inode.mode) == has_row(audit, LFS_TABLE_TARGET, ino));
    if (!inode.links || tally->end_bytes > inode.size_bytes)
        EXPECT(audit, has_row(audit, LFS_TABLE_ORPHAN, ino));
    if (!S_ISDIR(inode.mode)) {
        EXPECT(audit, inode.links == tally->names);
        return 0;
    }
    EXPECT(audit, inode.size_bytes == tally->entries);
    EXPECT(audit,
           inode.links == (tally->names || ino == LFS_ROOT_INO ? 2 + tally->subdirectories : 0));
    return 0;
}

static int count_row(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    (void)key;
    (void)value;
    ++*(uint64_t *)context;
    return 0;
}

uint64_t kit_count_rows(struct fixture *fixture, enum lfs_table table)
{
    struct lfs_log *log = lfs_pool_log(fixture->pool);
    uint64_t count = 0;

    lfs_log_lock(log);
    const int err = lfs_index_scan(lfs_log_index(log), table, NULL, NULL, count_row, &count);
    lfs_log_unlock(log);
    assert_int_equal(err, 0);
    return count;
}

void kit_check_rows(struct fixture *fixture)
{
    struct lfs_log *log = lfs_pool_log(fixture->pool);
    struct audit audit = {
        .index = lfs_log_index(log),
        .inodes = calloc(IDS_MAX, sizeof(struct tally)),
        .referenced_bytes = calloc(IDS_MAX, sizeof(uint64_t)),
    };

    assert_true(audit.inodes && audit.referenced_bytes);
    lfs_log_lock(log);
    EXPECT(&audit, !lfs_index_scan(audit.index, LFS_TABLE_EXTENT, NULL, NULL, see_extent, &audit));
    EXPECT(&audit, !lfs_index_scan(audit.index, LFS_TABLE_CHUNK, NULL, NULL, see_chunk, &audit));
    EXPECT(&audit, !lfs_index_scan(audit.index, LFS_TABLE_NAME, NULL, NULL, see_name, &audit));
    EXPECT(&audit, !lfs_index_scan(audit.index, LFS_TABLE_INODE, NULL, NULL, see_inode, &audit));
    lfs_log_unlock(log);
    free(audit.inodes);
    free(audit.referenced_bytes);
    if (audit.fault)
        fail_msg("the rows break the rule %s", audit.fault);
    /* With every name listed, this makes the cookies unique. */
    assert_int_equal(kit_count_rows(fixture, LFS_TABLE_ORDER),
                     kit_count_rows(fixture, LFS_TABLE_NAME));
}
