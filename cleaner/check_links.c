/* Every inode has as many names as it counts; one with none is an orphan, or gets a name. */
#include "cleaner/check_passes.h"

#include "cleaner/check_salvage.h"
#include "cleaner/check_tally.h"

#include <sys/stat.h>

static int weigh_name(const struct lfs_walked *row, struct lfs_sum *reference)
{
    struct lfs_entry entry = {0};
    const int err = lfs_entry_unpack(row->value, &entry);

    *reference = (struct lfs_sum){entry.ino, 1};
    return err;
}

static int judge_nameless(struct lfs_checker *checker, lfs_ino_t ino, const struct lfs_inode *inode)
{
    struct lfs_mend mend = {0};
    int found = inode->links ? 1 : lfs_checker_has(checker, LFS_TABLE_NAME, ino);

    if (found > 0) {
        /* A removed directory that has entries comes back for their sake. */
        if (!inode->links)
            lfs_mend_remove_id(&mend, LFS_TABLE_ORPHAN, ino);
        return lfs_salvage_unreachable(checker, ino, &mend, "has no name");
    }
    if (!found)
        found = lfs_checker_has(checker, LFS_TABLE_ORPHAN, ino);
    if (found)
        return found < 0 ? found : 0;
    lfs_mend_orphan(&mend, ino);
    return lfs_checker_found(checker, LFS_FINDING_ORPHAN_UNLISTED, &mend,
                             "inode %" PRIu64 " was deleted, but would never be freed", ino);
}

static int correct_links(struct lfs_checker *checker, lfs_ino_t ino, struct lfs_inode *inode,
                         uint64_t names)
{
    const uint32_t counted = inode->links;
    struct lfs_mend mend = {0};

    /* It was being freed, so what it lacks may not be holes. */
    if (!counted && S_ISREG(inode->mode) && inode->stored_bytes < inode->size_bytes)
        inode->flags |= LFS_INODE_DAMAGED;
    inode->links = (uint32_t)names;
    lfs_mend_inode(&mend, ino, inode);
    return lfs_checker_found(checker, LFS_FINDING_LINK_COUNT, &mend,
                             "inode %" PRIu64 " has %" PRIu64 " names, not %" PRIu32, ino, names,
                             counted);
}

static int judge_inode(struct lfs_checker *checker, lfs_ino_t ino, uint64_t names)
{
    struct lfs_inode inode;
    const int err = lfs_index_inode(checker->index, ino, &inode);

    if (err || ino == LFS_ROOT_INO)
        return err;
    if (!names)
        return judge_nameless(checker, ino, &inode);
    /* A directory's links count its subdirectories. */
    if (S_ISDIR(inode.mode) ? inode.links != 0 : inode.links == names)
        return 0;
    return correct_links(checker, ino, &inode, S_ISDIR(inode.mode) ? 2 : names);
}

int lfs_check_links(struct lfs_checker *checker)
{
    static const struct lfs_references references = {LFS_TABLE_INODE, LFS_TABLE_NAME, weigh_name,
                                                     judge_inode};

    return lfs_tally_references(checker, &references);
}
