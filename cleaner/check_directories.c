/* Every directory reaches the root, and counts its entries rightly. */
#include "cleaner/check_passes.h"

#include "cleaner/check_salvage.h"
#include "fs/base/arith.h"

#include <sys/stat.h>

struct contents {
    uint64_t entries, subdirectories, next_cookie;
};

/*
 * Climbs from a directory until it meets the root or `known`, which reaches it. Sets *looped to a
 * directory on a cycle, or to 0. Brent's method: the marker jumps ahead at each power of two.
 */
static int climb(struct lfs_checker *checker, lfs_ino_t ino, lfs_ino_t known, lfs_ino_t *looped)
{
    lfs_ino_t marker = 0;

    *looped = 0;
    for (uint64_t steps = 1; ino != LFS_ROOT_INO && ino != known; steps++) {
        struct lfs_inode inode;
        const int err = lfs_index_inode(checker->index, ino, &inode);

        if (err)
            return err == -ENOENT ? 0 : err; /* a finding of an earlier pass */
        if (ino == marker) {
            *looped = ino;
            break;
        }
        if (!(steps & (steps - 1)))
            marker = ino;
        ino = inode.parent;
    }
    return 0;
}

static int break_cycle(struct lfs_checker *checker, lfs_ino_t ino)
{
    struct lfs_mend mend = {0};
    struct lfs_inode inode;
    struct lfs_entry entry;
    struct lfs_bytes name;
    int err = lfs_index_inode(checker->index, ino, &inode);

    if (!err)
        err = lfs_checker_listing(checker, inode.parent, inode.cookie, &entry, &name);
    if (!err && entry.ino == ino)
        lfs_mend_remove_name(&mend, inode.parent, name);
    if (err && err != -ENOENT)
        return err;
    return lfs_salvage_unreachable(checker, ino, &mend, "lies within itself");
}

static int check_reach(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    const lfs_ino_t ino = row->parts.number[0];
    lfs_ino_t *known = context, looped;
    struct lfs_inode inode;
    int err = lfs_inode_unpack(row->value, &inode);

    if (err || !S_ISDIR(inode.mode) || !inode.links)
        return err;
    err = climb(checker, ino, *known, &looped);
    *known = ino;
    return err || !looped ? err : break_cycle(checker, looped);
}

static int count_entry(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    struct contents *contents = context;
    struct lfs_entry entry;
    const int err = lfs_entry_unpack(row->value, &entry);

    (void)checker;
    if (err)
        return err;
    contents->entries++;
    contents->subdirectories += S_ISDIR(entry.type);
    contents->next_cookie = lfs_max(contents->next_cookie, entry.cookie + 1);
    return 0;
}

static int check_counts(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    const lfs_ino_t ino = row->parts.number[0];
    struct contents contents = {.next_cookie = LFS_FIRST_COOKIE};
    struct lfs_inode inode;
    int err = lfs_inode_unpack(row->value, &inode);

    (void)context;
    if (err || !S_ISDIR(inode.mode))
        return err;
    err = lfs_walk_range(checker, LFS_TABLE_NAME, ino, ino + 1, count_entry, &contents);

    const bool removed = !inode.links && ino != LFS_ROOT_INO;
    const uint32_t links = removed ? 0 : (uint32_t)(2 + contents.subdirectories);
    if (err || (inode.size_bytes == contents.entries && inode.links == links &&
                inode.next_cookie >= contents.next_cookie))
        return err;

    struct lfs_mend mend = {0};
    inode.size_bytes = contents.entries;
    inode.links = links;
    inode.next_cookie = lfs_max(inode.next_cookie, contents.next_cookie);
    lfs_mend_inode(&mend, ino, &inode);
    return lfs_checker_found(checker, LFS_FINDING_DIRECTORY_COUNTS, &mend,
                             "directory %" PRIu64 " miscounts its %" PRIu64 " entries", ino,
                             contents.entries);
}

int lfs_check_directories(struct lfs_checker *checker)
{
    lfs_ino_t known = LFS_ROOT_INO;
    const int err = lfs_walk(checker, LFS_TABLE_INODE, check_reach, &known);

    return err ? err : lfs_walk(checker, LFS_TABLE_INODE, check_counts, NULL);
}
